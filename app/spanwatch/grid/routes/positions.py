"""Whether positions are degrees, and whether the steps between them can be spans."""

from collections.abc import Iterator, Sequence

import numpy as np

from spanwatch.base.array_types import Degrees, Indices, Mask, Metres, Vertices
from spanwatch.grid.geometry import chords, kilometres_between, nearest, unit_vectors

# A drawing has strays and repeats. A segment shorter than this has no bearing to speak of.
SHORTEST_M = 1.0
# The longest span ever built is 5.4 km. Few but crossings of fjords and valleys pass 2 km.
_LONGEST_SPAN_M, _LONG_SPAN_M, _LONGEST_SEGMENT_M = 6000, 2000, 500_000
_TIMES_THE_USUAL = 5
_TRACK_STEP_M = 100
_MOST_COMPARED = 4000
_PROJECTED = (
    "which are not degrees but look projected. Name their system with --crs, or `crs` under"
    " `route`, as in EPSG:2193; or export them as WGS 84 (EPSG:4326)"
)


def fault_in_degrees(latitude: Degrees, longitude: Degrees, order: str) -> str:
    worst = int(np.argmax(np.nan_to_num(np.abs(latitude) + np.abs(longitude) / 2, nan=np.inf)))
    place = f"has latitude {latitude[worst]:.10g} and longitude {longitude[worst]:.10g}"
    if not np.isfinite([latitude, longitude]).all():
        return f"{place}, which is no position"
    if not (np.abs([latitude, longitude]) <= 180).all():
        return f"{place}, {_PROJECTED}"
    return f"{place}, which look swapped; {order}" if (np.abs(latitude) > 90).any() else ""


def lengths(vertices: Vertices) -> Metres:
    return chords(vertices[:, 1], vertices[:, 0]).length_m


def stray_point(vertices: Vertices) -> str:
    """A drawn line may run straight for long, but not this long."""
    steps = lengths(vertices)
    if steps.max(initial=0) <= _LONGEST_SEGMENT_M:
        return ""
    longitude, latitude, _ = vertices[steps.argmax()]
    return (
        f"jumps {steps.max() / 1000:,.0f} km after longitude {longitude:g}, latitude {latitude:g};"
        " look for a stray point"
    )


def runs(vertices: Vertices) -> list[Indices]:
    """Towers in order, parted where the next is too far away to be on the same line."""
    return np.split(np.arange(len(vertices)), np.flatnonzero(_jumps(lengths(vertices))) + 1)


def doubts_of_towers(vertices: Vertices, names: Sequence[str]) -> Iterator[str]:
    steps = lengths(vertices)
    jumps, long = _jumps(steps), steps > _LONGEST_SPAN_M
    long |= (steps > _LONG_SPAN_M) & (steps > _TIMES_THE_USUAL * _usual(steps))
    for chosen, outcome in (
        (jumps, "too far for a span, so none is made. Check the positions, or part the lines"),
        (long & ~jumps, "long for a span. Check that no tower is missing, and that it is one line"),
    ):
        if chosen.any():
            at, more = int(chosen.argmax()), int(chosen.sum()) - 1
            others = f" (and {more:,} more like it)" * bool(more)
            yield (
                f"{names[at]}-{names[at + 1]} is {steps[at] / 1000:.1f} km{others}, which is"
                f" {outcome}"
            )
    bearing = chords(vertices[:, 1], vertices[:, 0]).azimuth_deg
    is_span = (steps > 30) & ~jumps
    turns = (np.abs(np.diff(bearing) % 360 - 180) < 20) & is_span[1:] & is_span[:-1]
    if turns.any():
        yield f"it doubles back at {names[turns.argmax() + 1]}; the towers may be out of order"


def is_shuffled(vertices: Vertices) -> bool:
    """Whether most points are much nearer to some other than to the next."""
    early = vertices[:_MOST_COMPARED]
    places = unit_vectors(early[:, 1], early[:, 0])
    places = places[np.r_[True, lengths(early) >= SHORTEST_M]]
    if len(places) < 6:
        return False
    near = nearest(places, places, _LONGEST_SPAN_M, 3)[:, 2]  # the first is the point itself
    to_second = kilometres_between(places, places[near])[near >= 0]
    to_next = kilometres_between(places[1:], places[:-1])
    return bool(to_second.size and np.median(to_next) > 2 * np.median(to_second))


def thinned(track: Vertices) -> Vertices:
    """A receiver logs every few metres, and the bearings of such steps are noise."""
    if np.median(lengths(track)) > _TRACK_STEP_M / 3 if len(track) > 2 else True:
        return track
    places, kept = unit_vectors(track[:, 1], track[:, 0]), [0]
    for point in range(1, len(track)):
        if 1000 * kilometres_between(places[point], places[kept[-1]]) >= _TRACK_STEP_M:
            kept.append(point)
    return track[[*(kept[:-1] or kept), len(track) - 1]]


def _usual(steps: Metres) -> float:
    short = steps[(steps >= SHORTEST_M) & (steps <= _LONGEST_SPAN_M)]
    return float(np.median(short)) if short.size else np.inf


def _jumps(steps: Metres) -> Mask:
    """A list of nothing but angle towers has long steps throughout, and no jump."""
    jumps: Mask = (steps > _LONGEST_SPAN_M) & (steps > _TIMES_THE_USUAL * _usual(steps))
    return jumps

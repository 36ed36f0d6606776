"""The wind that a busbar with `measured_wind` can count on until the next dispatch.

It gets a span's margin, for the time ahead and for distance. The margin is taken on the cooling
that the wind gives, and the result is turned back into a wind.
"""

import numpy as np

from spanwatch.base.array_types import Indices, Ratios, Times, WindSpeeds
from spanwatch.base.arrays import Array
from spanwatch.engine.identities import Saved, hashes, matches
from spanwatch.engine.rating.margin import Cooling, Margins, Wind, follow, lag_of, no_margins
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.trust.sites import named_elements
from spanwatch.grid.network import Network

# The margin works on ratings. By IEEE 605 a tube's forced cooling grows as the wind to the power
# 0.6, so the rating from that alone grows as this power. Its size at 1 m/s does not matter.
_RATING_BY_WIND = 0.3
_RATING_AT_1_MS_A = 1000.0


def windy_busbars(network: Network) -> Indices:
    """Return the elements that are rated on a measured wind."""
    return np.flatnonzero(network.others.measures_wind)


def no_busbar_margins(network: Network) -> Margins:
    return no_margins(windy_busbars(network).size)


def wind_to_count_on(
    network: Network,
    margins: Margins,
    times: Times,
    belief: Belief,
    wind_ms: WindSpeeds,
    span_spread: Ratios,
) -> tuple[Margins, WindSpeeds]:
    """Return the busbars' next margins, and the winds with those taken off.

    `times` begins with the cycle before these. `wind_ms` is cycles by all elements, and is NaN
    where none is measured. `span_spread` is each span's for distance, by cycles.
    """
    buses = windy_busbars(network)
    if not buses.size:
        return margins, wind_ms
    lines = network.others.line[buses]
    named = named_elements(network)
    has_own_station = np.isin(buses, named)
    own_site = network.zones.line.size + np.searchsorted(named, buses)
    site = np.where(has_own_station, own_site, network.zones.first_of_line[lines])

    # One that has only its line's station is as far from it as the spans are.
    is_at_station = np.isin(buses, network.others.with_own_station)
    distance = np.where(is_at_station, 0, network.highest_per_line(span_spread)[:, lines])

    elapsed = np.diff(times)
    interval = belief.wind_interval[:, site]
    age = belief.wind_age[:, site]
    measured_ms = wind_ms[:, buses]
    readings = Wind(~np.isnan(measured_ms), interval, age, lag_of(elapsed[:, None], interval, age))
    steady = np.ascontiguousarray(_RATING_AT_1_MS_A * np.nan_to_num(measured_ms) ** _RATING_BY_WIND)
    nothing = np.zeros(steady.shape)
    margins, (expected, spread, ceiling) = follow(margins, elapsed, steady, nothing, readings)
    cooling = Cooling(
        expected, spread, ceiling, steady, calm=nothing, sun_to_come=nothing, unseen_sun=nothing
    )
    safe = cooling.continuous(network.grid.rating, distance)

    counted_on_ms = wind_ms.copy()
    safe_ms = (safe / _RATING_AT_1_MS_A) ** (1 / _RATING_BY_WIND)
    counted_on_ms[:, buses] = np.minimum(measured_ms, safe_ms)
    return margins, counted_on_ms


def saved_busbars(network: Network, margins: Margins) -> dict[str, Array]:
    """Return the margins under their names in a snapshot."""
    arrays = {f"busbar_margin_{name}": values for name, values in margins._asdict().items()}
    return arrays | {"windy_busbars": _identities(network)}


def restore_busbars(network: Network, margins: Margins, saved: Saved) -> None:
    """Write into the margins what a snapshot knows. Any other busbar starts with the widest."""
    if "windy_busbars" in saved:
        now, then = matches(_identities(network), saved["windy_busbars"])
        for name, values in margins._asdict().items():
            values[now] = saved[f"busbar_margin_{name}"][then]


def _identities(network: Network) -> Array:
    others = network.others
    return hashes(
        f"{network.grid.lines[others.line[bus]].id}/{others.names[bus][1]}"
        for bus in windy_busbars(network)
    )

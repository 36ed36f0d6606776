"""What is allowed in a grid, but is likely an oversight."""

from collections.abc import Iterator

import numpy as np

from spanwatch.grid.geometry import nearest, unit_vectors
from spanwatch.grid.network import Network
from spanwatch.grid.schema.conductors import limit_doubt

# A descent from this height warms the air by about a kelvin.
_TELLING_HEIGHT_M = 150
_COLD_C = 0.0


def doubts_of_input(network: Network) -> Iterator[str]:
    """Where the files may have been misread or mistyped. Every command that rates says these."""
    yield from network.doubts_of_files
    for line in network.grid.lines:
        limits = {(s.conductor or line.conductor, line.limits_of(s)) for s in line.all_spans}
        found = (limit_doubt(network.grid.conductor(name), *pair) for name, pair in sorted(limits))
        if doubt := next(filter(None, found), None):
            yield f"{line.id}: {doubt}"


def doubts(network: Network) -> Iterator[str]:
    yield from doubts_of_input(network)
    grid, spans = network.grid, network.spans
    reach = grid.rating.station_distance_km
    alone = network.zones.stations[network.zones.of_span, 0] < 0
    sites = unit_vectors(*np.reshape([(s.latitude, s.longitude) for s in grid.stations], (-1, 2)).T)
    for number, line in enumerate(grid.lines):
        own = network.spans_of(number)
        if line.all_spans and (lonely := np.flatnonzero(alone[own]) + own.start).size:
            swapped = unit_vectors(spans.longitude[lonely], spans.latitude[lonely])
            hint = (nearest(swapped, sites, 1000 * reach, 1) >= 0).any() and lonely.size == len(
                line.all_spans
            )
            yield (
                f"{line.id}: {lonely.size} of {len(line.all_spans)} spans, from"
                f" {network.span_ids[lonely[0]]}, have no station within {reach:g} km and will be"
                " rated static" + ("; latitude and longitude look swapped" if hint else "")
            )
        if line.all_spans and not spans.elevation[own].any():
            stations = np.unique(network.reach.stations[own])
            above = np.nan_to_num(network.stations.elevation[stations[stations >= 0]])
            if (highest := above.max(initial=0)) > _TELLING_HEIGHT_M:
                yield (
                    f"{line.id}: its spans have no `elevation_m`, so they are at sea level and"
                    f" their air is taken to be warmer than at a station {highest:.0f} m up"
                )
        yield from _tight_spans(network, number)
        if line.all_spans and line.basis == "dynamic" and grid.overshoot_limit_of(line) is None:
            yield (
                f"{line.id}: its `overshoot_limit_k` is null or empty, so nothing bounds how hot"
                " it gets when the wind stops"
            )
        if line.all_spans and not line.equipment and line.cap is None:
            yield (
                f"{line.id}: it has neither `equipment` nor a `cap`, so a strong wind can rate it"
                " above what its terminals carry"
            )


def _tight_spans(network: Network, line: int) -> Iterator[str]:
    sags, name = network.sags.among(network.spans_of(line)), network.grid.lines[line].id
    if not sags.span.size:
        return
    if np.isfinite(sags.headroom).any() and np.isnan(sags.required).all():
        yield f"{name}: a clearance is surveyed, but with no min_clearance_m it limits no rating"
    spare = sags.headroom - sags.required - sags.hanging.sag(_COLD_C)
    for n in np.flatnonzero(spare <= 0).tolist():
        yield (
            f"{name}: span {network.span_ids[sags.span[n]]} has no clearance to spare even when"
            f" cold: at {_COLD_C:g} °C it is {-spare[n]:.2f} m short, so the line is rated about 0"
        )
    stopped = (network.static.span_a[:, sags.span] == 0).any(axis=0)
    if stopped.any() and not (spare <= 0).any():
        n = int(sags.limit.argmin())
        yield (
            f"{name}: span {network.span_ids[sags.span[n]]} uses up its clearance at"
            f" {sags.limit[n]:.0f} °C, which the static air and sun pass with no load"
        )

"""Which of the series that each line relies on are lost or doubted, in flags and in words."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.engine.results import Flag
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.search import Trouble

_DOUBT_FLAGS = {
    Quantity.AIR_TEMPERATURE: Flag.AIR_TEMPERATURE_DOUBTED,
    Quantity.WIND_SPEED: Flag.WIND_DOUBTED,
    Quantity.WIND_DIRECTION: Flag.WIND_DIRECTION_DOUBTED,
    Quantity.IRRADIANCE: Flag.IRRADIANCE_DOUBTED,
    Quantity.INCIDENT_IRRADIANCE: Flag.IRRADIANCE_DOUBTED,
    Quantity.SOIL_TEMPERATURE: Flag.SOIL_TEMPERATURE_DOUBTED,
}
_FLAG_OF_QUANTITY = np.array([_DOUBT_FLAGS.get(q, Flag.CURRENT_DOUBTED) for q in Quantity])
_NAMES = {
    Quantity.AIR_TEMPERATURE: "air temperature",
    Quantity.WIND_SPEED: "wind",
    Quantity.WIND_DIRECTION: "wind direction",
    Quantity.IRRADIANCE: "irradiance",
    Quantity.INCIDENT_IRRADIANCE: "incident irradiance",
    Quantity.SOIL_TEMPERATURE: "soil temperature",
    Quantity.CURRENT: "current",
    Quantity.CONDUCTOR_TEMPERATURE: "reading",
}
_MOST_NAMED = 10
# Why a series is doubted although each of its readings passed the checks, by its kind of feed.
_AT_ODDS_WITH_OTHER_FEEDS = {
    "sensor": "shows none of the load's heat, so the sensor may be off the line",
    "current": "gives a lower load than the line's other feeds do",
    "weather": "is doubted",
}


class Troubles(NamedTuple):
    """An element for each cycle, line and series in trouble, in that order."""

    cycle: Indices
    line: Indices
    series: Indices
    doubted: Mask  # and else lost


def troubles_of(evidence: Evidence, belief: Belief, met: Trouble, overdue: Mask) -> Troubles:
    """`belief` is cycles by sites. By the `overdue` cycles every feed should have spoken."""
    sites, series = evidence.sites, evidence.lookup.series
    first = sites.stations[:, 0]
    no_air = overdue[:, None] & sites.is_zone & (first >= 0) & (belief.air_station < 0)
    no_wind = no_air & sites.reads_wind & (belief.wind_station < 0)
    found = [met]
    for unheard, numbers in (
        (no_air, series.of_station(first, Quantity.AIR_TEMPERATURE)),
        (no_wind, series.of_station(first, Quantity.WIND_SPEED)),
        (overdue[:, None] & ~belief.load.measured, series.of_line(sites.line)),
    ):
        cases = np.flatnonzero(unheard)
        found.append(Trouble(cases, numbers[cases % first.size], np.zeros(cases.size, bool)))
    case, number, doubted = map(np.concatenate, zip(*found, strict=True))
    cycle, line = case // first.size, sites.line[case % first.size]
    shape = overdue.size, sites.line.max() + 1, len(series.names)
    _, once = np.unique(np.ravel_multi_index((cycle, line, number), shape), return_index=True)
    return Troubles(cycle[once], line[once], number[once], doubted[once])


def with_sensors(troubles: Troubles, flags: Codes, sensors: Troubles) -> tuple[Troubles, Codes]:
    flags, both = flags.copy(), Troubles(*map(np.concatenate, zip(troubles, sensors, strict=True)))
    flag = np.where(sensors.doubted, Flag.SENSOR_DOUBTED, Flag.SENSOR_MISSING)
    np.bitwise_or.at(flags, (sensors.cycle, sensors.line), flag)
    return take(both, np.lexsort((both.series, both.line, both.cycle))), flags


def flags_of(evidence: Evidence, belief: Belief, troubles: Troubles) -> Codes:
    """Each line's quality at each cycle, as far as its inputs tell it."""
    network, sites, measured = evidence.network, evidence.sites, belief.measured
    air, wind = belief.air_station >= 0, belief.wind_station >= 0
    sun = ~np.isnan(np.fmax(measured.horizontal, measured.incident))
    nearest = (sites.stations == belief.wind_station[..., None]).argmax(axis=-1, keepdims=True)
    direction = np.take_along_axis(measured.direction, nearest, axis=-1)[..., 0]
    has_spans = sites.is_zone & network.has_spans[sites.line]
    by_site = (
        Flag.CURRENT_ASSUMED * ~belief.load.measured
        | Flag.LOAD_FEEDS_DISAGREE * belief.load.disagrees
        | Flag.LAST_READING_HELD * (belief.holding > 0)
        | Flag.AIR_TEMPERATURE_MISSING * (has_spans & ~air)
        | Flag.WIND_MISSING * (has_spans & sites.reads_wind & ~wind)
        | Flag.WIND_DIRECTION_MISSING * (has_spans & wind & np.isnan(direction))
        | Flag.IRRADIANCE_MISSING * (has_spans & air & ~sun)
        | Flag.FARTHER_STATION * belief.farther
        | Flag.ELEMENT_WIND_ASSUMED * (~sites.is_zone & sites.reads_wind & ~wind)
    )
    zones = network.zones.line.size
    flags: Codes = np.bitwise_or.reduceat(by_site[:, :zones], network.zones.first_of_line, axis=1)
    np.bitwise_or.at(flags.T, sites.line[zones:], by_site.T[zones:])

    cycle, line, number, doubted = troubles
    quantity = evidence.lookup.series.quantity[number]
    is_explained = flags[cycle, line] & (Flag.CURRENT_ASSUMED | Flag.LOAD_FEEDS_DISAGREE) > 0
    in_part = (quantity >= Quantity.CURRENT) & ~is_explained
    by_trouble = _FLAG_OF_QUANTITY[quantity] * doubted | Flag.LOAD_PART_MISSING * in_part
    np.bitwise_or.at(flags, (cycle, line), by_trouble)
    return flags


def loss_message(evidence: Evidence, numbers: Indices) -> str:
    """Of a line's series that are lost: its load first, and then its weather."""
    sources: dict[Quantity, list[str]] = {}
    for source, quantity in (evidence.lookup.series.names[number] for number in numbers):
        sources.setdefault(quantity, []).append(source)
    parts = [
        _NAMES.get(q, q.field) + (f" from {_some(sources[q], ', ')}" if q.feed != "current" else "")
        for q in sorted(sources, key=lambda quantity: (quantity.feed, quantity))
    ]
    return f"No fresh {'; no fresh '.join(parts)}."


def doubt_message(evidence: Evidence, numbers: Indices, time: int) -> str:
    lookup = evidence.lookup
    parts = []
    for number in numbers.tolist():
        source, quantity = lookup.series.names[number]
        why = lookup.doubt_about(number, time) or _AT_ODDS_WITH_OTHER_FEEDS[quantity.feed]
        parts.append(f"{quantity.field} from {source} {why}")
    return f"Not believed: {_some(parts, '; ')}."


def _some(parts: list[str], separator: str) -> str:
    more = len(parts) - _MOST_NAMED
    return separator.join(parts[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")

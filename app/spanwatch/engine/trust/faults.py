"""Which of the series that each line relies on are lost or doubted, and the words for that."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask
from spanwatch.base.arrays import concatenated, take
from spanwatch.base.quantities import Quantity
from spanwatch.engine.series import SeriesTable
from spanwatch.engine.trust.fallback import Fault
from spanwatch.engine.trust.history import CycleInputs, ReadingHistory
from spanwatch.engine.trust.status import ReadingIndex

_PLAIN_NAMES = {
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


class LineFeedFaults(NamedTuple):
    """An entry for each cycle, line and series that is at fault."""

    cycle: Indices
    line: Indices
    series: Indices
    is_doubted: Mask  # and else lost

    def in_order(self) -> "LineFeedFaults":
        """Return the entries by cycle, then by line, then by series. Like ones keep their order."""
        return take(self, np.lexsort((self.series, self.line, self.cycle)))


def feed_faults(history: ReadingHistory, inputs: CycleInputs, is_overdue: Mask) -> LineFeedFaults:
    """Return the faults of the stations and the load feeds, in order and each once.

    `is_overdue` is by cycles, and says whether every feed should have spoken by then.
    """
    found = [
        _of_stations(history, inputs),
        *_of_loads(inputs),
        *_never_heard(history, inputs, is_overdue),
    ]
    faults = concatenated(found).in_order()
    which = np.column_stack([faults.cycle, faults.line, faults.series])
    is_first_of_its_kind = np.diff(which, axis=0, prepend=-1).any(axis=1)
    return take(faults, np.asarray(is_first_of_its_kind))


def _of_stations(history: ReadingHistory, inputs: CycleInputs) -> LineFeedFaults:
    """Return the faults that the sites met as they went down their stations."""
    codes = inputs.of_sites.heard.faults
    cycle, site, rank, quantity = np.unravel_index(np.flatnonzero(codes), codes.shape)
    return LineFeedFaults(
        cycle=cycle,
        line=history.sites.line[site],
        series=history.readings.series.of_station(history.sites.stations[site, rank], quantity),
        is_doubted=codes[cycle, site, rank, quantity] == Fault.DOUBTED,
    )


def _of_loads(inputs: CycleInputs) -> list[LineFeedFaults]:
    """Return the faults of the parts of the loads."""
    found = []
    for faults in inputs.load_faults:
        cycle, line = np.unravel_index(faults.case, inputs.loads.is_measured.shape)
        found.append(LineFeedFaults(cycle, line, faults.series, faults.is_doubted))
    return found


def _never_heard(
    history: ReadingHistory, inputs: CycleInputs, is_overdue: Mask
) -> list[LineFeedFaults]:
    """Return a loss for each site that has no air or no load, even if it never had one."""
    sites = history.sites
    series = history.readings.series
    heard = inputs.of_sites.heard
    nearest = sites.stations[:, 0]
    lacks_air = is_overdue[:, None] & sites.is_zone & (nearest >= 0) & (heard.air_station < 0)
    lacks_wind_too = lacks_air & sites.reads_wind & (heard.wind_station < 0)
    lacks_load = is_overdue[:, None] & ~inputs.of_sites.load.is_measured

    def losses(lacks: Mask, series_by_site: Indices) -> LineFeedFaults:
        """Return the loss of each site's series, wherever a table of cycles by sites is true."""
        cycle, site = np.nonzero(lacks)
        is_doubted = np.zeros(site.size, bool)
        return LineFeedFaults(cycle, sites.line[site], series_by_site[site], is_doubted)

    return [
        losses(lacks_air, series.of_station(nearest, Quantity.AIR_TEMPERATURE)),
        losses(lacks_wind_too, series.of_station(nearest, Quantity.WIND_SPEED)),
        losses(lacks_load, series.of_line(sites.line)),
    ]


def loss_message(table: SeriesTable, lost_series: Indices) -> str:
    """Return a sentence that names a line's lost series: its load first, and its weather last."""
    sources: dict[Quantity, list[str]] = {}
    for series in lost_series.tolist():
        source, quantity = table.names[series]
        sources.setdefault(quantity, []).append(source)
    parts = []
    for quantity in sorted(sources, key=lambda each: (each.feed, each)):
        name = _PLAIN_NAMES.get(quantity, quantity.field)
        is_the_lines_own = quantity.feed == "current"
        parts.append(
            name if is_the_lines_own else f"{name} from {_listed(sources[quantity], ', ')}"
        )
    return f"No fresh {'; no fresh '.join(parts)}."


def doubt_message(index: ReadingIndex, doubted_series: Indices, time: int) -> str:
    """Return a sentence that names a line's doubted series, and says why each is at this time."""
    parts = []
    for series in doubted_series.tolist():
        source, quantity = index.series.names[series]
        why = index.why_doubted(series, time) or _AT_ODDS_WITH_OTHER_FEEDS[quantity.feed]
        parts.append(f"{quantity.field} from {source} {why}")
    return f"Not believed: {_listed(parts, '; ')}."


def _listed(parts: list[str], separator: str) -> str:
    """Return the first few parts joined, with the number of any others."""
    text = separator.join(parts[:_MOST_NAMED])
    more = len(parts) - _MOST_NAMED
    return f"{text} and {more} more" if more > 0 else text

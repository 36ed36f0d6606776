"""The sources of a grid's feeds: its stations, its lines and its sensors."""

from collections.abc import Sequence

from spanwatch.base.quantities import FeedKind
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.rules import FeedTiming
from spanwatch.grid.schema.surveys import Sensor


class FeedSources:
    def __init__(self, grid: Grid, sensors: Sequence[Sensor]) -> None:
        """Index the grid's stations and lines, and these of its sensors."""
        self._timezone = grid.timezone
        self._timings: dict[FeedKind, dict[str, FeedTiming]] = {
            "weather": {station.id: station for station in grid.stations},
            "current": {line.id: line.current for line in grid.lines},
            "sensor": {sensor.id: sensor for sensor in sensors},
        }
        self._numbers = {
            feed: {source: number for number, source in enumerate(timings)}
            for feed, timings in self._timings.items()
        }

    def sources(self, feed: FeedKind) -> dict[str, int]:
        """Return the ids of the sources of one kind of feed, each with its number."""
        return self._numbers[feed]

    def timing_of(self, feed: FeedKind, source: str) -> FeedTiming:
        """Return what the grid file says of when and how a source reports."""
        return self._timings[feed][source]

    def timezone_of(self, feed: FeedKind, source: str) -> str:
        """Return the time zone of a source's times that name none."""
        return self.timing_of(feed, source).timezone or self._timezone

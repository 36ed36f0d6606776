"""Judging the new readings, and settling what each site goes by at each cycle."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Codes, Degrees, Indices, Keys, SensorMemory, Times
from spanwatch.base.arrays import concatenated, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import NamedArrays, SavedState, copy_fields, matches
from spanwatch.engine.series import NEVER, PER_STATION, KeyedReadings, key_of, owner_of, time_of
from spanwatch.engine.stage import Clock, Setup, Stage, Step
from spanwatch.engine.trust.checks.checker import Checker, no_check_memory
from spanwatch.engine.trust.checks.coldest import ForecastAir
from spanwatch.engine.trust.checks.memory import ENDING_VERDICTS
from spanwatch.engine.trust.edits import SavedSites
from spanwatch.engine.trust.fallback import StationWeather, no_weather
from spanwatch.engine.trust.faults import LineFeedFaults, feed_faults
from spanwatch.engine.trust.flags import input_flags
from spanwatch.engine.trust.held import WeatherBeforeEdit, no_weather_before_edit
from spanwatch.engine.trust.history import ReadingHistory, SiteInputs
from spanwatch.engine.trust.judged import JudgedReadings, no_readings
from spanwatch.engine.trust.load import LineLoads
from spanwatch.engine.trust.sites import sites_of
from spanwatch.engine.trust.status import ReadingIndex
from spanwatch.feeds.readings import Reading, SetAside

# A study judges a whole grid's readings once, and then shares them out among several engines.
AnyReadings: TypeAlias = Sequence[Reading] | KeyedReadings | JudgedReadings


class Arrivals(NamedTuple):
    """What the engine's caller gives this stage."""

    readings: AnyReadings
    forecast_air: ForecastAir | None


class TrustState(NamedTuple):
    readings: JudgedReadings
    memory: SensorMemory  # by series: what the checks remember
    first_believed_at: Times  # by series, or NEVER
    last_good: StationWeather  # by sites, for an edit of the grid to carry over
    before_edit: WeatherBeforeEdit


class Trusted(NamedTuple):
    """What the later stages go by."""

    history: ReadingHistory  # to ask about any other time
    inputs: SiteInputs  # cycles by sites
    loads: LineLoads  # cycles by lines
    earlier: JudgedReadings  # the readings without this step's
    new: JudgedReadings  # and this step's alone
    first_believed_at: Times  # by series

    @property
    def new_keys(self) -> Keys:
        """Return the keys of this step's readings that give a series a value, or end one."""
        return self.new.key[self.new.is_believed | np.isin(self.new.verdict, ENDING_VERDICTS)]

    @property
    def set_aside(self) -> list[SetAside]:
        """Return a report of each of this step's readings that failed a check."""
        return self.new.set_aside(self.history.readings.series)


class InputQuality(NamedTuple):
    faults: LineFeedFaults
    flags: Codes  # cycles by lines


class TrustStage(Stage[TrustState]):
    def __init__(self, setup: Setup) -> None:
        """List the grid's sites."""
        super().__init__(setup)
        self._sites = sites_of(self.network)

    def start(self, clock: Clock) -> TrustState:
        """Return the state before any reading."""
        sites, ranks = self._sites.stations.shape
        return TrustState(
            readings=no_readings(),
            memory=no_check_memory(self.setup.series),
            first_believed_at=np.full(self.setup.series.count, NEVER),
            last_good=no_weather(sites, ranks),
            before_edit=no_weather_before_edit(sites),
        )

    def step(self, state: TrustState, step: Step) -> TrustState:
        """Return the state with the new readings, and put `Trusted` and any `InputQuality`."""
        earlier = state.readings.needed_from(step.clock.earliest)
        new, memory = self._judged(step.get(Arrivals), earlier, state.memory)
        readings = earlier.merged_with(new)
        first_believed_at = state.first_believed_at.copy()
        believed_keys = new.key[new.is_believed]
        np.minimum.at(first_believed_at, owner_of(believed_keys), time_of(believed_keys))

        index = ReadingIndex(readings, self.setup.series)
        history = ReadingHistory(self.network, self._sites, index, state.before_edit)
        inputs = history.inputs_at_cycles(step.times)
        step.put(Trusted(history, inputs.of_sites, inputs.loads, earlier, new, first_believed_at))

        if self.setup.outputs.quality:
            patience_ms = self.network.grid.quality.stale_after_minutes * MINUTE
            is_overdue = step.times - step.clock.started > patience_ms
            faults = feed_faults(history, inputs, is_overdue)
            step.put(InputQuality(faults, input_flags(history, inputs.of_sites, faults)))

        last_good = take(inputs.of_sites.heard.last_good, -1)
        return TrustState(readings, memory, first_believed_at, last_good, state.before_edit)

    def save(self, state: TrustState, clock: Clock) -> NamedArrays:
        """Return the readings that are still needed, the checks' memory and the sites' weather."""
        readings = state.readings.needed_from(clock.earliest)
        heard = np.flatnonzero(state.memory["first_time"])
        return {
            "first_time": state.first_believed_at,
            "reading_series": owner_of(readings.key).astype(np.int32),
            "reading_time": time_of(readings.key),
            "reading_value": readings.value,
            "reading_since": readings.since,
            "reading_verdict": readings.verdict,
            "series_heard": heard,
            "check_memory": state.memory[heard],
            **self._saved_sites.arrays(state.last_good, state.before_edit, since=clock.earliest),
        }

    def grid_arrays(self) -> NamedArrays:
        """Return where the stations stand, and what each site serves and reads."""
        return {"station_sites": self._place_of_weather_series, **self._saved_sites.grid_arrays()}

    def restore(self, state: TrustState, saved: SavedState) -> TrustState:
        """Return the state with a snapshot's readings and memory, of the series that remain."""
        same = matches(self.setup.identities.series, saved["series"])
        state.first_believed_at[same.now] = saved["first_time"][same.then]

        remembered = self._series_in_place(saved)[saved["series_heard"]]
        remains = remembered >= 0
        copy_fields(state.memory, remembered[remains], saved["check_memory"][remains])
        if "site_of" in saved:
            self._saved_sites.restore(state.before_edit, saved)

        series = saved.series_numbers[saved["reading_series"]]
        stored = JudgedReadings(
            key=key_of(series, saved["reading_time"]),
            value=saved["reading_value"],
            since=saved["reading_since"],
            verdict=saved["reading_verdict"],
        )
        both = concatenated([take(stored, series >= 0), state.readings])
        _, each_once = np.unique(both.key, return_index=True)
        return state._replace(readings=take(both, each_once))

    def after_a_gap(self, new: TrustState, old: TrustState) -> TrustState:
        """Return a new state that still knows each instrument's habits and faults."""
        return new._replace(memory=old.memory)

    def _judged(
        self, arrivals: Arrivals, known: JudgedReadings, memory: SensorMemory
    ) -> tuple[JudgedReadings, SensorMemory]:
        """Return the new readings with their verdicts, and the checks' memory after them."""
        readings = arrivals.readings
        if isinstance(readings, JudgedReadings):
            return readings, memory
        if not isinstance(readings, KeyedReadings):
            readings = self.setup.series.keyed(readings)
        return self._checker.judged(readings, known, memory, arrivals.forecast_air)

    def _series_in_place(self, saved: SavedState) -> Indices:
        """Return each saved series' present number, or -1, with renamed stations known again.

        A new station in the very place of one that has gone is taken for the same. A faulty
        instrument must not be believed again for having a new name.
        """
        places = self._place_of_weather_series
        is_new = ~np.isin(self.setup.identities.series[: len(places)], saved["series"])
        new_by_place = {
            (*places[series].tolist(), series % PER_STATION): series
            for series in np.flatnonzero(is_new).tolist()
        }
        old_places = saved["station_sites"]
        numbers = saved.series_numbers.copy()
        for gone in np.flatnonzero(numbers[: len(old_places)] < 0).tolist():
            numbers[gone] = new_by_place.get((*old_places[gone].tolist(), gone % PER_STATION), -1)
        return numbers

    @cached_property
    def _place_of_weather_series(self) -> Degrees:
        """Return the latitude and the longitude of the station of each series of weather."""
        places = [(station.latitude, station.longitude) for station in self.network.grid.stations]
        return np.repeat(np.reshape(places, (-1, 2)), PER_STATION, axis=0)

    @cached_property
    def _checker(self) -> Checker:
        """Return the checks. They are made late, as a study first says which loads are exact."""
        return Checker(self.network, self.setup.series)

    @cached_property
    def _saved_sites(self) -> SavedSites:
        """Return what saves and restores the sites' weather."""
        return SavedSites(self.setup, self._sites)

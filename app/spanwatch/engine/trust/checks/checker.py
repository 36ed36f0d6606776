"""Judging a batch of readings, whether they are timely, late or repeated."""

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Ratios, SensorMemory, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import SECOND
from spanwatch.engine.series import PER_STATION, KeyedReadings, SeriesTable, owner_of, time_of
from spanwatch.engine.trust.checks.coldest import ColdestAir, ForecastAir
from spanwatch.engine.trust.checks.judge import ReadingsToJudge, judge
from spanwatch.engine.trust.checks.memory import CHECK_MEMORY, ENDING_VERDICTS, Verdict
from spanwatch.engine.trust.checks.rules import check_rules
from spanwatch.engine.trust.checks.steps import impossible_steps
from spanwatch.engine.trust.judged import JudgedReadings
from spanwatch.grid.network import Network
from spanwatch.physics.sun import sun_at

_OF_PYRANOMETERS = Quantity.IRRADIANCE, Quantity.INCIDENT_IRRADIANCE


class Checker:
    def __init__(self, network: Network, series: SeriesTable) -> None:
        """Gather the rules of a grid's series, and where its stations stand."""
        stations = network.grid.stations
        self._series = series
        self._rules = check_rules(network, series)
        self._coldest_air = ColdestAir(network)
        self._latitude_deg = np.array([station.latitude for station in stations], float)
        self._longitude_deg = np.array([station.longitude for station in stations], float)

    def judged(
        self,
        arrived: KeyedReadings,
        known: JudgedReadings,
        memory: SensorMemory,
        forecast_air: ForecastAir | None = None,
    ) -> tuple[JudgedReadings, SensorMemory]:
        """Return the arrivals that are not yet known, with their verdicts, and the next memory.

        Of two readings with one series and time, the first stands.
        """
        unique_keys, first_with_key = np.unique(arrived.key, return_index=True)
        is_new = ~known.has(unique_keys)
        key = unique_keys[is_new]
        value = arrived.value[first_with_key][is_new]
        series = owner_of(key)
        time = time_of(key)
        coldest_c = self._coldest_c(series, time, forecast_air)
        new = JudgedReadings(key, value, since=time.copy(), verdict=np.empty(key.size, np.int8))

        is_late = time <= memory["time"][series]
        new.verdict[is_late] = self._late_verdicts(take(new, is_late), known)
        new.verdict[is_late & (value < coldest_c)] = Verdict.TOO_COLD

        timely = np.flatnonzero(~is_late)
        timely = timely[np.argsort(time[timely], kind="stable")]
        to_judge = ReadingsToJudge(
            series=series[timely],
            time=time[timely],
            value=value[timely],
            sun_altitude_sine=self._sun_altitude_sine(series[timely], time[timely]),
            coldest_c=coldest_c[timely],
        )
        memory = memory.copy()
        new.verdict[timely], new.since[timely] = judge(memory, self._rules, to_judge)
        return new, memory

    def _late_verdicts(self, late: JudgedReadings, known: JudgedReadings) -> Codes:
        """Return the verdicts on readings that came after a later one of their series.

        Each shares the doubt of the reading that follows it, or is doubted for a step from that.
        """
        verdicts = np.where(np.isnan(late.value), Verdict.ENDED, Verdict.BELIEVED)
        if not late.key.size or not known.key.size:
            return verdicts
        following = take(known, np.searchsorted(known.key, late.key).clip(max=known.key.size - 1))
        can_compare = (owner_of(following.key) == owner_of(late.key)) & ~np.isnan(late.value)
        quantity = self._series.quantity[owner_of(late.key)]
        gap_ms = np.abs(following.key - late.key)

        is_lasting = np.isin(following.verdict, ENDING_VERDICTS)
        is_lasting &= following.verdict != Verdict.ENDED
        is_after_a_step = np.isin(following.verdict, [Verdict.JUMP, Verdict.SPIKE])
        is_before_that_step = impossible_steps(quantity, late.value, following.value, gap_ms)
        shares_doubt = is_lasting | (is_after_a_step & ~is_before_that_step)
        verdicts = np.where(can_compare & shares_doubt, following.verdict, verdicts)

        is_a_step = impossible_steps(quantity, following.value, late.value, gap_ms)
        kind_of_step = np.where(quantity == Quantity.WIND_SPEED, Verdict.SPIKE, Verdict.JUMP)
        return np.where(can_compare & is_a_step, kind_of_step, verdicts)

    def _coldest_c(
        self, series: Indices, times: Times, forecast_air: ForecastAir | None
    ) -> Temperatures:
        """Return the least that each series may read at its time. Only the air has such a bound."""
        coldest_c = np.full(series.size, -np.inf)
        is_air = self._series.quantity[series] == Quantity.AIR_TEMPERATURE
        stations = series[is_air] // PER_STATION
        coldest_c[is_air] = self._coldest_air.at(stations, times[is_air], forecast_air)
        return coldest_c

    def _sun_altitude_sine(self, series: Indices, times: Times) -> Ratios:
        """Return how high the sun is for each pyranometer's reading, and 0 for any other."""
        is_sun = np.isin(self._series.quantity[series], _OF_PYRANOMETERS)
        stations = series[is_sun] // PER_STATION
        latitude_deg = self._latitude_deg[stations]
        longitude_deg = self._longitude_deg[stations]
        altitude_sine = np.zeros(series.size)
        altitude_sine[is_sun] = sun_at(times[is_sun] / SECOND, latitude_deg, longitude_deg).up
        return altitude_sine


def no_check_memory(series: SeriesTable) -> SensorMemory:
    """Return the memory of series of which none has had a reading."""
    return np.zeros(series.count, CHECK_MEMORY)

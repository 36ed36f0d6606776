"""The stage that rates every series element in its weather, with the margins that spans have.

The margin on a measured wind is taken on the cooling that the wind gives, and the result is turned
back into a wind.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Irradiances, WindSpeeds
from spanwatch.base.arrays import put, take
from spanwatch.engine.elements.weather import element_weather
from spanwatch.engine.rating.margin import cooling_of
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.rating.wind_history import (
    WindHistory,
    WindReadings,
    follow_wind,
    no_wind_history,
)
from spanwatch.engine.results import ElementStates, SpanStates
from spanwatch.engine.saving import NamedArrays, SavedState, by_name, matches
from spanwatch.engine.stage import Clock, Setup, Stage, Step
from spanwatch.engine.trust.sites import element_sites
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.elements.kind import ElementWeather
from spanwatch.physics.busbars.ieee605 import TABLE_SUN

# The margin works on ratings. By IEEE 605 a tube's forced cooling grows as the wind to the power
# 0.6, so the rating from that alone grows as this power. Its size at 1 m/s does not matter.
_RATING_BY_WIND = 0.3
_RATING_AT_1_MS_A = 1000.0


class ElementGrounds(NamedTuple):
    """Cycles by elements: what is known of them besides their `ElementStates`."""

    measured: ElementWeather  # the best estimate, in which their temperatures are found
    firm_a: Amps  # with a first axis for the durations


class ElementStage(Stage[WindHistory]):
    """Its state is by the elements that are rated on a measured wind."""

    def __init__(self, setup: Setup) -> None:
        """Find the elements that are rated on a measured wind, and the site that each reads."""
        super().__init__(setup)
        in_series = self.network.series_elements
        self._in_wind = np.flatnonzero(in_series.measures_wind)
        site_of_element = self.network.zones.first_of_line[in_series.line]
        own = element_sites(self.network)
        site_of_element[own.elements] = own.sites
        self._sites = site_of_element[self._in_wind]

    def start(self, clock: Clock) -> WindHistory:
        """Return the state of elements with no history, which so have the widest margin."""
        return no_wind_history(self._in_wind.size)

    def step(self, state: WindHistory, step: Step) -> WindHistory:
        """Return the next state, and put `ElementStates` and `ElementGrounds`.

        No element has a temperature yet, and an emergency follows a load of the continuous rating.
        """
        network = self.network
        in_series = network.series_elements
        spans = step.get(SpanStates)
        measured = element_weather(network, step.times, step.get(Trusted).inputs, spans)
        state, wind_ms = self._wind_to_count_on(state, step, measured.weather.wind_ms)
        sun_wm2 = np.maximum(measured.weather.sun_wm2, self._sun_under_far_cloud(step))
        counted_on = measured.weather._replace(wind_ms=wind_ms, sun_wm2=sun_wm2)

        every_element = np.arange(in_series.count)
        static_a = network.static.monthly_a[network.static.month(step.times)][:, in_series.line]
        rated = in_series.ratings(every_element, counted_on, static_a)
        firm_a = rated.emergency_a
        if self._in_wind.size:
            # A firm rating counts on no more than the standard's wind.
            without_credit = counted_on._replace(wind_is_held=np.asarray(True))
            firm_a = in_series.ratings(every_element, without_credit, static_a).emergency_a

        states = ElementStates(
            continuous_a=rated.continuous_a,
            emergency_a=rated.emergency_a,
            temperature_c=np.full(static_a.shape, np.nan),
            ambient_temperature_c=counted_on.ambient_c,
            ambient_is_measured=measured.ambient_is_measured,
            wind_speed_ms=np.full(static_a.shape, np.nan),
            incident_irradiance_wm2=np.full(static_a.shape, np.nan),
            seconds_to_limit=np.full(static_a.shape, np.inf),
        )
        step.put(states, ElementGrounds(measured.weather, firm_a))
        return state

    def save(self, state: WindHistory, clock: Clock) -> NamedArrays:
        """Return the history of each element's wind."""
        hashes = self.setup.identities.of_elements(self._in_wind, with_kind=True)
        return {"elements_in_wind": hashes, **by_name("element_wind_history", state)}

    def restore(self, state: WindHistory, saved: SavedState) -> WindHistory:
        """Return the state with the histories that a snapshot has."""
        if "elements_in_wind" in saved:
            hashes = self.setup.identities.of_elements(self._in_wind, with_kind=True)
            now, then = matches(hashes, saved["elements_in_wind"])
            put(state, now, take(saved.record("element_wind_history", WindHistory), then))
        return state

    def _wind_to_count_on(
        self, history: WindHistory, step: Step, wind_ms: WindSpeeds
    ) -> tuple[WindHistory, WindSpeeds]:
        """Return the next history, and each element's wind less the margin of time and distance."""
        if not self._in_wind.size:
            return history, wind_ms
        network = self.network
        in_series = network.series_elements
        heard = step.get(Trusted).inputs.heard
        measured_ms = wind_ms[:, self._in_wind]
        readings = WindReadings(
            is_measured=~np.isnan(measured_ms),
            interval_ms=heard.wind_interval_ms[:, self._sites],
            age_ms=heard.wind_age_ms[:, self._sites],
        )
        steady_a = _RATING_AT_1_MS_A * np.nan_to_num(measured_ms) ** _RATING_BY_WIND
        history, followed = follow_wind(history, step.elapsed_ms, steady_a, readings)
        cooling = cooling_of(followed, readings, step.elapsed_ms, steady_a, calm_a=np.asarray(0.0))

        # One that has only its line's station is as far from it as the spans are.
        widest_along_line = network.highest_per_line(step.get(SpanGrounds).distance_spread)
        distance_spread = np.where(
            in_series.names_own_station, 0, widest_along_line[:, in_series.line]
        )
        safe_a = cooling.continuous_a(network.grid.rating, distance_spread[:, self._in_wind])
        safe_ms = (safe_a / _RATING_AT_1_MS_A) ** (1 / _RATING_BY_WIND)
        counted_on_ms = wind_ms.copy()
        counted_on_ms[:, self._in_wind] = np.minimum(measured_ms, safe_ms)
        return history, counted_on_ms

    def _sun_under_far_cloud(self, step: Step) -> Irradiances:
        """Return the sun that each element may have if its line's pyranometer is far off, or 0."""
        network = self.network
        unseen_wm2 = step.get(SpanGrounds).unseen_sun_wm2
        sunniest_wm2 = network.highest_per_line(
            step.get(SpanStates).incident_irradiance_wm2 + unseen_wm2
        )
        has_far_cloud = network.highest_per_line(unseen_wm2) > 0
        by_lines_wm2 = np.where(has_far_cloud, np.minimum(sunniest_wm2, TABLE_SUN), 0)
        return by_lines_wm2[:, network.series_elements.line]

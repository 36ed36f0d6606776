"""The stage that finds how hot each busbar is."""

import numpy as np

from spanwatch.base.arrays import copied, take
from spanwatch.base.times import SECOND
from spanwatch.engine.elements.stage import ElementGrounds
from spanwatch.engine.results import ElementStates
from spanwatch.engine.stage import StatelessStage, Step
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.elements.busbars import Busbars
from spanwatch.grid.elements.kind import Loading


class BusbarStage(StatelessStage):
    def is_needed(self) -> bool:
        """Return whether the grid has a busbar, and temperatures are wanted."""
        has_busbars = self.network.series_elements.of_kind(Busbars).numbers.size > 0
        return has_busbars and self.setup.outputs.temperatures

    def run(self, step: Step) -> None:
        """Put the `ElementStates` again, with each busbar's temperature, wind and sun."""
        busbars = self.network.series_elements.of_kind(Busbars)
        own = ..., busbars.numbers
        states = copied(step.get(ElementStates))
        weather = take(step.get(ElementGrounds).measured, own)
        load_a = step.get(Trusted).loads.highest_a[:, busbars.line]
        loading = Loading(
            elapsed_s=step.elapsed_ms / SECOND,
            mean_square=load_a**2,
            load_a=load_a,
            continuous_a=states.continuous_a[own],
            weather=weather,
        )
        temperature_c = busbars.follow(busbars.no_heat(), loading).temperature_c
        is_in_the_sun = busbars.solar_gain(busbars.everyone, weather) > 0

        states.temperature_c[own] = temperature_c
        states.wind_speed_ms[own] = busbars.wind_ms(busbars.everyone, weather)
        states.incident_irradiance_wm2[own] = np.where(is_in_the_sun, weather.sun_wm2, 0)
        states.seconds_to_limit[own] = np.where(temperature_c > busbars.limit_c, 0, np.inf)
        step.put(states)

"""A standard and its options, applied. The service and the library both rate by this.

The state of a conductor is its surface temperature. A limit applies to that or to the core's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.arrays import TINY
from spanwatch.physics import irradiance
from spanwatch.physics.overhead import cigre601, ieee738
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.emergency import emergency_ratings, time_to_limit
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.overhead.steady import steady_rating, steady_temperatures
from spanwatch.physics.overhead.tracking import track, track_explicit
from spanwatch.physics.sun import Sun
from spanwatch.physics.units import (
    Ampere,
    Celsius,
    Degree,
    Metre,
    Second,
    Unitless,
    WattPerMetre,
    WattPerSquareMetre,
)

Model: TypeAlias = Literal["cigre601", "ieee738"]
LimitOn: TypeAlias = Literal["surface", "core"]
_CLEARNESS = {"clear": 1.0, "industrial": 0.5}  # TB 601 section 3.3
_LEAST_CONVECTION = 0.2
_COLDEST = -90.0  # °C, below any air
_CORE_TOLERANCE, _MOST_ROUNDS = 1e-3, 40  # K


class Method(NamedTuple):
    model: Model = "cigre601"
    low_wind: cigre601.LowWind = "standard"
    atmosphere: ieee738.Atmosphere = "clear"
    limit_on: LimitOn = "surface"


class HeatingCurve(NamedTuple):
    """A table from actual currents to equivalent ones, which are a little larger.

    The equivalent current's Joule heat is all the heat that the actual one makes, with its
    magnetic heat. So the solvers need to know of Joule heat alone.
    """

    actual: Ampere
    equivalent: Ampere


@dataclass(frozen=True, eq=False)
class Solver:
    method: Method
    heating: HeatingCurve | None = None
    core_resistance: float = 0.0  # K per W/m, where the limit is on the core

    def balance(self, conductor: Conductor, exposure: Exposure) -> HeatBalance:
        if self.method.model == "ieee738":
            return ieee738.heat_balance(conductor, exposure)
        return cigre601.heat_balance(conductor, exposure, self.method.low_wind)

    def clear_sky(
        self, sun: Sun, azimuth: Degree, elevation: Metre, albedo: Unitless
    ) -> WattPerSquareMetre:
        if self.method.model == "ieee738":
            return ieee738.clear_sky(
                sun, azimuth, elevation, self.method.atmosphere == "industrial"
            )
        clearness = _CLEARNESS[self.method.atmosphere]
        return irradiance.clear_sky(sun, azimuth, elevation, albedo, clearness)

    def equivalent(self, current: Ampere) -> Ampere:
        return current if self.heating is None else np.interp(current, *self.heating)

    def actual(self, equivalent: Ampere) -> Ampere:
        return equivalent if self.heating is None else np.interp(equivalent, *self.heating[::-1])

    def heat(self, balance: HeatBalance, surface: Celsius, current: Ampere) -> WattPerMetre:
        """What the current makes, in W/m."""
        return balance.joule_gain(surface, self.equivalent(current))

    def limited(self, balance: HeatBalance, surface: Celsius, current: Ampere) -> Celsius:
        """The temperature that the limit applies to."""
        if not self.core_resistance:
            return surface
        return surface + self.core_resistance * self.heat(balance, surface, current)

    def surface_of(self, balance: HeatBalance, limited: Celsius, current: Ampere) -> Celsius:
        """The inverse of `limited`."""
        return self._surface_at(limited, lambda surface: self.heat(balance, surface, current))

    def rating(self, balance: HeatBalance, limit: Celsius) -> Ampere:
        surface = self._surface_at(limit, lambda surface: np.maximum(balance.net_loss(surface), 0))
        return self.actual(steady_rating(balance, surface))

    def matched(self, balance: HeatBalance, limit: Celsius, rating: Ampere) -> HeatBalance:
        """The balance in whatever wind makes this its steady rating.

        Where that would take almost no convection at all, added heat makes up the rest.
        """
        surface = self.surface_of(balance, limit, rating)
        convected = balance.convective_loss(surface)
        surplus = self.heat(balance, surface, rating) - balance.net_loss(surface)
        factor = np.maximum(1 + surplus / np.maximum(convected, 1e-3), _LEAST_CONVECTION)
        return balance._replace(
            convection_scale=factor,
            solar_gain=balance.solar_gain + (factor - 1) * convected - surplus,
        )

    def sheltered(self, balance: HeatBalance, limit: Celsius, rating: Ampere) -> HeatBalance:
        """The balance in only as much of its wind as gives this steady rating, if that is less."""
        surface = self.surface_of(balance, limit, rating)
        convected = balance.convective_loss(surface)
        surplus = self.heat(balance, surface, rating) + balance.solar_gain
        needed = surplus - balance.radiative_loss(surface)
        return balance._replace(wind_share=np.clip(needed / np.maximum(convected, 1e-3), 0, 1))

    def steady(self, balance: HeatBalance, current: Ampere) -> Celsius:
        return steady_temperatures(balance, self.equivalent(current))

    def track(
        self,
        balance: HeatBalance,
        start: Celsius,
        current: Ampere,
        seconds: Second,
        step: float | None,
    ) -> Celsius:
        """With a `step` in seconds, by the standards' explicit steps."""
        if step is None:
            return track(balance, start, self.equivalent(current), seconds)
        return track_explicit(balance, start, self.equivalent(current), seconds, step)

    def emergency(
        self, balance: HeatBalance, start: Celsius, limit: Celsius, seconds: Second
    ) -> Ampere:
        def heat_at(end: Celsius) -> WattPerMetre:
            return balance.joule_gain(end, emergency_ratings(balance, start, end, seconds))

        end = self._surface_at(limit, heat_at)
        return self.actual(emergency_ratings(balance, start, end, seconds))

    def time_to_limit(
        self, balance: HeatBalance, start: Celsius, limit: Celsius, current: Ampere
    ) -> Second:
        end = self.surface_of(balance, limit, current)
        return time_to_limit(balance, start, end, self.equivalent(current))

    def _surface_at(self, limit: Celsius, heat_at: Callable[[Celsius], WattPerMetre]) -> Celsius:
        """The surface temperature that puts the core at the limit, given the heat made at each.

        The heat rises with the temperature, which brackets the root for regula falsi (Illinois).
        """
        if not self.core_resistance:
            return limit
        near, near_miss = limit, self.core_resistance * heat_at(limit)
        far = np.maximum(limit - near_miss, _COLDEST)
        far_miss = far + self.core_resistance * heat_at(far) - limit
        for _ in range(_MOST_ROUNDS):
            trial = np.clip(
                far - far_miss * (far - near) / (far_miss - near_miss - TINY), _COLDEST, limit
            )
            # A case that has settled stays, so that no result depends on the others.
            trial = np.where(np.abs(far_miss) > _CORE_TOLERANCE, trial, far)
            miss = trial + self.core_resistance * heat_at(trial) - limit
            crossed = miss * far_miss < 0
            near, near_miss = (
                np.where(crossed, far, near),
                np.where(crossed, far_miss, near_miss / 2),
            )
            far, far_miss = trial, miss
            if not ((np.abs(miss) > _CORE_TOLERANCE) & (trial > _COLDEST)).any():
                break
        return far

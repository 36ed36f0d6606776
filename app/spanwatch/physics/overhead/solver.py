"""A standard and its options, applied. The service and the library both rate by this.

The state of a conductor is its surface temperature. A limit applies to that or to the core's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.arrays import TINY, Array
from spanwatch.physics import irradiance
from spanwatch.physics.overhead import cigre601, ieee738
from spanwatch.physics.overhead.balance import GreaterConvection, HeatBalance, ScaledConvection
from spanwatch.physics.overhead.emergency import approach
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.overhead.steady import steady_rating, steady_temperature
from spanwatch.physics.overhead.tracking import track, track_explicit
from spanwatch.physics.sun import Sun

Model: TypeAlias = Literal["cigre601", "ieee738"]
LimitOn: TypeAlias = Literal["surface", "core"]
_CLEARNESS = {"clear": 1.0, "industrial": 0.5}  # TB 601 section 3.3
_LEAST_CONVECTION, _SAME_RATING = 0.2, 0.01
_COLDEST = -90.0  # °C, below any air
_CORE_TOLERANCE, _MOST_ROUNDS = 1e-3, 40  # K


class Method(NamedTuple):
    model: Model = "cigre601"
    low_wind: cigre601.LowWind = "standard"
    atmosphere: ieee738.Atmosphere = "clear"
    limit_on: LimitOn = "surface"


class HeatingCurve(NamedTuple):
    """For rising currents, the larger ones whose Joule heat alone would be the conductor's whole.

    Heat that depends on the current, as magnetic heat does, so costs the solvers nothing.
    """

    actual: Array
    equivalent: Array


@dataclass(frozen=True, eq=False)
class Solver:
    method: Method
    heating: HeatingCurve | None = None
    core_resistance: float = 0.0  # K per W/m, where the limit is on the core

    def balance(self, conductor: Conductor, exposure: Exposure) -> HeatBalance:
        if self.method.model == "ieee738":
            return ieee738.heat_balance(conductor, exposure)
        return cigre601.heat_balance(conductor, exposure, self.method.low_wind)

    def clear_sky(self, sun: Sun, azimuth: Array, elevation: Array, albedo: Array) -> Array:
        if self.method.model == "ieee738":
            return ieee738.clear_sky(sun, azimuth, elevation, self.method.atmosphere)
        clearness = _CLEARNESS[self.method.atmosphere]
        return irradiance.clear_sky(sun, azimuth, elevation, albedo, clearness)

    def equivalent(self, current: Array) -> Array:
        return current if self.heating is None else np.interp(current, *self.heating)

    def actual(self, equivalent: Array) -> Array:
        return equivalent if self.heating is None else np.interp(equivalent, *self.heating[::-1])

    def heat(self, balance: HeatBalance, surface: Array, current: Array) -> Array:
        """What the current makes, in W/m."""
        heat: Array = np.square(self.equivalent(current)) * balance.resistance.at(surface)
        return heat

    def limited(self, balance: HeatBalance, surface: Array, current: Array) -> Array:
        """The temperature that the limit applies to."""
        if not self.core_resistance:
            return surface
        core: Array = surface + self.core_resistance * self.heat(balance, surface, current)
        return core

    def surface_of(self, balance: HeatBalance, limited: Array, current: Array) -> Array:
        """The inverse of `limited`."""
        return self._surface_at(limited, lambda surface: self.heat(balance, surface, current))

    def rating(self, balance: HeatBalance, limit: Array) -> Array:
        surface = self._surface_at(limit, lambda surface: np.maximum(balance.net_loss(surface), 0))
        return self.actual(steady_rating(balance, surface))

    def matched(self, balance: HeatBalance, limit: Array, rating: Array) -> HeatBalance:
        """The balance in whatever wind makes this its steady rating.

        Where that would take almost no convection at all, added heat makes up the rest.
        """
        surface = self.surface_of(balance, limit, rating)
        convected = balance.convective_loss(surface)
        surplus = self.heat(balance, surface, rating) - balance.net_loss(surface)
        factor = np.maximum(1 + surplus / np.maximum(convected, 1e-3), _LEAST_CONVECTION)
        return balance._replace(
            convection=ScaledConvection(balance.convection, factor),
            solar_gain=balance.solar_gain + (factor - 1) * convected - surplus,
        )

    def sheltered(
        self, balance: HeatBalance, still: HeatBalance, limit: Array, rating: Array
    ) -> HeatBalance:
        """The balance in no more of its wind than gives this steady rating, or else in none."""
        surface = self.surface_of(balance, limit, np.minimum(rating, self.rating(balance, limit)))
        surplus = self.heat(balance, surface, rating) - balance.net_loss(surface)
        share = np.clip(1 + surplus / np.maximum(balance.convective_loss(surface), 1e-3), 0, 1)
        share *= rating > self.rating(still, limit) + _SAME_RATING
        wind = ScaledConvection(balance.convection, share)
        return balance._replace(convection=GreaterConvection(wind, still.convection))

    def steady(self, balance: HeatBalance, current: Array) -> Array:
        return steady_temperature(balance, self.equivalent(current))

    def track(
        self, balance: HeatBalance, start: Array, current: Array, seconds: Array, step: float | None
    ) -> Array:
        """With a `step` in seconds, by the standards' explicit steps."""
        if step is None:
            return track(balance, start, self.equivalent(current), seconds)
        return track_explicit(balance, start, self.equivalent(current), seconds, step)

    def emergency(
        self, balance: HeatBalance, start: Array, limit: Array, durations: Sequence[Array | float]
    ) -> list[Array]:
        """The rating for each duration in seconds."""
        if self.core_resistance:
            return [self._core_emergency(balance, start, limit, seconds) for seconds in durations]
        way = approach(balance, start, limit)
        return [self.actual(way.rating(seconds)) for seconds in durations]

    def time_to_limit(
        self, balance: HeatBalance, start: Array, limit: Array, current: Array
    ) -> Array:
        end = self.surface_of(balance, limit, current)
        return approach(balance, start, end).time_to_limit(self.equivalent(current))

    def _core_emergency(
        self, balance: HeatBalance, start: Array, limit: Array, seconds: Array | float
    ) -> Array:
        def rating(end: Array) -> Array:
            return approach(balance, start, end).rating(seconds)

        end = self._surface_at(limit, lambda end: rating(end) ** 2 * balance.resistance.at(end))
        return self.actual(rating(end))

    def _surface_at(self, limit: Array, heat_at: Callable[[Array], Array]) -> Array:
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

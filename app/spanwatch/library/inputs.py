"""The library's two descriptions. Every number may be an array, and they broadcast together."""

from dataclasses import KW_ONLY, dataclass
from datetime import datetime

from numpy.typing import ArrayLike

from spanwatch.grid.schema.conductors import DEFAULT_FREQUENCY, Conductor
from spanwatch.physics.overhead.cigre601 import LowWind
from spanwatch.physics.overhead.ieee738 import Atmosphere
from spanwatch.physics.overhead.solver import LimitOn, Model


@dataclass(frozen=True)
class Span:
    """A conductor, where it hangs, and the standard to rate it by.

    `conductor` is a catalog name or a `Conductor`. `azimuth_deg` is needed with a wind direction,
    and it and the position with a sun that is worked out.
    """

    conductor: str | Conductor
    _: KW_ONLY
    bundle: int = 1
    frequency_hz: float = DEFAULT_FREQUENCY
    model: Model = "cigre601"
    low_wind: LowWind = "standard"
    atmosphere: Atmosphere = "clear"
    limit_on: LimitOn = "surface"
    latitude: ArrayLike | None = None
    longitude: ArrayLike | None = None
    azimuth_deg: ArrayLike | None = None
    elevation_m: ArrayLike = 0.0
    slope_deg: ArrayLike = 0.0
    albedo: ArrayLike = 0.2


@dataclass(frozen=True, kw_only=True)
class Weather:
    """Air, wind and sun.

    The wind blows from `wind_direction_deg`, or at `attack_angle_deg` to the span; with neither it
    blows across. The sun is `incident_irradiance_wm2` on the conductor. Or it is placed by `time`
    (datetime64 in UTC, or a datetime with a zone) or by `day_of_year` and `solar_hour`, and then is
    as strong as the global horizontal `irradiance_wm2` or, without that, a clear sky's. With none
    of these it is the 1000 W/m² of a static rating.
    """

    air_temperature_c: ArrayLike
    wind_speed_ms: ArrayLike
    wind_direction_deg: ArrayLike | None = None
    attack_angle_deg: ArrayLike | None = None
    incident_irradiance_wm2: ArrayLike | None = None
    irradiance_wm2: ArrayLike | None = None
    time: ArrayLike | datetime | None = None
    day_of_year: ArrayLike | None = None
    solar_hour: ArrayLike | None = None

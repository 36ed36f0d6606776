"""The conductors of the standards' examples."""

import spanwatch
from tests.grids import DRAKE


def drake(**changes):
    return spanwatch.Conductor(**DRAKE | changes)


def weather(air=20, wind=2, attack=90, sun=0):
    return spanwatch.Weather(
        air_temperature_c=air,
        wind_speed_ms=wind,
        attack_angle_deg=attack,
        incident_irradiance_wm2=sun,
    )

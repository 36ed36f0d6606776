"""10,000 random cases against linerate. Its sun is given to us, as it has no equation of time."""

import linerate
import numpy as np
import pytest

import spanwatch as sw
from tests.library.conductors import drake

COUNT = 10_000


@pytest.mark.parametrize(
    ("model", "peer"), [("cigre601", linerate.Cigre601), ("ieee738", linerate.IEEE738)]
)
def test_ratings_within_half_a_percent_and_temperatures_within_a_fifth_of_a_kelvin(
    model, peer, monkeypatch
):
    # linerate has the 2012 edition's 0.754·Re^0.6, where the 2006 one rounds to 0.7508·Re^0.6.
    # Left unequal, that parts the two by up to 0.22 % and 0.26 K.
    def as_2006(angle, reynolds, conductivity, surface, air):
        factor = np.maximum(1.01 + 1.35 * reynolds**0.52, 0.0119 * (1000 * reynolds) ** 0.6)
        return angle * factor * conductivity * (surface - air)

    cooling = linerate.equations.ieee738.convective_cooling
    monkeypatch.setattr(cooling, "compute_forced_convection", as_2006)
    rng = np.random.default_rng(738)
    air, wind, direction, latitude, longitude, height, bearing, amps = (
        rng.uniform(*bounds, COUNT)
        for bounds in [
            (-10, 40),
            (0, 10),
            (0, 360),
            (-65, 65),
            (-179, 179),
            (0, 1500),
            (0, 7),
            (100, 1000),
        ]
    )
    ends = [
        linerate.Tower(longitude + end * np.sin(bearing), latitude + end * np.cos(bearing), height)
        for end in (-0.001, 0.001)
    ]
    conductor = linerate.Conductor(
        0.0104, 0.0281, 0.00444, 0.8, 0.8, 25, 75, 7.283e-5, 8.688e-5, np.nan, 1, 0, 1, None
    )
    their_span = linerate.Span(conductor, *ends, num_conductors=1)
    time = np.datetime64("2026-01-01T00:00:00") + rng.integers(0, 365 * 86400, COUNT)
    their_weather = linerate.Weather(air, np.radians(direction), wind, ground_albedo=0.2)
    theirs = peer(their_span, their_weather, time, max_reynolds_number=5e4)

    azimuth = np.degrees(their_span.conductor_azimuth) % 360
    span = sw.Span(drake(), model=model, azimuth_deg=azimuth, elevation_m=height)
    weather = sw.Weather(
        air_temperature_c=air,
        wind_speed_ms=wind,
        wind_direction_deg=direction,
        incident_irradiance_wm2=theirs.compute_solar_heating() / (0.8 * 0.0281),
    )
    rating = theirs.compute_steady_state_ampacity(100, tolerance=0.01)
    celsius = theirs.compute_conductor_temperature(amps, air, 200, tolerance=0.001)
    assert sw.rating(span, weather, 100) == pytest.approx(rating, rel=0.005)
    assert sw.temperature(span, weather, amps) == pytest.approx(celsius, abs=0.2)

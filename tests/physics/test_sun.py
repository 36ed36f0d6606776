import numpy as np
import pandas as pd
import pvlib
import pytest

from spanwatch.physics import irradiance
from spanwatch.physics.sun import Sun, sun_at
from tests.physics.cases import one
from tests.resources import DTU_JULY, shared


def at_altitude(degrees):
    radians = np.radians(np.atleast_1d(degrees))
    return Sun(np.cos(radians), 0 * radians, np.sin(radians), one(1))


def test_position_agrees_with_the_nrel_algorithm_anywhere_on_earth():
    rng = np.random.default_rng(1)
    seconds = rng.integers(946_684_800, 2_524_608_000, 3000)  # 2000 to 2050
    latitude, longitude = rng.uniform(-89, 89, 3000), rng.uniform(-180, 180, 3000)
    peer = pvlib.solarposition.spa_python(pd.to_datetime(seconds, unit="s"), latitude, longitude)
    altitude, azimuth = np.radians(peer["elevation"]), np.radians(peer["azimuth"])
    expected = [
        np.cos(altitude) * np.sin(azimuth),
        np.cos(altitude) * np.cos(azimuth),
        np.sin(altitude),
    ]
    apart = np.linalg.norm(np.array(sun_at(seconds, latitude, longitude)[:3]) - expected, axis=0)
    assert np.degrees(apart).max() < 0.03


def test_no_sun_at_120_east_at_11_utc_even_on_a_mountain():
    sun = sun_at(one(pd.Timestamp("2026-03-20T11:00Z").timestamp()), one(30), one(120))
    assert irradiance.clear_sky(sun, one(90), one(3000), one(0.2), 1) == 0


def test_split_agrees_with_pvlib_erbs():
    altitude = np.repeat([20.0, 35, 60], 4)  # lower, the cap on the beam takes over
    horizontal = np.tile([0.1, 0.3, 0.55, 0.7], 3) * 1367 * np.sin(np.radians(altitude))
    peer = pvlib.irradiance.erbs(horizontal, 90 - altitude, 94)  # at the mean distance
    beam, diffuse = irradiance.split_global(horizontal, at_altitude(altitude), one(0))
    assert beam == pytest.approx(peer["dni"], rel=0.02)
    assert diffuse == pytest.approx(peer["dhi"], rel=0.02)


@pytest.mark.parametrize("horizontal", [0, 5, 60, 300])
def test_low_sun_stays_sane(horizontal):
    sun = at_altitude(np.linspace(-5, 5, 1001))
    beam, diffuse = irradiance.split_global(one(horizontal), sun, one(0))
    assert beam + 0 * diffuse == pytest.approx(np.clip(beam, 0, 340))
    assert beam * sun.up + diffuse == pytest.approx(np.full(1001, horizontal))
    assert not beam[sun.up <= 0].any()


def test_split_against_a_month_of_measured_beam_and_diffuse():
    month = pd.read_csv(shared(DTU_JULY), parse_dates=["Time(utc)"]).dropna(
        subset=["GHI", "DNI", "DHI"]
    )
    month = month[month["GHI"] > 20]
    seconds = (month["Time(utc)"] - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    sun, span = sun_at(seconds, one(55.79064), one(12.52505)), (one(90), one(0.2))
    measured = irradiance.on_conductor(month["DNI"].to_numpy(), month["DHI"].to_numpy(), sun, *span)
    split = irradiance.from_global(month["GHI"].to_numpy(), sun, span[0], one(50), span[1])
    # 50 W/m² moves Drake's summer rating by about 1 %.
    assert np.abs(split - measured).mean() < 50

"""Spans' emergency ratings: in the wind that can be counted on, and under the sun to come."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Irradiances, Mask, Ratios, Temperatures, Times
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.hottest import CLOUD_LASTS_S, AirAndSun, hottest_ahead, in_air_and_sun
from spanwatch.engine.weather.sun_ahead import more_sun
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure

# Over a shorter emergency the sun does not climb enough to matter.
_SUN_CLIMBS_IN_MINUTES = 60


class EmergencyCases(NamedTuple):
    """Spans, each at a time."""

    times: Times
    exposure: Exposure
    unseen_sun_wm2: Irradiances  # that the span may have beyond its exposure's
    surface_c: Temperatures
    basis: Codes
    is_static: Mask  # whether the exposure is the season's static conditions and nothing worse
    counted_on_a: Amps  # a row for each duration: the steady rating to rely on, in a measured wind


class EmergencyRatings(NamedTuple):
    """Durations by cases."""

    rating_a: Amps
    firm_a: Amps  # safe to hold for the whole duration, with no further dispatch


def emergency_ratings(network: Network, group: Group, cases: EmergencyCases) -> EmergencyRatings:
    """Return the loads that take each span from its temperature to its emergency limit.

    A rating relies on all of an assumed wind, as that is the owner's choice. A firm one relies on
    none of it.
    """
    solver = group.solver
    span = network.spans_in(group)
    durations = network.grid.rating.emergency_minutes
    as_measured = network.balance_of(group, cases.exposure)
    sunniest = cases.exposure._replace(irradiance=cases.exposure.irradiance + cases.unseen_sun_wm2)
    cases = cases._replace(exposure=sunniest)
    balance = as_measured._replace(solar_gain=network.solar_gain(group, sunniest.irradiance))
    wind_is_measured = cases.basis == Basis.DYNAMIC
    found = EmergencyRatings(*np.empty((2, len(durations), group.spans.size)))

    for row, minutes in enumerate(durations):
        counted_on_a = np.where(wind_is_measured, cases.counted_on_a[row], 0)
        sheltered = solver.sheltered(as_measured, span.limit, counted_on_a)
        measured_share: Ratios = np.where(counted_on_a > 0, sheltered.wind_share, 0)

        relied_on = balance._replace(wind_share=np.where(wind_is_measured, measured_share, 1))
        if minutes >= _SUN_CLIMBS_IN_MINUTES:
            light = more_sun(network, group, cases.times, cases.exposure.irradiance, minutes)
            more_gain = network.solar_gain(group, np.where(cases.is_static, 0, light))
            relied_on = relied_on._replace(solar_gain=balance.solar_gain + more_gain)
        seconds = 60.0 * minutes
        rating_a = solver.emergency(relied_on, cases.surface_c, span.emergency_limit, seconds)

        in_measured_wind = balance._replace(wind_share=measured_share)
        firm_a = _firm_rating(network, group, cases, in_measured_wind, seconds)
        found.rating_a[row] = rating_a
        found.firm_a[row] = np.minimum(rating_a, firm_a)
    return found


def _firm_rating(
    network: Network, group: Group, cases: EmergencyCases, balance: HeatBalance, seconds: float
) -> Amps:
    """Return the rating in this balance's wind, and in the hottest air and sun of the time ahead.

    It is infinite where the ordinary rating is firm already. That is so for a short time in a
    measured wind, whose margin was sized for it, and in static conditions, which are the owner's.
    """
    is_long = seconds >= CLOUD_LASTS_S
    is_needed = (cases.basis == Basis.AMBIENT_ADJUSTED) | ((cases.basis == Basis.DYNAMIC) & is_long)
    if not is_needed.any():
        return np.full(is_needed.size, np.inf)
    now = AirAndSun(cases.exposure.air_temperature, cases.exposure.irradiance)
    durations = np.full(is_needed.size, seconds)
    hottest = hottest_ahead(network, group, cases.times, durations, now, np.asarray(True))
    ahead = in_air_and_sun(network, group, balance, hottest)
    limit_c = network.spans_in(group).emergency_limit
    firm_a = group.solver.emergency(ahead, cases.surface_c, limit_c, seconds)
    return np.where(is_needed, firm_a, np.inf)

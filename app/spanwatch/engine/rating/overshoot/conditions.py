"""What the overshoot limit may count on at each span, and the still air that follows from it."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Indices,
    Irradiances,
    Mask,
    Seconds,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.times import SECOND
from spanwatch.engine.rating.margin import LONGEST_INTERVAL_MS
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.stage import Step
from spanwatch.engine.trust.stage import Trusted
from spanwatch.engine.weather.blend import warmest_air
from spanwatch.engine.weather.hottest import AirAndSun, hottest_ahead, in_air_and_sun
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import SpanGroup
from spanwatch.physics.overhead.balance import HeatBalance

# Away from the stations the air may be warmer than at any of them. This is a choice, not a fit.
WARMER_THAN_STATIONS_K = 0.5


class SpanConditions(NamedTuple):
    """Tables of cycles by spans, or flat cases that are taken from them."""

    time: Times
    applies: Mask  # whether the span has a dynamic rating, and its overshoot limit is on
    wind_is_known: Mask  # whether the measured wind is known to reach the span
    wind_is_own: Mask  # whether it is measured at the span
    sensed_c: Temperatures  # the most that a sensor on which that rests has read, or NaN
    wind_ms: WindSpeeds  # with any shelter that a sensor has found, but no credit from one
    attack_deg: Degrees
    wind_age_s: Seconds
    wind_is_mean: Mask  # whether a reading is the mean of the time before it
    blind_s: Seconds  # for how long the wind may have been still without a reading showing it
    wait_s: Seconds  # that, and the time for which this cycle's rating stands
    likely_air_c: Temperatures  # the best estimate
    cautious_air_c: Temperatures  # the span's own station's, or else the warmest station's
    sun_wm2: Irradiances
    sun_is_own: Mask


def conditions_of(network: Network, step: Step) -> SpanConditions:
    """Return each span's conditions at each cycle of a step whose spans have been rated."""
    heard = step.get(Trusted).inputs.heard
    corrections = step.get(Sensed).corrections
    spans = step.get(SpanStates)
    last_good = step.get(SpanGrounds).last_good
    rules = network.overshoot
    zone = network.zones.of_span

    def is_own(station: Indices) -> Mask:
        """Return whether a station, given by cycles and spans, stands at its span."""
        return np.asarray(rules.has_own_station & (station == network.reach.stations[:, 0]))

    wind_is_measured = spans.basis == Basis.DYNAMIC
    wind_is_own = wind_is_measured & is_own(spans.wind_station)
    sensor_proves_wind = np.isfinite(corrections.spread)
    wind_is_known = wind_is_own | (wind_is_measured & (rules.is_open | sensor_proves_wind))
    # While a lost input's last value is held, the span is also rated as if it still stood.
    is_rated_on_wind = wind_is_measured | (last_good.basis == Basis.DYNAMIC)

    likely_air_c = np.where(spans.basis == Basis.STATIC, last_good.air_c, spans.air_temperature_c)
    warmest_station_c = warmest_air(network, heard.last_good.air_c) + corrections.air_k
    elsewhere_c = np.fmax(warmest_station_c, likely_air_c) + WARMER_THAN_STATIONS_K

    cycle_s = np.minimum(step.elapsed_ms, LONGEST_INTERVAL_MS)[:, None] / SECOND
    age_s = heard.wind_age_ms[:, zone] / SECOND
    spacing_s = heard.wind_interval_ms[:, zone] / SECOND
    # Readings that are slower than the cycles grow this old before the next one comes. Of readings
    # that are faster, this much time is passed over between two cycles.
    unseen_s = np.abs(spacing_s - cycle_s)
    blind_s = np.maximum(age_s, unseen_s)
    # A wind that only a sensor proves may stop at the span alone, which its next reading shows.
    rests_on_sensor = wind_is_known & ~wind_is_own & ~rules.is_open
    blind_s = np.maximum(blind_s, np.where(rests_on_sensor, corrections.reading_interval_s, 0))

    # The last entry is for the station -1.
    gives_means = np.array([each.average_minutes > 0 for each in network.grid.stations] + [False])
    return SpanConditions(
        time=np.broadcast_to(step.times[:, None], blind_s.shape),
        applies=rules.is_on & is_rated_on_wind,
        wind_is_known=wind_is_known,
        wind_is_own=wind_is_own,
        sensed_c=np.where(rests_on_sensor, corrections.proven_c, np.nan),
        wind_ms=spans.wind_speed_ms / np.maximum(corrections.wind_factor, 1),
        attack_deg=spans.attack_angle_deg,
        wind_age_s=age_s,
        wind_is_mean=gives_means[heard.wind_station][:, zone],
        blind_s=blind_s,
        wait_s=blind_s + cycle_s,
        likely_air_c=likely_air_c,
        cautious_air_c=np.where(is_own(spans.air_station), likely_air_c, elsewhere_c),
        sun_wm2=spans.incident_irradiance_wm2,
        sun_is_own=is_own(heard.sun_station[:, zone]),
    )


def balance_now(group: SpanGroup, cases: SpanConditions) -> HeatBalance:
    """Return each case's heat balance in its present wind."""
    attack = np.radians(cases.attack_deg)
    return group.balance(group.exposure(cases.likely_air_c, cases.wind_ms, attack, cases.sun_wm2))


def hottest_until(group: SpanGroup, cases: SpanConditions, hold_s: float) -> AirAndSun:
    """Return the hottest air and sun from the last reading to the end of a load held so long."""
    start = cases.time - cases.blind_s * SECOND
    measured = AirAndSun(cases.cautious_air_c, cases.sun_wm2)
    return hottest_ahead(group, start, cases.wait_s + hold_s, measured, cases.sun_is_own)


def in_still_air(group: SpanGroup, balance: HeatBalance, weather: AirAndSun) -> HeatBalance:
    """Return the heat balance in this air and sun, with no wind."""
    return in_air_and_sun(group, balance, weather)._replace(wind_share=0.0)

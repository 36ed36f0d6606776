"""What the overshoot limit may count on at each span, and the still air that follows from it."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Irradiances,
    Mask,
    Seconds,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.times import SECOND
from spanwatch.engine.rating.margin import LONGEST_INTERVAL
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.weather.blend import warmest_air
from spanwatch.engine.weather.hottest import AirAndSun, hottest_ahead, in_air_and_sun
from spanwatch.grid.network import Group, Network
from spanwatch.grid.tiles import Tile
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure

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

    def of_tile(self, tile: Tile) -> "SpanConditions":
        """Return the cases of one block of the tables."""
        return SpanConditions(*map(tile.of, self))


def conditions_of(
    network: Network,
    times: Times,
    belief: Belief,
    corrections: Corrections,
    spans: SpanStates,
    prospects: SpanProspects,
) -> SpanConditions:
    """Return each span's conditions at each cycle. `times` begins with the cycle before these."""
    rules = network.overshoot
    zone = network.zones.of_span
    # No station is numbered -2, so a span without one of its own matches none.
    own_station = np.where(rules.has_own_station, network.reach.stations[:, 0], -2)

    wind_is_measured = spans.basis == Basis.DYNAMIC
    wind_is_own = wind_is_measured & (spans.wind_station == own_station)
    sensor_proves_wind = np.isfinite(corrections.spread)
    wind_is_known = wind_is_own | (wind_is_measured & (rules.is_open | sensor_proves_wind))
    # While a lost input's last value is held, the span is also rated as if it still stood.
    is_rated_on_wind = wind_is_measured | (prospects.last_basis == Basis.DYNAMIC)

    likely_air = np.where(spans.basis == Basis.STATIC, prospects.last_air, spans.air_temperature_c)
    warmest = np.fmax(warmest_air(network, belief.last.air) + corrections.air, likely_air)

    cycle_s = np.minimum(np.diff(times), LONGEST_INTERVAL)[:, None] / SECOND
    age_s = belief.wind_age[:, zone] / SECOND
    spacing_s = belief.wind_interval[:, zone] / SECOND
    # Readings that are slower than the cycles grow this old before the next one comes. Of readings
    # that are faster, this much time is passed over between two cycles.
    unseen_s = np.abs(spacing_s - cycle_s)
    blind_s = np.maximum(age_s, unseen_s)
    # A wind that only a sensor proves may stop at the span alone, which its next reading shows.
    rests_on_sensor = wind_is_known & ~wind_is_own & ~rules.is_open
    blind_s = np.maximum(blind_s, corrections.reading_interval_s * rests_on_sensor)

    gives_means = np.array([each.average_minutes > 0 for each in network.grid.stations] + [False])
    return SpanConditions(
        time=np.broadcast_to(times[1:, None], blind_s.shape),
        applies=rules.is_on & is_rated_on_wind,
        wind_is_known=wind_is_known,
        wind_is_own=wind_is_own,
        sensed_c=np.where(rests_on_sensor, corrections.proven_c, np.nan),
        wind_ms=spans.wind_speed_ms / np.maximum(corrections.wind_factor, 1),
        attack_deg=spans.attack_angle_deg,
        wind_age_s=age_s,
        wind_is_mean=gives_means[belief.wind_station][:, zone],
        blind_s=blind_s,
        wait_s=blind_s + cycle_s,
        likely_air_c=likely_air,
        cautious_air_c=np.where(
            spans.air_station == own_station, likely_air, warmest + WARMER_THAN_STATIONS_K
        ),
        sun_wm2=spans.incident_irradiance_wm2,
        sun_is_own=belief.sun_station[:, zone] == own_station,
    )


def balance_now(network: Network, group: Group, cases: SpanConditions) -> HeatBalance:
    """Return each case's heat balance in its present wind."""
    span = network.spans_in(group)
    exposure = Exposure(
        air_temperature=cases.likely_air_c,
        wind_speed=cases.wind_ms,
        attack_angle=np.radians(cases.attack_deg),
        irradiance=cases.sun_wm2,
        elevation=span.elevation,
        slope=span.slope,
    )
    return network.balance_of(group, exposure)


def hottest_until(
    network: Network, group: Group, cases: SpanConditions, hold_s: float
) -> AirAndSun:
    """Return the hottest air and sun from the last reading to the end of a load held so long."""
    start = cases.time - cases.blind_s * SECOND
    measured = AirAndSun(cases.cautious_air_c, cases.sun_wm2)
    return hottest_ahead(network, group, start, cases.wait_s + hold_s, measured, cases.sun_is_own)


def in_still_air(
    network: Network, group: Group, balance: HeatBalance, weather: AirAndSun
) -> HeatBalance:
    """Return the heat balance in this air and sun, with no wind."""
    return in_air_and_sun(network, group, balance, weather)._replace(wind_share=0.0)

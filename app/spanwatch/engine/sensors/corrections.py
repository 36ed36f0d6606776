"""From what each sensor has found to corrections of its span, and of the spans beside it."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Kelvins, Mask, Ratios, Seconds, Temperatures
from spanwatch.base.arrays import Array
from spanwatch.engine.results import Basis
from spanwatch.engine.sensors.estimate import WindEstimates
from spanwatch.grid.network import Network

# Cooling grows about as the square root of the wind, and so has half its spread.
_COOLING_BY_WIND = 0.5


class Corrections(NamedTuple):
    """Cycles by spans. A scalar stands for all."""

    wind_factor: Ratios
    air_k: Kelvins  # added for heat that no shelter explains
    surface_k: Kelvins  # added to the tracked temperature
    spread: Ratios  # of the log cooling that is proven; infinite where none is
    reading_c: Temperatures  # the hottest fresh reading of the span's own sensors, or NaN
    proven_c: Temperatures  # the most that this may stand for, where the wind is proven; or NaN
    reading_interval_s: Seconds  # between the readings that prove it; or 0

    @property
    def are_none(self) -> bool:
        """Return whether these are `NO_CORRECTIONS`, so that the work on them can be saved."""
        return not self.wind_factor.ndim

    def wind_factor_on(self, basis: Codes) -> Ratios:
        """Return the factor on a wind of this basis. One that is only assumed earns no credit."""
        without_credit = np.minimum(self.wind_factor, 1)
        return np.where(basis == Basis.DYNAMIC, self.wind_factor, without_credit)


NO_CORRECTIONS = Corrections(
    wind_factor=np.asarray(1.0),
    air_k=np.asarray(0.0),
    surface_k=np.asarray(0.0),
    spread=np.asarray(np.inf),
    reading_c=np.asarray(np.nan),
    proven_c=np.asarray(np.nan),
    reading_interval_s=np.asarray(0.0),
)


class SensorFeeds(NamedTuple):
    """Cycles by sensors."""

    is_fresh: Mask
    is_held: Mask
    gives_sag: Mask  # whether a sag, a clearance or a tension is fresh or held
    interval_s: Seconds


class FoundHeat(NamedTuple):
    """By spans: the part of their corrections that heats them. 0 is none. The names are stored."""

    log_shelter: Ratios  # of the factor by which the wind is less
    air_k: Kelvins
    surface_k: Kelvins

    @property
    def is_any(self) -> Mask:
        """Return whether anything heats each span."""
        return np.asarray(np.any(self, axis=0))


def last_found_heat(corrections: Corrections) -> FoundHeat:
    """Return the part of the last cycle's corrections that heats the spans."""
    return FoundHeat(
        log_shelter=np.maximum(-np.log(corrections.wind_factor[-1]), 0),
        air_k=corrections.air_k[-1].copy(),
        surface_k=np.maximum(corrections.surface_k[-1], 0),
    )


def corrections_of(network: Network, estimates: WindEstimates, feeds: SensorFeeds) -> Corrections:
    """Return each span's corrections, which are the worst that any of its sensors gives it.

    A span takes whatever heats its neighbours too, unless a sensor of its own proves its wind.
    """
    sensed_spans = network.sensors.span
    sensor, neighbour = network.sensors.neighbours

    def highest_of_own(by_sensors: Array, without_a_sensor: float) -> Array:
        """Return the highest value of each span's own sensors, as cycles by spans."""
        by_spans = np.full((len(network.span_ids), len(by_sensors)), without_a_sensor)
        by_spans[sensed_spans] = np.nan
        np.fmax.at(by_spans, sensed_spans, by_sensors.T)
        return by_spans.T

    spread = highest_of_own(_COOLING_BY_WIND * estimates.spread, np.inf)
    is_unproven = np.isinf(spread[:, neighbour])

    def highest_nearby(by_sensors: Array) -> Array:
        """Return the same, with the sensors of its neighbours wherever its wind is unproven."""
        by_spans = highest_of_own(by_sensors, 0.0)
        of_neighbours = np.where(is_unproven, by_sensors[:, sensor], -np.inf)
        np.maximum.at(by_spans.T, neighbour, of_neighbours.T)
        return by_spans

    reading_counts = feeds.is_fresh | feeds.is_held
    residual_k = np.where(reading_counts, estimates.residual_k, 0)
    surface_k = np.nan_to_num(estimates.by_wind_k) + residual_k
    by_sag_k = highest_of_own(np.where(feeds.gives_sag, surface_k, np.nan), np.nan)
    proves = np.isfinite(estimates.spread)
    proven_c = np.where(proves, estimates.last_reading_c + network.sensors.accuracy, np.nan)
    return Corrections(
        wind_factor=np.exp(-highest_nearby(-estimates.log_factor)),
        air_k=highest_nearby(np.where(reading_counts, estimates.unexplained_k, 0)),
        surface_k=_up_to_measured_sag(network, highest_nearby(surface_k), by_sag_k),
        spread=spread,
        reading_c=highest_of_own(
            np.where(feeds.is_fresh, estimates.last_reading_c, np.nan), np.nan
        ),
        proven_c=highest_of_own(proven_c, np.nan),
        reading_interval_s=highest_of_own(np.where(proves, feeds.interval_s, 0), 0.0),
    )


def with_held_heat(corrections: Corrections, held: FoundHeat, is_held: Mask) -> Corrections:
    """Return the corrections, no kinder than this heat in the cycles and spans that hold it."""
    is_held = is_held & held.is_any
    whole = Corrections(*(np.broadcast_to(each, is_held.shape) for each in corrections))
    sheltered = np.minimum(whole.wind_factor, np.exp(-held.log_shelter))
    return whole._replace(
        wind_factor=np.where(is_held, sheltered, whole.wind_factor),
        air_k=np.where(is_held, np.maximum(whole.air_k, held.air_k), whole.air_k),
        surface_k=np.where(is_held, np.maximum(whole.surface_k, held.surface_k), whole.surface_k),
    )


def _up_to_measured_sag(network: Network, surface_k: Kelvins, by_sag_k: Kelvins) -> Kelvins:
    """Return the corrections, raised until each section is on average as hot as its sag shows."""
    sags = network.sags
    if not sags.is_in_a_section.any() or np.isnan(by_sag_k).all():
        return surface_k
    measured_k = sags.section_highest(by_sag_k[:, sags.span])
    missing_k = np.fmax(measured_k - sags.section_mean(surface_k[:, sags.span]), 0)
    surface_k[:, sags.span] += missing_k
    return surface_k

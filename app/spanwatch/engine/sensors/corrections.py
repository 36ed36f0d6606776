"""From what each sensor has found to corrections of its span, and of the spans beside it."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Kelvins, Mask, Ratios, Seconds, Temperatures, Times
from spanwatch.base.arrays import Array
from spanwatch.engine.sensors.estimate import Verdicts
from spanwatch.grid.network import Network

# Cooling grows about as the square root of the wind.
_COOLING_BY_WIND = 0.5


class Corrections(NamedTuple):
    """Cycles by spans. A scalar stands for all."""

    wind_factor: Ratios
    air: Kelvins  # added for heat that no shelter explains
    surface: Kelvins  # added to the tracked temperature
    spread: Ratios  # of the log cooling that is proven; infinite where none is
    reading_c: Temperatures  # the hottest fresh reading of the span's own sensors, or NaN
    proven_c: Temperatures  # the most that this may stand for, where the wind is proven; or NaN
    reading_interval_s: Seconds  # between the readings that prove it; or 0

    @property
    def are_none(self) -> bool:
        return not self.wind_factor.ndim


NO_CORRECTIONS = Corrections(
    wind_factor=np.asarray(1.0),
    air=np.asarray(0.0),
    surface=np.asarray(0.0),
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


class BadNews(NamedTuple):
    """By spans: the part of their corrections that heats them. 0 is none. The names are stored."""

    log_shelter: Ratios
    air: Kelvins
    surface: Kelvins


def no_bad_news(network: Network) -> BadNews:
    return BadNews(*np.zeros((len(BadNews._fields), len(network.span_ids))))


def last_bad_news(corrections: Corrections) -> BadNews:
    """Return that of the last cycle."""
    return BadNews(
        log_shelter=np.maximum(-np.log(corrections.wind_factor[-1]), 0),
        air=corrections.air[-1].copy(),
        surface=np.maximum(corrections.surface[-1], 0),
    )


def corrections_of(network: Network, verdicts: Verdicts, feeds: SensorFeeds) -> Corrections:
    """Return each span's corrections, which are the worst that any of its sensors gives it.

    A span takes its neighbours' bad news too, unless a sensor of its own proves its wind.
    """
    own = network.sensors.span
    sensor, neighbour = network.sensors.neighbours

    def highest_of_own(by_sensors: Array, without_a_sensor: float) -> Array:
        """Return cycles by spans."""
        found = np.full((len(network.span_ids), len(by_sensors)), without_a_sensor)
        found[own] = np.nan
        np.fmax.at(found, own, by_sensors.T)
        return found.T

    spread = highest_of_own(_COOLING_BY_WIND * verdicts.spread, np.inf)
    is_unproven = np.isinf(spread[:, neighbour])

    def with_neighbours(by_sensors: Array) -> Array:
        found = highest_of_own(by_sensors, 0.0)
        bad_news = np.where(is_unproven, by_sensors[:, sensor], -np.inf)
        np.maximum.at(found.T, neighbour, bad_news.T)
        return found

    is_standing = feeds.is_fresh | feeds.is_held
    surface = np.nan_to_num(verdicts.by_wind) + verdicts.residual * is_standing
    proves = np.isfinite(verdicts.spread)
    proven_c = np.where(proves, verdicts.last_c + network.sensors.accuracy, np.nan)
    by_sag = highest_of_own(np.where(feeds.gives_sag, surface, np.nan), np.nan)
    return Corrections(
        wind_factor=np.exp(-with_neighbours(-verdicts.log_factor)),
        air=with_neighbours(verdicts.unexplained * is_standing),
        surface=_up_to_measured_sag(network, with_neighbours(surface), by_sag),
        spread=spread,
        reading_c=highest_of_own(np.where(feeds.is_fresh, verdicts.last_c, np.nan), np.nan),
        proven_c=highest_of_own(proven_c, np.nan),
        reading_interval_s=highest_of_own(feeds.interval_s * proves, 0.0),
    )


def with_held_news(corrections: Corrections, news: BadNews, is_held: Mask) -> Corrections:
    """Return the corrections, no kinder than this bad news wherever that is held."""
    is_held = is_held & np.any(news, axis=0)
    whole = Corrections(*(np.broadcast_to(each, is_held.shape) for each in corrections))
    sheltered = np.minimum(whole.wind_factor, np.exp(-news.log_shelter))
    return whole._replace(
        wind_factor=np.where(is_held, sheltered, whole.wind_factor),
        air=np.where(is_held, np.maximum(whole.air, news.air), whole.air),
        surface=np.where(is_held, np.maximum(whole.surface, news.surface), whole.surface),
    )


class HeldNews(NamedTuple):
    """What sensors had found when an edit of the grid took them away."""

    news: BadNews
    until: Times  # by spans


def _up_to_measured_sag(network: Network, surface: Kelvins, by_sag: Kelvins) -> Kelvins:
    """Return the corrections, raised until each section is on average as hot as its sag shows."""
    sags = network.sags
    if not sags.is_in_a_section.any() or np.isnan(by_sag).all():
        return surface
    measured = sags.section_highest(by_sag[:, sags.span])
    missing = np.fmax(measured - sags.section_mean(surface[:, sags.span]), 0)
    surface[:, sags.span] += missing
    return surface

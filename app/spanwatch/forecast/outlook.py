"""What is known of some lines' hours to come, from which ratings at any confidence are made."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Kelvins,
    Mask,
    Ratios,
    Temperatures,
    Times,
)
from spanwatch.base.times import HOUR
from spanwatch.forecast.margins import AirMargin, EarnedMargins
from spanwatch.forecast.regression import ModelKind
from spanwatch.grid.network import Network

HORIZON = 240
# An outlook is still whole when its successor is late by this many hours.
SPARE_HOURS = 2
OUTLOOK_HOURS = HORIZON + SPARE_HOURS
# Air that is known only from history starts with this many times a forecast's margin.
_HISTORY_AIR_MARGINS = 3


class WeatherSource(IntEnum):
    """What an hour's weather is known from. The numbers are stored."""

    STATIC = 0
    HISTORY = 1
    MEASURED_AND_HISTORY = 2
    FORECAST = 3
    MEASURED_AND_FORECAST = 4


class ModelOutlook(NamedTuple):
    """Hours by lines: what one model expects of the worst span."""

    calm_a: Amps
    wind_gain: Ratios
    present_is_unknown: Mask  # one row serves all hours
    margins: EarnedMargins


class Outlook(NamedTuple):
    """Hours by lines. A span is a position along its line."""

    by_history: ModelOutlook
    by_forecast: ModelOutlook
    history_leads: Mask  # whether the weather forecast has yet to do better
    # Of the dynamic rating.
    span: Indices
    source: Codes
    trust: Ratios  # the share of the rating that is not the static one
    # Of the ambient-adjusted rating.
    ambient_a: Amps
    ambient_span: Indices
    ambient_source: Codes
    ambient_trust: Ratios
    air_c: Temperatures  # with its margin at the grid's confidence
    sun_wm2: Irradiances  # a clear sky's
    # The rest tell of the present, and have one row.
    lacks_wind: Mask  # whether the line measures air and no wind
    soil_excess_k: Kelvins  # by which the soil is warmer than its month's
    distance_spread: Ratios
    log_shelter: Ratios  # of the factor by which sensors have found less wind
    element_air_c: Temperatures  # the warmest at an element with a thermometer
    element_air_excess_k: Kelvins  # of that over the spans' air


def has_weather_forecast(source: Codes) -> Mask:
    """Return which of these sources include a weather forecast."""
    return np.isin(source, [WeatherSource.FORECAST, WeatherSource.MEASURED_AND_FORECAST])


def air_margin(
    network: Network,
    kind: ModelKind,
    margins: EarnedMargins,
    confidence: float,
    present_is_unknown: Mask,
) -> AirMargin:
    """Return one model's margin on the air in each hour. One that the grid sets is the least."""
    rules = network.grid.forecast
    prior_k = rules.air_margin_k * (_HISTORY_AIR_MARGINS if kind == ModelKind.HISTORY else 1)
    margin = margins.air(prior_k, confidence, OUTLOOK_HOURS, present_is_unknown)
    if "air_margin_k" not in rules.model_fields_set:
        return margin
    return margin._replace(kelvins=np.maximum(margin.kelvins, prior_k))


def starts_from(issued: int) -> Times:
    """Return the start of each hour of an outlook that is issued at this time."""
    return (issued // HOUR + np.arange(OUTLOOK_HOURS)) * HOUR

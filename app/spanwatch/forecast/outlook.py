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
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.forecast.margins import Margins
from spanwatch.forecast.regression import Kind
from spanwatch.grid.network import Network

HORIZON = 240
# An outlook is still whole when its successor is late by this many hours.
SPARE_HOURS = 2
# Air known only from history is far less sure than a forecast's.
_HISTORY_AIR_MARGINS = 3
# These are 0 in an outlook that an earlier release stored.
LATER_FIELDS = ("log_shelter", "element_air", "element_air_excess")


class Source(IntEnum):
    """The numbers are stored."""

    STATIC = 0
    HISTORY = 1
    MEASURED_AND_HISTORY = 2
    FORECAST = 3
    MEASURED_AND_FORECAST = 4


class Outlook(NamedTuple):
    """Hours by lines. The names are stored with the values. A span is a position along its line."""

    calm: Amps  # the worst span's expected rating in still air, with a first axis for the kinds
    credit: Ratios  # the logarithm of its expected steady rating over that, with the same axis
    blind: Mask  # by kinds: whether the present is not known. One row serves all hours
    history_leads: Mask  # whether the weather forecast has yet to do better
    no_wind: Mask  # whether the line measures air and no wind; one row
    span: Indices
    source: Codes
    trust: Ratios  # the share of the rating that is not the static one
    ambient: Amps
    ambient_span: Indices
    ambient_source: Codes
    ambient_trust: Ratios
    air: Temperatures  # with its margin at the grid's confidence
    sun: Irradiances  # a clear sky's
    soil_excess: Kelvins  # by which the soil is now warmer than its month's; one row
    distance: Ratios  # the spread that being away from the stations adds; one row
    log_shelter: Ratios  # of the factor by which sensors have found less wind; one row
    element_air: Temperatures  # the warmest now at an element with a thermometer; one row
    element_air_excess: Kelvins  # of that over the spans' air; one row
    margins: Margins  # with a first axis for the kinds


def air_margins(
    network: Network, margins: Margins, confidence: float, blind: Mask
) -> tuple[Kelvins, Mask]:
    """Kinds by hours by lines, and whether each was earned. One that the grid sets is the least."""
    rules, found = network.grid.forecast, []
    for kind in Kind:
        prior = rules.air_margin_k * (_HISTORY_AIR_MARGINS if kind == Kind.HISTORY else 1)
        margin, earned = take(margins, kind).air(prior, confidence, HORIZON + SPARE_HOURS, blind)
        least = prior if "air_margin_k" in rules.model_fields_set else -np.inf
        found.append((np.maximum(margin, least), earned))
    margin, earned = map(np.array, zip(*found, strict=True))
    return margin, earned


def starts_from(issued: int) -> Times:
    return (issued // HOUR + np.arange(HORIZON + SPARE_HOURS)) * HOUR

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
    Ratios,
    Temperatures,
    Times,
)
from spanwatch.base.times import HOUR

HORIZON = 240
# An outlook is still whole when its successor is late by this many hours.
SPARE_HOURS = 2


class Source(IntEnum):
    """The numbers are stored."""

    STATIC = 0
    HISTORY = 1
    MEASURED_AND_HISTORY = 2
    FORECAST = 3
    MEASURED_AND_FORECAST = 4


class Outlook(NamedTuple):
    """Hours by lines. The names are stored with the values. A span is a position along its line."""

    expected: Amps  # the worst span's mean steady rating; NaN where the source is static
    span: Indices
    source: Codes
    basis: Codes
    trust: Ratios  # the share of the rating that is not the static one
    ambient: Amps
    ambient_span: Indices
    ambient_source: Codes
    ambient_trust: Ratios
    air: Temperatures  # a cautious air temperature, and a clear sky's sun
    sun: Irradiances
    soil_excess: (
        Kelvins  # by which the soil is now warmer than its month's; one row serves all hours
    )
    distance: Ratios  # the spread that being away from the stations adds; one row too
    error: Ratios  # these two are `Margins`
    earned: Ratios


def starts_from(issued: int) -> Times:
    return (issued // HOUR + np.arange(HORIZON + SPARE_HOURS)) * HOUR

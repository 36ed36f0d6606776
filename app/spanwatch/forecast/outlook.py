"""What is known of some lines' hours to come, from which ratings at any confidence are made."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array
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

    expected: Array  # the worst span's mean steady rating; NaN where the source is static
    span: Array
    source: Array
    basis: Array
    trust: Array  # the share of the rating that is not the static one
    ambient: Array
    ambient_span: Array
    ambient_source: Array
    ambient_trust: Array
    air: Array  # a cautious air temperature, and a clear sky's sun
    sun: Array
    soil_excess: Array  # by which the soil is now warmer than its month's; one row serves all hours
    error: Array  # these two are `Margins`
    earned: Array


def starts_from(issued: int) -> Array:
    return (issued // HOUR + np.arange(HORIZON + SPARE_HOURS)) * HOUR

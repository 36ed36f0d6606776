"""The verdicts on a reading, and what the checks remember of each series."""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from spanwatch.base.quantities import Quantity


class Verdict(IntEnum):
    """The numbers are stored."""

    BELIEVED = 0
    STUCK = 1  # it has stayed the same for too long
    JUMP = 2  # a thermometer has fallen faster than air can
    SPIKE = 3  # an anemometer has risen faster than a gust can
    DARK = 4  # a pyranometer is too dark for the height of the sun
    AT_ODDS = 5  # it is colder, windier or darker than all its neighbours
    ENDED = 6  # its source says that it has no value
    TOO_COLD = 7  # for the place and the season
    UNMOVED = 8  # a thermometer with no past reads as a dead one does


# A lone bad reading is passed over, but these verdicts put the readings before them in doubt too.
ENDING_VERDICTS = (
    Verdict.STUCK,
    Verdict.DARK,
    Verdict.AT_ODDS,
    Verdict.ENDED,
    Verdict.TOO_COLD,
    Verdict.UNMOVED,
)

# Compiled code compares plain numbers.
AIR = int(Quantity.AIR_TEMPERATURE)
SOIL = int(Quantity.SOIL_TEMPERATURE)
CUPS = int(Quantity.WIND_SPEED)
VANE = int(Quantity.WIND_DIRECTION)
HORIZONTAL = int(Quantity.IRRADIANCE)
INCIDENT = int(Quantity.INCIDENT_IRRADIANCE)

# Resting cups read their offset, which is up to this, and a vane does not turn in less.
CALM_MS = 0.5

# A record for each series. The names are stored with the values.
CHECK_MEMORY = np.dtype(
    [
        ("first_time", "i8"),  # of its first reading; 0 before that
        # Its latest reading.
        ("time", "i8"),
        ("value", "f8"),
        ("verdict", "i8"),
        # Its values, without spikes and jumps.
        ("last_plausible", "f8"),
        ("recent_mean", "f8"),  # over about ten minutes
        # How it repeats itself.
        ("same_since", "i8"),
        ("repeats", "i8"),  # these two count only while the instrument should have moved
        ("same_for", "i8"),
        ("usual_run", "f8"),  # readings for each change of value; 0 until it has changed
        ("finest_change", "f8"),
        # An impossible step towards more cooling.
        ("unexplained_step", "f8"),  # how much of it has not been undone; 0 without one
        ("step_time", "i8"),
        ("step_to", "f8"),
        # An impossible rise in temperature, which a fall may undo until a time.
        ("unexplained_rise", "f8"),
        ("rise_until", "i8"),
        # How long the other doubts have had cause.
        ("dark_for", "i8"),
        ("at_odds_for", "i8"),
        ("must_move", "i8"),  # 1 while a thermometer is doubted until its value changes
    ]
)
SeriesPast: TypeAlias = Any  # one such record

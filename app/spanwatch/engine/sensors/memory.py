"""What is remembered of each sensor from one reading to the next."""

from typing import Any, TypeAlias

import numpy as np

from spanwatch.engine.sensors.copies import FACTORS

# The names are stored with the values.
MEMORY = np.dtype(
    [
        ("time", "i8"),  # of its last reading; 0 before that
        ("value", "f8"),
        ("same_since", "i8"),
        # Whether it is on the line.
        ("cool_for", "i8"),  # how long it has shown no load that it should have
        ("is_below_air", "i8"),
        ("ignores_load", "i8"),
        ("compared_for", "f8"),  # the time behind the next running means
        ("mean_heat", "f8"),  # of the load's square
        ("heat_variance", "f8"),
        ("mean_rise", "f8"),  # that the load gives the model
        ("rise_variance", "f8"),
        ("mean_shown", "f8"),  # the rise that the sensor shows
        ("covariance", "f8"),  # of the two rises
        # Its wind.
        ("learnt", "i8"),  # the time of the last reading that weighed the copies
        ("proven", "i8"),  # and of the last that could earn credit
        ("short", "f8", FACTORS.size),  # each copy's squared errors, with the two memories
        ("long", "f8", FACTORS.size),
        ("log_factor", "f8"),
        ("spread", "f8"),  # of that
        # Its heat.
        ("residual", "f8"),  # by which the last reading was hotter than the chosen copy
        ("lasting_residual", "f8"),
        ("weight", "f8"),  # the next two are running sums of the uncorrected model's errors
        ("errors", "f8"),
        ("squared_errors", "f8"),
    ]
)
Remembered: TypeAlias = Any  # one such record

"""What is remembered of each sensor from one reading to the next."""

from typing import Any, TypeAlias

import numpy as np

from spanwatch.engine.sensors.copies import WIND_FACTORS

# A record for each sensor. The names are stored with the values, and times are in milliseconds.
SENSOR_MEMORY = np.dtype(
    [
        ("time", "i8"),  # of its last reading; 0 before that
        ("value", "f8"),
        ("same_since", "i8"),
        # Whether it is on the line.
        ("cool_for", "i8"),  # how long it has shown none of the heat that it should have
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
        ("learnt_at", "i8"),  # the time of the last reading that weighed the copies
        ("proven_at", "i8"),  # and of the last that could earn credit; 0 once one could not
        ("recent_costs", "f8", WIND_FACTORS.size),  # each copy's squared errors, over half an hour
        ("lasting_costs", "f8", WIND_FACTORS.size),  # and over a day
        ("log_factor", "f8"),  # of the span's wind over its stations'
        ("spread", "f8"),  # of that
        # Its heat.
        ("residual", "f8"),  # by which the last reading was hotter than the span in that wind
        ("lasting_residual", "f8"),
        # Fading sums of the errors of the model without the sensor.
        ("error_count", "f8"),
        ("error_sum", "f8"),
        ("squared_error_sum", "f8"),
    ]
)
SensorPast: TypeAlias = Any  # one such record

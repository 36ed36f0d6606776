"""What the product owes a line in each minute, given what its instruments could show.

A judge holds the product only to what docs/doubt.md and docs/overshoot.md promise. Each exception
that those pages make is a rule here. Every result is a mask by minutes.
"""

import numpy as np

from tests.world.features import SAG_SENSORS
from tests.world.weather import RUN_MINUTES

MINUTE = np.arange(RUN_MINUTES + 1)
# A frozen anemometer counts until it is found out, and its value is then held.
_FROZEN_FOR_MINUTES = 25
_SENSOR_LEARNS_MINUTES = 90
_COOLS_DOWN_MINUTES = 45


def within_last(minutes, mask):
    """Return whether the mask was true at some time in so many minutes."""
    return np.convolve(mask, np.ones(minutes + 1))[: mask.size] > 0


def throughout_last(minutes, mask):
    return ~within_last(minutes, ~mask) & (minutes <= MINUTE)


def has_basis(line, basis):
    return np.array([state["rating"]["basis"] == basis for state in line.states])


def is_faulty(line, *faults):
    instruments = line.instruments
    return (instruments.fault in faults) & (instruments.fault_minute <= MINUTE)


def follows_rating(line):
    """The operator has kept to the continuous rating for long enough to forget anything else."""
    dispatcher = line.dispatcher
    return ~within_last(_COOLS_DOWN_MINUTES, dispatcher.overloads | dispatcher.in_emergency)


def rated_on_measured_wind(line, minutes):
    """For so long the rating has been dynamic, and on no reading that is false and plausible."""
    since_fault = MINUTE - line.instruments.fault_minute
    not_found_out = is_faulty(line, "wind_frozen") & (since_fault <= _FROZEN_FOR_MINUTES)
    # Resting cups are never taken to be frozen.
    frozen_ms = line.site.stations[0].weather.wind_ms[line.instruments.fault_minute]
    not_found_out |= is_faulty(line, "wind_frozen") & (frozen_ms < 0.52)
    return ~within_last(minutes, ~has_basis(line, "dynamic") | not_found_out)


def sensor_is_sound(line):
    is_broken = is_faulty(line, "sensor_lost", "sensor_fallen", "sensor_reads_zero")
    return (line.choices["sensor"] != "none") & ~is_broken


def sensor_shows_own_span(line):
    """It is sound, and its reading gives its own span's temperature."""
    choices = line.choices
    is_vague = choices["section"] != "none" or choices["survey"] in ("knee_unseen", "past_the_knee")
    return sensor_is_sound(line) & (choices["sensor"] not in SAG_SENSORS or not is_vague)


def load_is_measured(line):
    return ~is_faulty(line, "load_lost")


def shelter_is_knowable(line):
    """It is within the margin for distance, or a sensor has had the time and load to find it."""
    if line.choices["shelter"] != "deep":
        return np.ones(MINUTE.size, bool)
    can_learn = sensor_shows_own_span(line) & has_basis(line, "dynamic") & load_is_measured(line)
    return throughout_last(_SENSOR_LEARNS_MINUTES, can_learn) & line.dispatcher.loads_fully


def ceiling_is_promised(line):
    """The overshoot limit covers any shelter, unless the owner has declared that there is none."""
    is_declared_falsely = line.choices["shelter"] == "deep" and line.site.has_own_station
    knows_enough = shelter_is_knowable(line) | (not is_declared_falsely)
    return rated_on_measured_wind(line, _COOLS_DOWN_MINUTES) & knows_enough


def weather_is_own_and_sound(line):
    """The span's own station tells the truth about it."""
    is_own = line.site.has_own_station and line.choices["shelter"] != "deep"
    return is_own & rated_on_measured_wind(line, 30)

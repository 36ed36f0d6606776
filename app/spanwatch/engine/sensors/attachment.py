"""Whether a sensor is still on its conductor, judged against the air and the load.

One that has fallen off reads the air, or in the sun a little more. That looks like a strong wind.
"""

from math import exp, sqrt

from spanwatch.base.compiled import inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.sensors.copies import AS_MEASURED, UNLOADED, WINDIEST
from spanwatch.engine.sensors.memory import SensorPast
from spanwatch.engine.sensors.readings import SensorReadings

# In accuracies: the rise from the load that shows a wind, and that which the sensor must show.
VISIBLE_RISE = 3.0
_LEAST_SHOWN = 2.0
_OFF_THE_LINE_AFTER_MS = 30 * MINUTE
# Rain, and air that is cooler at the span than at its station, explain this much.
_BELOW_AIR_K = 8.0
# The load is compared with the readings over this long, once it has varied by this share.
_COMPARED_OVER_MS = 3 * HOUR
_COMPARED_FOR_AT_LEAST_MS = 45 * MINUTE
_LEAST_VARIATION = 0.2
# Kelvin shown for each kelvin of the model's. In three times the wind a sound sensor shows 0.5.
_IGNORES_BELOW = 0.2
_FOLLOWS_ABOVE = 0.4


@inlined
def is_off_the_line(past: SensorPast) -> bool:
    """Return whether a sensor has shown no load's heat, is below the air, or ignores the load."""
    shows_no_load = past["cool_for"] >= _OFF_THE_LINE_AFTER_MS
    return bool(shows_no_load or past["is_below_air"] > 0 or past["ignores_load"] > 0)


@inlined
def may_be_loose(accuracy_k: float, readings: SensorReadings, n: int) -> bool:
    """Return whether a sensor that is not on the line could have given reading `n`."""
    without_load_c = readings.copies.coolest[n, UNLOADED]
    if readings.is_clamp[n]:
        without_load_c = max(without_load_c, readings.copies.loose_c[n])
    return bool(readings.lowest_c[n] < without_load_c + _LEAST_SHOWN * accuracy_k)


@inlined
def check_attachment(
    past: SensorPast, accuracy_k: float, passed_ms: int, readings: SensorReadings, n: int
) -> None:
    """Note in a sensor's past what reading `n`, so long after the last, says of its attachment."""
    copies_c = readings.copies.coolest[n]
    least_shown_k = _LEAST_SHOWN * accuracy_k
    shown_k = readings.lowest_c[n] - copies_c[UNLOADED]
    windiest_rise_k = copies_c[WINDIEST] - copies_c[UNLOADED]
    could_show_load = readings.is_settled[n] and readings.copies.is_loaded[n]
    if shown_k >= least_shown_k:
        past["cool_for"] = 0
    elif could_show_load and windiest_rise_k >= 2 * least_shown_k:
        past["cool_for"] += passed_ms

    coldest_c = readings.copies.air_c[n] - _BELOW_AIR_K - least_shown_k
    past["is_below_air"] = 1 if readings.lowest_c[n] < coldest_c else 0

    if readings.is_settled[n] and not readings.is_shared[n]:
        rise_k = copies_c[AS_MEASURED] - copies_c[UNLOADED]
        _compare(past, passed_ms, readings.copies.load_a[n] ** 2, rise_k, shown_k)
        _judge_response(past, accuracy_k)


@inlined
def _compare(past: SensorPast, passed_ms: int, heat: float, rise_k: float, shown_k: float) -> None:
    """Add the load's square, the model's rise and the sensor's to their running statistics."""
    past["compared_for"] = past["compared_for"] * exp(-passed_ms / _COMPARED_OVER_MS) + passed_ms
    share = passed_ms / past["compared_for"]
    heat_change = heat - past["mean_heat"]
    rise_change = rise_k - past["mean_rise"]
    shown_change = shown_k - past["mean_shown"]
    past["mean_heat"] += share * heat_change
    past["mean_rise"] += share * rise_change
    past["mean_shown"] += share * shown_change
    past["heat_variance"] = (1 - share) * (past["heat_variance"] + share * heat_change**2)
    past["rise_variance"] = (1 - share) * (past["rise_variance"] + share * rise_change**2)
    past["covariance"] = (1 - share) * (past["covariance"] + share * rise_change * shown_change)


@inlined
def _judge_response(past: SensorPast, accuracy_k: float) -> None:
    """Note whether a sensor ignores the load. That stands until the load varies enough again."""
    rise_spread_k = sqrt(past["rise_variance"])
    load_has_varied = sqrt(past["heat_variance"]) >= _LEAST_VARIATION * past["mean_heat"]
    least_spread_k = max(VISIBLE_RISE * accuracy_k, _LEAST_VARIATION * past["mean_rise"])
    is_long_enough = past["compared_for"] >= _COMPARED_FOR_AT_LEAST_MS
    if is_long_enough and load_has_varied and rise_spread_k >= least_spread_k:
        response = past["covariance"] / past["rise_variance"]
        # A sheltered span does not follow the stations' wind either, but it is the hotter.
        if response < _IGNORES_BELOW and past["mean_shown"] < past["mean_rise"]:
            past["ignores_load"] = 1
        elif response > _FOLLOWS_ABOVE:
            past["ignores_load"] = 0

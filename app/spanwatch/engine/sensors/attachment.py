"""Whether a sensor is still on its conductor, judged against the air and the load.

One that has fallen off reads the air, or in the sun a little more. That looks like a strong wind.
"""

from math import exp, sqrt

from spanwatch.base.compiled import inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.sensors.copies import AS_MEASURED, UNLOADED
from spanwatch.engine.sensors.memory import Remembered
from spanwatch.engine.sensors.readings import Seen

# In accuracies: the rise from the load that shows a wind, and that which the sensor must show.
VISIBLE_RISE = 3.0
LEAST_SHOWN = 2.0
_OFF_THE_LINE_AFTER = 30 * MINUTE
# Rain, and air that is cooler at the span than at its station, explain this much.
_BELOW_AIR_K = 8.0
# The load is compared with the readings over this long, once it has varied by this share.
_COMPARED_OVER = 3 * HOUR
_COMPARED_FOR_AT_LEAST = 45 * MINUTE
_LEAST_VARIATION = 0.2
# Kelvin shown for each kelvin of the model's. In three times the wind a sound sensor shows 0.5.
_IGNORES_BELOW = 0.2
_FOLLOWS_ABOVE = 0.4


@inlined
def is_off_the_line(own: Remembered) -> bool:
    shows_no_load = own["cool_for"] >= _OFF_THE_LINE_AFTER
    return bool(shows_no_load or own["is_below_air"] > 0 or own["ignores_load"] > 0)


@inlined
def may_be_loose(accuracy: float, seen: Seen, n: int) -> bool:
    """Return whether a sensor that is not on the line could have given reading `n`."""
    floor_c = seen.copies.coolest[n, UNLOADED]
    if seen.is_clamp[n]:
        floor_c = max(floor_c, seen.copies.loose_c[n])
    return bool(seen.lowest_c[n] < floor_c + LEAST_SHOWN * accuracy)


@inlined
def check_attachment(own: Remembered, accuracy: float, passed: int, seen: Seen, n: int) -> None:
    """Take in reading `n`, which came so many milliseconds after the last."""
    copies = seen.copies.coolest[n]
    shown_k = seen.lowest_c[n] - copies[UNLOADED]
    windiest_rise_k = copies[UNLOADED - 1] - copies[UNLOADED]
    is_telling = seen.is_settled[n] and seen.copies.is_loaded[n]
    if shown_k >= LEAST_SHOWN * accuracy:
        own["cool_for"] = 0
    elif is_telling and windiest_rise_k >= 2 * LEAST_SHOWN * accuracy:
        own["cool_for"] += passed

    coldest_c = seen.copies.air_c[n] - _BELOW_AIR_K - LEAST_SHOWN * accuracy
    own["is_below_air"] = 1 if seen.lowest_c[n] < coldest_c else 0

    if seen.is_settled[n] and not seen.is_shared[n]:
        rise_k = copies[AS_MEASURED] - copies[UNLOADED]
        _compare(own, passed, seen.copies.load_a[n] ** 2, rise_k, shown_k)
        _judge_response(own, accuracy)


@inlined
def _compare(own: Remembered, passed: int, heat: float, rise_k: float, shown_k: float) -> None:
    """Bring the running means, variances and covariance up to date."""
    own["compared_for"] = own["compared_for"] * exp(-passed / _COMPARED_OVER) + passed
    share = passed / own["compared_for"]
    heat_change = heat - own["mean_heat"]
    rise_change = rise_k - own["mean_rise"]
    shown_change = shown_k - own["mean_shown"]
    own["mean_heat"] += share * heat_change
    own["mean_rise"] += share * rise_change
    own["mean_shown"] += share * shown_change
    own["heat_variance"] = (1 - share) * (own["heat_variance"] + share * heat_change**2)
    own["rise_variance"] = (1 - share) * (own["rise_variance"] + share * rise_change**2)
    own["covariance"] = (1 - share) * (own["covariance"] + share * rise_change * shown_change)


@inlined
def _judge_response(own: Remembered, accuracy: float) -> None:
    """A verdict stands until the load has varied enough to give another."""
    rise_spread_k = sqrt(own["rise_variance"])
    load_has_varied = sqrt(own["heat_variance"]) >= _LEAST_VARIATION * own["mean_heat"]
    least_spread_k = max(VISIBLE_RISE * accuracy, _LEAST_VARIATION * own["mean_rise"])
    is_long_enough = own["compared_for"] >= _COMPARED_FOR_AT_LEAST
    if is_long_enough and load_has_varied and rise_spread_k >= least_spread_k:
        response = own["covariance"] / own["rise_variance"]
        # A sheltered span does not follow the stations' wind either, but it is the hotter.
        if response < _IGNORES_BELOW and own["mean_shown"] < own["mean_rise"]:
            own["ignores_load"] = 1
        elif response > _FOLLOWS_ABOVE:
            own["ignores_load"] = 0

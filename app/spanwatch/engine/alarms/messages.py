"""What a thermal alarm says: how far over and where, how long is left, and what load is safe.

The ratings and the heat that these functions take are those of one line at one cycle.
"""

from math import floor

import numpy as np

from spanwatch.engine.alarms.kinds import Kind
from spanwatch.engine.results import LineHeat, LineRatings
from spanwatch.grid.network import Network


def thermal_message(
    network: Network, kind: Kind, is_raised: bool, ratings: LineRatings, heat: LineHeat
) -> str:
    """Return the words of an alarm that rises or clears. One that rises also says what to do."""
    if kind == "over_rating":
        finding = _load_against_rating(network, ratings)
    elif kind == "low_clearance":
        finding = _clearance(network, heat)
    else:
        finding = _temperature_against_limit(network, heat)
    return f"{finding} {_time_left(heat)} {_advice(ratings)}" if is_raised else finding


def _load_against_rating(network: Network, ratings: LineRatings) -> str:
    """Return a sentence of the load and the rating, and of what sets that if the load is over."""
    load_a = round(float(ratings.current_a))
    rating_a = floor(ratings.continuous_a)
    both = f"The load is {load_a} A and the rating is {rating_a} A"
    if load_a <= rating_a:
        return f"{both}."
    kind, name = network.element(int(ratings.limiting))
    setter = f"the clearance of span {name}" if kind == "clearance" else f"{kind} {name}"
    if ratings.override_id:
        setter = "an override"
    return f"{both}, so it is {load_a - rating_a} A over what {setter} allows."


def _clearance(network: Network, heat: LineHeat) -> str:
    """Return a sentence of the span that has the least clearance to spare."""
    spare_m = heat.clearance_margin_m
    if np.isinf(spare_m):
        return "No span has a required clearance any longer."
    side = "above" if spare_m >= 0 else "below"
    span = network.span_ids[heat.lowest_span]
    return f"Span {span} is {abs(spare_m):.2f} m {side} its required clearance."


def _temperature_against_limit(network: Network, heat: LineHeat) -> str:
    """Return a sentence of the element that is nearest its limit."""
    kind, name = network.element(int(heat.tightest))
    noun = "Span" if kind == "clearance" else kind.title()
    limit = "its limit for clearance" if kind == "clearance" else "its limit"
    side = "under" if heat.margin_k >= 0 else "over"
    temperature_c = heat.tightest_limit_c - heat.margin_k
    return (
        f"{noun} {name} is at {temperature_c:.1f} °C, {abs(heat.margin_k):.1f} K {side} {limit} of"
        f" {np.round(heat.tightest_limit_c, 1):g} °C."
    )


def _time_left(heat: LineHeat) -> str:
    """Return a sentence of how long the line takes to reach its limit."""
    if heat.margin_k < 0:
        return "No time is left."
    if np.isinf(heat.seconds_to_limit):
        return "The line stays within its temperature limit only while this weather lasts."
    return f"The line reaches its temperature limit in {heat.seconds_to_limit / 60:.1f} min."


def _advice(ratings: LineRatings) -> str:
    """Return a sentence of the load that is safe."""
    load_a = round(float(ratings.current_a))
    safe_a = floor(ratings.continuous_a)
    if load_a > safe_a:
        return f"Reduce the load from {load_a} A to {safe_a} A or less."
    return f"Keep the load, now {load_a} A, at {safe_a} A or less."

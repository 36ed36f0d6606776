"""What a thermal alarm says: how far over and where, how long is left, and what load is safe."""

from math import floor

import numpy as np

from spanwatch.engine.alarms.kinds import Kind
from spanwatch.engine.results import LineRatings
from spanwatch.grid.network import Network


def thermal_message(network: Network, kind: Kind, raised: bool, line: LineRatings) -> str:
    """`line` is of one cycle and line."""
    if kind == "over_rating":
        finding = _load(network, line)
    else:
        finding = _clearance(network, line) if kind == "low_clearance" else _heat(network, line)
    return " ".join([finding, _time_left(line), _advice(line)]) if raised else finding


def _load(network: Network, line: LineRatings) -> str:
    amps, rating = round(float(line.current)), floor(line.continuous)
    text = f"The load is {amps} A and the rating is {rating} A"
    if amps <= rating:
        return text + "."
    noun, name = network.element(int(line.limiting))
    setter = {"override": "an override", "clearance": f"the clearance of span {name}"}
    return (
        f"{text}, so it is {amps - rating} A over what {setter.get(noun, f'{noun} {name}')} allows."
    )


def _clearance(network: Network, line: LineRatings) -> str:
    if np.isinf(spare := line.clearance_margin):
        return "No span has a required clearance any longer."
    span, side = network.span_ids[line.lowest_span], "above" if spare >= 0 else "below"
    return f"Span {span} is {abs(spare):.2f} m {side} its required clearance."


def _heat(network: Network, line: LineRatings) -> str:
    (noun, name), limit = network.element(int(line.tightest)), line.tightest_limit
    noun, why = ("span", " for clearance") if noun == "clearance" else (noun, "")
    gap = f"{abs(line.margin):.1f} K {'under' if line.margin >= 0 else 'over'}"
    return (
        f"{noun.title()} {name} is at {limit - line.margin:.1f} °C, {gap} its limit{why} of"
        f" {np.round(limit, 1):g} °C."
    )


def _time_left(line: LineRatings) -> str:
    if line.margin < 0:
        return "No time is left."
    if np.isinf(line.seconds_to_limit):
        return "The line stays within its temperature limit only while this weather lasts."
    return f"The line reaches its temperature limit in {line.seconds_to_limit / 60:.1f} min."


def _advice(line: LineRatings) -> str:
    amps, safe = round(float(line.current)), floor(line.continuous)
    if amps > safe:
        return f"Reduce the load from {amps} A to {safe} A or less."
    return f"Keep the load, now {amps} A, at {safe} A or less."

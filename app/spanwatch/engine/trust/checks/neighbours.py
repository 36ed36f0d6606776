"""A station's readings against those of the stations around it."""

from math import inf
from typing import NamedTuple

from spanwatch.base.array_types import SensorMemory
from spanwatch.base.compiled import inlined
from spanwatch.base.times import MINUTE
from spanwatch.engine.trust.checks.memory import AIR, CUPS, HORIZONTAL, SeriesPast, Verdict
from spanwatch.engine.trust.checks.rules import CheckRules
from spanwatch.engine.trust.checks.stuck import DARK_WM2

_COMPARABLE_WITHIN_MS = 30 * MINUTE
# A station is doubted once it has been unlike its neighbours for so long.
AT_ODDS_FOR_MS = 10 * MINUTE
# Neighbours vouch for a cold reading if none of them is warmer by more than this.
_VOUCH_WITHIN_K = 2.0
_COLDER_THAN_ALL_K = 8.0
_COLDER_THAN_ONE_K = 25.0
_WINDIER_THAN_TWICE_MS = 4.0
_DARKER_THAN_SHARE = 0.2
_BRIGHT_WM2 = 300.0


class Neighbours(NamedTuple):
    """Those that are believed, and have spoken lately."""

    number: int
    lowest: float
    highest: float


@inlined
def neighbours_of(memory: SensorMemory, rules: CheckRules, series: int, time: int) -> Neighbours:
    """Return what a series' neighbours say: their latest air, or their mean wind or sun."""
    number = 0
    lowest = inf
    highest = -inf
    for other in rules.neighbours[series]:
        if other < 0:
            continue
        past = memory[other]
        if (
            abs(time - past["time"]) <= _COMPARABLE_WITHIN_MS
            and past["verdict"] == Verdict.BELIEVED
        ):
            value = past["value"] if rules.quantity[series] == AIR else past["recent_mean"]
            number += 1
            lowest = min(lowest, value)
            highest = max(highest, value)
    return Neighbours(number, lowest, highest)


@inlined
def vouch_for(neighbours: Neighbours, celsius: float) -> bool:
    """Return whether there are neighbours, and all are about as cold as this or colder."""
    return neighbours.number > 0 and celsius > neighbours.highest - _VOUCH_WITHIN_K


@inlined
def is_at_odds(past: SeriesPast, quantity: int, neighbours: Neighbours) -> bool:
    """Return whether a station is colder, windier or darker than all its neighbours.

    One neighbour alone is weak evidence. A station that is doubted already must come halfway back.
    """
    is_doubted = past["at_odds_for"] >= AT_ODDS_FOR_MS
    are_several = neighbours.number > 1
    if quantity == CUPS:
        excess_ms = past["recent_mean"] - 2 * neighbours.highest
        if is_doubted:
            return bool(excess_ms > _WINDIER_THAN_TWICE_MS / 2)
        return bool(are_several and excess_ms > _WINDIER_THAN_TWICE_MS)

    if quantity == HORIZONTAL:
        too_dark_wm2 = _DARKER_THAN_SHARE * neighbours.lowest
        if is_doubted:
            return bool(neighbours.lowest > DARK_WM2 and past["recent_mean"] < 2 * too_dark_wm2)
        are_bright = are_several and neighbours.lowest > _BRIGHT_WM2
        return bool(are_bright and past["recent_mean"] < too_dark_wm2)

    colder_by_k = neighbours.lowest - past["last_plausible"]
    if is_doubted:
        return bool(colder_by_k > _COLDER_THAN_ALL_K / 2)
    return bool(colder_by_k > (_COLDER_THAN_ALL_K if are_several else _COLDER_THAN_ONE_K))

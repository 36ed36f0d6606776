"""Alarms, each with one threshold to rise and an easier one to clear."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Mask, Times
from spanwatch.base.arrays import take
from spanwatch.engine.results import Flag, LineRatings
from spanwatch.engine.trust.stage import Trusted
from spanwatch.engine.trust.troubles import Troubles, doubt_message, loss_message
from spanwatch.grid.network import Network

Kind: TypeAlias = Literal[
    "near_limit", "over_temperature", "over_rating", "limit_predicted", "feed_lost",
    "sensor_doubted", "low_clearance", "trolie_realtime_failed", "trolie_forecast_failed",
]  # fmt: skip
Severity: TypeAlias = Literal["warning", "critical"]
SEVERITY: dict[Kind, Severity] = {
    "near_limit": "warning",
    "over_temperature": "critical",
    "over_rating": "critical",
    "limit_predicted": "warning",
    "feed_lost": "warning",
    "sensor_doubted": "warning",
    "low_clearance": "warning",
}
# The kinds that the engine raises. The others are the whole service's.
KINDS = list(SEVERITY)
SEVERITY |= {"trolie_realtime_failed": "critical", "trolie_forecast_failed": "warning"}
# Stands for a line's id in the alarms of the whole service.
SERVICE = "_service"
_CLEARANCE_HYSTERESIS_M = 0.1
_ALL_CLEAR = {"feed_lost": "Every feed is back.", "sensor_doubted": "No sensor is in doubt."}


class AlarmEvent(NamedTuple):
    time: int
    line: str
    kind: Kind
    raised: bool
    message: str


class Alarms(NamedTuple):
    active: Mask  # kinds by lines
    named: Troubles  # of the last cycle


def no_alarms(network: Network) -> Alarms:
    none = np.empty(0, np.int64)
    active = np.zeros((len(KINDS), len(network.grid.lines)), bool)
    return Alarms(active, Troubles(none, none, none, none > 0))


def review_alarms(
    alarms: Alarms, trusted: Trusted, times: Times, lines: LineRatings
) -> tuple[Alarms, list[AlarmEvent]]:
    """The alarms now, and what changed.

    A new loss or doubt replaces the alarm that stands, so that an acknowledgement cannot hide it.
    """
    evidence, troubles, network = trusted.evidence, trusted.troubles, trusted.evidence.network
    troubled, renewed = np.zeros((2, times.size, *alarms.active.shape), bool)
    kind_of = np.where(troubles.doubted, KINDS.index("sensor_doubted"), KINDS.index("feed_lost"))
    troubled[troubles.cycle, kind_of, troubles.line] = True
    new = _are_new(troubles, alarms.named, len(evidence.lookup.series.names))
    renewed[troubles.cycle[new], kind_of[new], troubles.line[new]] = True
    rises, clears = troubled, ~troubled
    for kind, (rise, clear) in _thermal_signals(network, lines).items():
        rises[:, KINDS.index(kind)], clears[:, KINDS.index(kind)] = rise, clear
    # Each alarm is in the state that its latest signal gave it.
    rises, clears = np.r_[alarms.active[None], rises], np.r_[~alarms.active[None], clears]
    cycles = np.arange(len(rises))[:, None, None]
    state = np.take_along_axis(rises, np.maximum.accumulate((rises | clears) * cycles), axis=0)

    events, place = [], troubles.cycle * len(network.grid.lines) + troubles.line
    for cycle, number, line in np.argwhere((state[1:] != state[:-1]) | renewed).tolist():
        kind, raised = KINDS[number], bool(state[cycle + 1, number, line])
        about = int(times[cycle]), network.grid.lines[line].id, kind
        if kind not in _ALL_CLEAR:
            message = _thermal_message(network, kind, take(lines, (cycle, line)))
        elif raised:
            if state[cycle, number, line]:
                events.append(AlarmEvent(*about, False, "A new alarm replaces this one."))
            here = cycle * len(network.grid.lines) + line
            own = take(troubles, slice(*np.searchsorted(place, [here, here + 1])))
            if kind == "feed_lost":
                message = loss_message(evidence, own.series[~own.doubted])
            else:
                message = doubt_message(evidence, own.series[own.doubted], about[0])
        else:
            message = _ALL_CLEAR[kind]
        events.append(AlarmEvent(*about, raised, message))
    return Alarms(state[-1], take(troubles, troubles.cycle == times.size - 1)), events


def _are_new(troubles: Troubles, before: Troubles, series: int) -> Mask:
    """Which were not there at the cycle before theirs."""
    cycle, line, number, doubted = map(np.concatenate, zip(before, troubles, strict=True))
    cycle[: before.cycle.size] = -1
    each_cycle = 2 * series * (line.max(initial=0) + 1)
    key = cycle * each_cycle + 2 * (line * series + number) + doubted
    return ~np.isin(key[before.cycle.size :] - each_cycle, key)


def _thermal_signals(network: Network, lines: LineRatings) -> dict[Kind, tuple[Mask, Mask]]:
    """For each kind, where it must rise and where it may clear."""
    rules = network.grid.alarms
    # An assumed load says nothing about the line: it neither raises nor clears a thermal alarm.
    known = lines.flags & (Flag.CURRENT_ASSUMED | Flag.CALCULATION_FAILED) == 0
    margin, minutes, load = lines.margin, lines.seconds_to_limit / 60, lines.current
    eased = 1 - rules.hysteresis_percent / 100
    # When a hold runs out, an assumed wind may cool the line on paper. That is no all-clear,
    # and nor is a temperature that is on its way back to the limit.
    assumed = lines.flags & (Flag.WIND_MISSING | Flag.AIR_TEMPERATURE_MISSING) > 0
    may_clear = np.isinf(minutes) & (~assumed | (load <= lines.calm))
    signals: dict[Kind, tuple[Mask, Mask]] = {
        "near_limit": (
            margin <= rules.near_limit_k,
            margin > rules.near_limit_k + rules.hysteresis_k,
        ),
        "over_temperature": (margin < 0, (margin > rules.hysteresis_k) & may_clear),
        "low_clearance": (
            lines.clearance_margin <= rules.low_clearance_m,
            lines.clearance_margin > rules.low_clearance_m + _CLEARANCE_HYSTERESIS_M,
        ),
        "over_rating": (load > lines.continuous, load <= eased * lines.continuous),
        "limit_predicted": (
            minutes <= rules.predicted_minutes,
            # A load just under the rating never reaches the limit, but the next lull changes that.
            (minutes > 2 * rules.predicted_minutes)
            & (np.isfinite(minutes) | (load <= eased * lines.instantaneous)),
        ),
    }
    return {kind: (rise & known, clear & known) for kind, (rise, clear) in signals.items()}


def _thermal_message(network: Network, kind: Kind, line: LineRatings) -> str:
    if kind == "over_rating":
        return f"The load is {line.current:.0f} A and the rating is {line.continuous:.0f} A."
    if kind == "low_clearance":
        if np.isinf(spare := line.clearance_margin):
            return "No span has a required clearance any longer."
        span, side = network.span_ids[line.lowest_span], "above" if spare >= 0 else "below"
        return f"Span {span} is {abs(spare):.2f} m {side} its required clearance."
    if kind == "limit_predicted":
        if np.isinf(line.seconds_to_limit):
            return f"At {line.current:.0f} A the line stays within its temperature limit."
        minutes = line.seconds_to_limit / 60
        return (
            f"At {line.current:.0f} A the line reaches its temperature limit in {minutes:.1f} min."
        )
    (noun, name), limit = network.element(int(line.tightest)), line.tightest_limit
    noun, why = ("span", ", for clearance") if noun == "clearance" else (noun, "")
    celsius, limit = limit - line.margin, np.round(limit, 1)
    return f"{noun.title()} {name} is at {celsius:.1f} °C and its limit is {limit:g} °C{why}."

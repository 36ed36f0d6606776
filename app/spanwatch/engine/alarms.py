"""Alarms, each with one threshold to rise and an easier one to clear."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Flag, LineRatings
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array, take

Kind: TypeAlias = Literal[
    "near_limit", "over_temperature", "over_rating", "limit_predicted", "feed_lost",
    "trolie_realtime_failed", "trolie_forecast_failed",
]  # fmt: skip
Severity: TypeAlias = Literal["warning", "critical"]
SEVERITY: dict[Kind, Severity] = {
    "near_limit": "warning",
    "over_temperature": "critical",
    "over_rating": "critical",
    "limit_predicted": "warning",
    "feed_lost": "warning",
}
# The kinds that the engine raises. The others are the whole service's.
KINDS = list(SEVERITY)
SEVERITY |= {"trolie_realtime_failed": "critical", "trolie_forecast_failed": "warning"}
# Stands for a line's id in the alarms of the whole service.
SERVICE = "_service"


class AlarmEvent(NamedTuple):
    time: int
    line: str
    kind: Kind
    raised: bool
    message: str


def review_alarms(
    network: Network,
    active: Array,
    times: Array,
    overdue: Array,
    seen: Observation,
    lines: LineRatings,
) -> tuple[Array, list[AlarmEvent]]:
    """The alarms now active, kinds by lines, and what changed.

    `overdue` marks the cycles by which every feed should have spoken at least once.
    """
    rules, first_zones = network.grid.alarms, network.zones.first_of_line
    has_station = network.zones.stations[:, 0] >= 0
    never_heard = overdue[:, None] & has_station & (seen.air.station < 0)
    weather_lost = seen.air.lost | seen.wind.lost | never_heard
    current_lost = (seen.current_lost | overdue[:, None] & ~seen.current_measured)[:, first_zones]
    lost = np.logical_or.reduceat(weather_lost, first_zones, axis=1) | current_lost
    # An assumed load says nothing about the line: it neither raises nor clears a thermal alarm.
    known = lines.flags & (Flag.CURRENT_ASSUMED | Flag.CALCULATION_FAILED) == 0
    margin, minutes, load = lines.margin, lines.seconds_to_limit / 60, lines.current
    eased = 1 - rules.hysteresis_percent / 100
    rises_and_clears = {
        "near_limit": (
            margin <= rules.near_limit_k,
            margin > rules.near_limit_k + rules.hysteresis_k,
        ),
        "over_temperature": (margin < 0, margin > rules.hysteresis_k),
        "over_rating": (load > lines.continuous, load <= eased * lines.continuous),
        "limit_predicted": (
            minutes <= rules.predicted_minutes,
            # A load just under the rating never reaches the limit, but the next lull changes that.
            (minutes > 2 * rules.predicted_minutes)
            & (np.isfinite(minutes) | (load <= eased * lines.instantaneous)),
        ),
    }
    signals = [rises_and_clears[kind] & known for kind in KINDS[:-1]] + [np.array([lost, ~lost])]
    rises, clears = np.moveaxis(np.array(signals), 0, 2)
    # Each alarm is in the state that its latest signal gave it.
    rises, clears = np.r_[active[None], rises], np.r_[~active[None], clears]
    cycles = np.arange(len(rises))[:, None, None]
    state = np.take_along_axis(rises, np.maximum.accumulate((rises | clears) * cycles), axis=0)

    events = []
    for cycle, number, line in np.argwhere(state[1:] != state[:-1]).tolist():
        kind, raised = KINDS[number], bool(state[cycle + 1, number, line])
        if kind != "feed_lost":
            message = _thermal_message(network, kind, take(lines, (cycle, line)))
        elif raised:
            zones = np.flatnonzero(weather_lost[cycle] & (network.zones.line == line))
            message = _loss_message(
                network, zones, take(seen, (cycle, zones)), current_lost[cycle, line]
            )
        else:
            message = "Every feed is back."
        events.append(
            AlarmEvent(int(times[cycle]), network.grid.lines[line].id, kind, raised, message)
        )
    return state[-1], events


def _thermal_message(network: Network, kind: Kind, line: LineRatings) -> str:
    if kind == "over_rating":
        return f"The load is {line.current:.0f} A and the rating is {line.continuous:.0f} A."
    if kind == "limit_predicted":
        if np.isinf(line.seconds_to_limit):
            return f"At {line.current:.0f} A the line stays within its temperature limit."
        minutes = line.seconds_to_limit / 60
        return (
            f"At {line.current:.0f} A the line reaches its temperature limit in {minutes:.1f} min."
        )
    (noun, name), limit = network.element(int(line.tightest)), line.tightest_limit
    return (
        f"{noun.title()} {name} is at {limit - line.margin:.1f} °C and its limit is {limit:g} °C."
    )


def _loss_message(network: Network, zones: Array, seen: Observation, current_lost: bool) -> str:
    parts = ["current"] if current_lost else []
    for name, source in (("air temperature", seen.air), ("wind", seen.wind)):
        stations = np.unique(network.zones.stations[zones, 0][source.lost | (source.station < 0)])
        if stations.size:
            parts.append(f"{name} from " + ", ".join(network.grid.stations[s].id for s in stations))
    return f"No fresh {'; no fresh '.join(parts)}."

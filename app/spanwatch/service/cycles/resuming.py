"""Taking up a region's stored state, after a start, a change of leader or an edit of the grid."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from spanwatch.base.times import MINUTE
from spanwatch.engine import snapshot
from spanwatch.engine.alarms.kinds import AlarmEvent
from spanwatch.engine.stage import State
from spanwatch.engine.step import Engine
from spanwatch.grid.network import Network
from spanwatch.store import alarms, ratings, readings

# A line that has come from another region takes up its state there, if that is no older than this.
_HANDED_OVER_WITHIN_MS = 15 * MINUTE


class StoredSnapshot(NamedTuple):
    time: int
    data: bytes


class Resumed(NamedTuple):
    state: State  # with no alarm active
    earliest_cycle: int  # the earliest time that its next cycle may have


def own_snapshot(connection: Connection, region: str) -> StoredSnapshot | None:
    """Return the snapshot of a region's last cycle, if it has had one."""
    found = ratings.load_snapshot(connection, snapshot_name(region))
    return StoredSnapshot(*found) if found else None


def snapshot_name(region: str) -> str:
    """Return the name under which a region's state is stored."""
    return f"engine/{region}"


def resumed(
    connection: Connection, engine: Engine, own: StoredSnapshot | None, now: int, oldest: int
) -> Resumed:
    """Return the state to go on from: a stored one no older than `oldest`, or else a new one.

    A new one begins with the first reading that waits for a cycle.
    """
    usable = [own] if own and own.time >= oldest else []
    if own is None or not snapshot.is_of_this_grid(engine, own.data):
        since = usable[0].time - _HANDED_OVER_WITHIN_MS if usable else oldest
        for time, data in ratings.load_snapshots(connection, "engine", since):
            if snapshot.knows_a_span(engine, data):
                usable.append(StoredSnapshot(time, data))
    if usable:
        time = usable[0].time
        recent = [each.data for each in usable if each.time >= time - _HANDED_OVER_WITHIN_MS]
        each_once = dict.fromkeys(recent)
        return Resumed(snapshot.restore(engine, *each_once), earliest_cycle=time + 1)

    first_waiting, _, _ = readings.waiting_range(connection, engine.network.regions[0])
    first_cycle = min(max(first_waiting or now, oldest), now)
    if own is None:
        return Resumed(engine.start(first_cycle), first_cycle)
    return Resumed(snapshot.after_a_gap(engine, own.data, first_cycle), first_cycle)


def close_removed_lines(
    connection: Connection, whole: Network, active: Sequence[AlarmEvent], now: int
) -> None:
    """Clear the alarms and the retained ratings of lines that the grid no longer has.

    The grid's first region does this, and also sends what a removed region left unsent.
    """
    region = whole.regions[0]
    alarms.adopt_unsent(connection, region, whole.regions)
    cleared = [
        AlarmEvent(now, alarm.line, alarm.kind, False, "The line has left the grid.")
        for alarm in active
        if alarm.line not in whole.line_index
    ]
    alarms.record(connection, region, cleared)
    # An empty payload deletes a retained message.
    removed = ratings.drop_states(connection, whole.line_index)
    alarms.enqueue(connection, region, [(f"ratings/{line}", "") for line in removed])

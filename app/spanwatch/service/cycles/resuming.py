"""Taking up a region's stored state, after a start, a change of leader or an edit of the grid.

The engine is deterministic. So the state of the last cycle is that of the checkpoint, after the
logged steps have been taken again under the grid that they had.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from spanwatch.base.times import MINUTE
from spanwatch.engine import snapshot
from spanwatch.engine.alarms.kinds import AlarmEvent
from spanwatch.engine.stage import State
from spanwatch.engine.step import Engine
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.store import alarms, checkpoints, grids, inbox, line_states, snapshots
from spanwatch.store.checkpoints import Checkpoint
from spanwatch.store.database import Database

# A line that has come from another region takes up its state there, if that is no older than this.
_HANDED_OVER_WITHIN_MS = 15 * MINUTE
# The record of a region's last cycle has its time. An earlier release kept the state in it too.
_LAST_CYCLE = "engine/"
_BEFORE_AN_EDIT = "engine before an edit/"


class StoredSnapshot(NamedTuple):
    time: int
    data: bytes


class Resumed(NamedTuple):
    state: State
    earliest_cycle: int  # the earliest time that its next cycle may have
    last_cycle: int | None  # the time of the region's last in the store
    replayed_steps: int | None = None  # None unless it follows from the checkpoint by replay alone
    before_edit: StoredSnapshot | None = None  # the region's last state, if that had another grid


class _Stored(NamedTuple):
    """A region's last state, in either of its two forms."""

    region: str
    time: int
    content: bytes | Checkpoint


def last_cycle_name(region: str) -> str:
    """Return the name under which the time of a region's last cycle is stored."""
    return _LAST_CYCLE + region


def keep_for_other_regions(connection: Connection, region: str, old: StoredSnapshot) -> None:
    """Store a region's state from before an edit, for a region that has taken one of its lines."""
    snapshots.keep(connection, _BEFORE_AN_EDIT + region, old.time, old.data)


def resumed(database: Database, engine: Engine, now: int, oldest: int) -> Resumed:
    """Return the state to go on from: a stored one no older than `oldest`, or else a new one."""
    with database.reading_at_one_moment() as connection:
        stored = _stored(connection, last_cycle_name(engine.network.regions[0]))
    if stored is None:
        return _from_snapshots(database, engine, None, now, oldest)

    checkpoint = stored.content
    if isinstance(checkpoint, bytes) or checkpoint.grid_version != engine.network.version:
        return _from_snapshots(database, engine, _as_snapshot(database, stored), now, oldest)
    state = _replayed(engine, checkpoint)
    if stored.time < oldest:
        return _afresh(database, engine, state, now, oldest)
    return Resumed(state, stored.time + 1, stored.time, len(checkpoint.later_steps))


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
    removed = line_states.drop_others(connection, whole.line_index)
    alarms.enqueue(connection, region, [(f"ratings/{line}", "") for line in removed])


def _from_snapshots(
    database: Database, engine: Engine, own: StoredSnapshot | None, now: int, oldest: int
) -> Resumed:
    """Return the state from the region's own snapshot, and any that has lines which are now its."""
    is_edited = own is not None and not snapshot.is_of_this_grid(engine, own.data)
    usable = [own] if own and own.time >= oldest else []
    if own is None or is_edited:
        since = usable[0].time - _HANDED_OVER_WITHIN_MS if usable else oldest
        usable += _others_with_our_spans(database, engine, since)
    if not usable:
        old = snapshot.restore(engine, own.data) if own else None
        return _afresh(database, engine, old, now, oldest)

    time = usable[0].time
    recent = [each.data for each in usable if each.time >= time - _HANDED_OVER_WITHIN_MS]
    each_once = dict.fromkeys(recent)
    return Resumed(
        state=snapshot.restore(engine, *each_once),
        earliest_cycle=time + 1,
        last_cycle=own.time if own else None,
        before_edit=own if is_edited else None,
    )


def _afresh(
    database: Database, engine: Engine, old: State | None, now: int, oldest: int
) -> Resumed:
    """Return a new state from the first reading that waits, with what still holds of an old one."""
    with database.reading() as connection:
        first_waiting, _, _ = inbox.waiting_range(connection, engine.network.regions[0])
    first_cycle = min(max(first_waiting or now, oldest), now)
    new = engine.start(first_cycle)
    if old is None:
        return Resumed(new, first_cycle, last_cycle=None)
    return Resumed(engine.after_a_gap(old, new), first_cycle, last_cycle=old.time)


def _others_with_our_spans(database: Database, engine: Engine, since: int) -> list[StoredSnapshot]:
    """Return the other states that are no older than a time and know a span, the newest first."""
    own_name = last_cycle_name(engine.network.regions[0])
    found = []
    with database.reading_at_one_moment() as connection:
        for name, time in snapshots.times(connection).items():
            is_a_state = name.startswith((_LAST_CYCLE, _BEFORE_AN_EDIT))
            if not is_a_state or name == own_name or time < since:
                continue
            _, whole = snapshots.load(connection, name) or (time, b"")
            archive = whole or checkpoints.grid_part(connection, name.removeprefix(_LAST_CYCLE))
            if snapshot.knows_a_span(engine, archive) and (stored := _stored(connection, name)):
                found.append(stored)
    found.sort(key=lambda stored: stored.time, reverse=True)
    return [_as_snapshot(database, stored) for stored in found]


def _stored(connection: Connection, name: str) -> _Stored | None:
    """Return the state that is stored under a name, if any is."""
    if (found := snapshots.load(connection, name)) is None:
        return None
    time, whole = found
    region = name.partition("/")[2]
    return _Stored(region, time, whole or checkpoints.load(connection, region))


def _as_snapshot(database: Database, stored: _Stored) -> StoredSnapshot:
    """Return a stored state as one snapshot. Steps are replayed by an engine of their own grid."""
    checkpoint = stored.content
    if isinstance(checkpoint, bytes):
        return StoredSnapshot(stored.time, checkpoint)
    if not checkpoint.later_steps:
        whole = snapshot.joined(checkpoint.changing_part, checkpoint.grid_part)
        return StoredSnapshot(stored.time, whole)
    with database.reading() as connection:
        grid = Grid.model_validate_json(grids.content(connection, checkpoint.grid_version) or b"")
    engine = Engine(Network(grid, version=checkpoint.grid_version).part(stored.region))
    return StoredSnapshot(stored.time, snapshot.save(engine, _replayed(engine, checkpoint)))


def _replayed(engine: Engine, checkpoint: Checkpoint) -> State:
    """Return the state after a checkpoint's later steps, whose results are stored already."""
    with checkpoint.changing_part as archive:  # closed, to free its memory
        state = snapshot.restore(engine, snapshot.joined(archive, checkpoint.grid_part))
    for step in checkpoint.later_steps:
        state, _ = engine.step(state, step.readings, step.times, step.overrides, step.forecast_air)
    return state

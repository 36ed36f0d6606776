"""Saving the engine's state now and then, beside the cycles and not in their way."""

from contextlib import nullcontext
from threading import Lock
from typing import NamedTuple

from sqlalchemy import Connection

from spanwatch.engine import snapshot
from spanwatch.engine.stage import State
from spanwatch.engine.step import Engine
from spanwatch.store import checkpoints
from spanwatch.store.checkpoints import PartWriter
from spanwatch.store.database import Database
from spanwatch.store.leadership import LeaderLock

# A recovery takes the steps since the checkpoint again, so these bound how long it lasts.
_MOST_STEPS = 5
_MOST_WORK_MS = 30_000


class _Progress(NamedTuple):
    steps: int
    work_ms: int  # that they took


class Checkpointer:
    """The checkpoints of one region, on one version of the grid."""

    def __init__(
        self, engine: Engine, region: str, database: Database, leader_lock: LeaderLock
    ) -> None:
        """Begin with nothing to save."""
        self._engine = engine
        self._region = region
        self._database = database
        self._leader_lock = leader_lock
        self._saving = Lock()
        self._saved = _Progress(0, 0)
        self._committed = _Progress(0, 0)
        # Replaced as one, as another thread reads it.
        self._latest: tuple[State, _Progress] | None = None

    def note_replay(self, steps: int) -> None:
        """Count the steps that another process logged after the checkpoint."""
        self._committed = self._committed._replace(steps=self._committed.steps + steps)
        self._latest = None

    def note_step(self, state: State, work_ms: int) -> None:
        """Count a step that has been committed, and keep the state after it for saving."""
        before = self._committed
        self._committed = _Progress(before.steps + 1, before.work_ms + work_ms)
        self._latest = state, self._committed

    def save_first(self, connection: Connection, state: State) -> None:
        """Save a state that no replay would reach, in the transaction of its cycle."""
        parts = PartWriter(lambda: nullcontext(connection), self._region, state.time)
        snapshot.write_changing_part(self._engine, state, parts)
        parts.store_part()
        version = self._engine.network.version
        of_grid = snapshot.grid_part(self._engine)
        checkpoints.adopt_first(connection, self._region, state.time, version, of_grid)

    def save_if_due(self) -> None:
        """Save the latest state, if a replay to it would take too long."""
        self._save_after(_MOST_STEPS)

    def save_now(self) -> None:
        """Save the latest state, unless that is saved already."""
        self._save_after(1)

    def _save_after(self, least_steps: int) -> None:
        """Save the latest state if it is so many steps, or much work, past the checkpoint."""
        with self._saving:
            if (latest := self._latest) is None:
                return
            state, progress = latest
            has_enough_steps = progress.steps - self._saved.steps >= least_steps
            if not has_enough_steps and progress.work_ms - self._saved.work_ms < _MOST_WORK_MS:
                return
            # Not through the leader's session, which the cycles need meanwhile.
            parts = PartWriter(self._database.writing, self._region, state.time)
            snapshot.write_changing_part(self._engine, state, parts)
            parts.store_part()
            with self._leader_lock.writing() as connection:
                checkpoints.adopt_next(connection, self._region, state.time)
            self._saved = progress

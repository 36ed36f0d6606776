"""The engine's state as bytes, which a changed grid and a later release can both take up.

The format is numpy's archive of named arrays. Each stage saves and restores its own, and
`snapshot_migrations` brings an earlier release's to the present names.
"""

from io import BytesIO

import numpy as np

from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import NamedArrays, SavedState
from spanwatch.engine.snapshot_migrations import migrated
from spanwatch.engine.stage import Clock, State, started_state
from spanwatch.engine.step import Engine

# Readings that were on their way at a crash arrive late, and are tracked from this far back.
_REWIND_MS = 2 * MINUTE


def save(engine: Engine, state: State) -> bytes:
    """Return the state as a snapshot. Of its checkpoints, that keeps the last and one earlier."""
    checkpoints = state.clock.checkpoints
    old_enough = checkpoints[checkpoints <= state.time - _REWIND_MS]
    earlier_time = old_enough[-1] if old_enough.size else checkpoints[0]
    clock = Clock(state.clock.started, np.unique([earlier_time, state.time]))

    arrays = engine.setup.identities.arrays()
    arrays |= {"started": clock.started, "earlier_time": clock.earliest, "time": clock.time}
    for stage in engine.stages:
        own = stage.save(state.of(type(stage)), clock)
        assert arrays.keys().isdisjoint(own), f"{type(stage).__name__} uses another's names"
        arrays |= own
    buffer = BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def restore(engine: Engine, snapshot: bytes, *of_other_regions: bytes) -> State:
    """Return the state at the time of a snapshot, with no alarm active.

    A line may have come from another region. The latest snapshot that knows a thing gives it, and
    a span that none knows starts at steady state.
    """
    identities = engine.setup.identities
    own = SavedState(_opened(snapshot), identities, is_own=True)
    others = [SavedState(_opened(each), identities, is_own=False) for each in of_other_regions]
    clock = Clock(int(own["started"]), np.unique([own["earlier_time"], own.time]))

    state = started_state(engine.stages, clock)
    for saved in sorted([*others, own], key=lambda each: each.time):
        for stage in engine.stages:
            state = state.replacing(type(stage), stage.restore(state.of(type(stage)), saved))
    return state


def after_a_gap(engine: Engine, snapshot: bytes, first_cycle: int) -> State:
    """Return a new state, with only what still holds of a snapshot that is too old to go on."""
    old = restore(engine, snapshot)
    state = engine.start(first_cycle)
    for stage in engine.stages:
        kept = stage.after_a_gap(state.of(type(stage)), old.of(type(stage)))
        state = state.replacing(type(stage), kept)
    return state


def is_of_this_grid(engine: Engine, snapshot: bytes) -> bool:
    """Return whether a snapshot was saved under the very grid that the engine has."""
    return bool(np.load(BytesIO(snapshot))["grid_version"] == engine.network.version)


def knows_a_span(engine: Engine, snapshot: bytes) -> bool:
    """Return whether a snapshot has any of the engine's spans."""
    saved_spans = np.load(BytesIO(snapshot))["spans"]
    return bool(np.isin(engine.setup.identities.spans, saved_spans).any())


def _opened(snapshot: bytes) -> NamedArrays:
    """Return a snapshot's arrays under their present names."""
    return migrated(dict(np.load(BytesIO(snapshot), allow_pickle=False)))

"""The engine's state as bytes, which a changed grid and a later release can both take up.

The format is numpy's archive of named arrays. Each stage saves and restores its own, and
`snapshot_migrations` brings an earlier release's to the present names. Nothing is rounded, so under
the same grid a restored state gives the very results that the saved one would have.

The arrays that change only with the grid can be archived apart, and so be stored once.
"""

from io import BytesIO
from typing import Any
from zipfile import ZipFile

import numpy as np

from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import NamedArrays, SavedState
from spanwatch.engine.snapshot_migrations import migrated
from spanwatch.engine.stage import Clock, State, started_state
from spanwatch.engine.step import Engine

# An edit may take feeds away, and tracking the past again without them could cool a conductor. So
# a late reading then reaches only this far back, which serves those that were on their way.
_REWIND_AFTER_AN_EDIT_MS = 2 * MINUTE


def save(engine: Engine, state: State) -> bytes:
    """Return the state as a whole snapshot."""
    archive = BytesIO()
    write_changing_part(engine, state, archive)
    return joined(archive, grid_part(engine))


def grid_part(engine: Engine) -> bytes:
    """Return an archive of the arrays that all this grid's snapshots share."""
    arrays = engine.setup.identities.arrays()
    for stage in engine.stages:
        arrays |= stage.grid_arrays()
    archive = BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    return archive.getvalue()


def write_changing_part(engine: Engine, state: State, file: Any) -> None:
    """Write an archive of the state's own arrays to a binary file, which need not be seekable."""
    clock = state.clock
    arrays: NamedArrays = {"started": clock.started, "time": clock.time}
    arrays["checkpoint_times"] = clock.checkpoints
    for stage in engine.stages:
        own = stage.save(state.of(type(stage)), clock)
        assert arrays.keys().isdisjoint(own), f"{type(stage).__name__} uses another's names"
        arrays |= own
    np.savez(file, allow_pickle=False, **arrays)


def joined(changing_part: BytesIO, of_grid: bytes) -> bytes:
    """Return the whole snapshot, having added the grid's part to the other."""
    with ZipFile(changing_part, "a") as whole, ZipFile(BytesIO(of_grid)) as shared:
        for name in shared.namelist():
            whole.writestr(name, shared.read(name))
    return changing_part.getvalue()


def restore(engine: Engine, snapshot: bytes, *of_other_regions: bytes) -> State:
    """Return the state at the time of a snapshot.

    A line may have come from another region. The latest snapshot that knows a thing gives it, and
    a span that none knows starts at steady state.
    """
    identities = engine.setup.identities
    own = SavedState(_opened(snapshot), identities, is_own=True)
    others = [SavedState(_opened(each), identities, is_own=False) for each in of_other_regions]
    checkpoints = own["checkpoint_times"]
    if not own.is_of_this_grid:
        old_enough = checkpoints[checkpoints <= own.time - _REWIND_AFTER_AN_EDIT_MS]
        checkpoints = np.unique([old_enough[-1] if old_enough.size else checkpoints[0], own.time])

    state = started_state(engine.stages, Clock(int(own["started"]), checkpoints))
    for saved in sorted([*others, own], key=lambda each: each.time):
        for stage in engine.stages:
            state = state.replacing(type(stage), stage.restore(state.of(type(stage)), saved))
    return state


def is_of_this_grid(engine: Engine, snapshot: bytes) -> bool:
    """Return whether a snapshot was saved under the very grid that the engine has."""
    return bool(np.load(BytesIO(snapshot))["grid_version"] == engine.network.version)


def knows_a_span(engine: Engine, archive: bytes) -> bool:
    """Return whether a snapshot, or its grid's part, has any of the engine's spans."""
    saved_spans = np.load(BytesIO(archive))["spans"]
    return bool(np.isin(engine.setup.identities.spans, saved_spans).any())


def _opened(snapshot: bytes) -> NamedArrays:
    """Return a snapshot's arrays under their present names."""
    return migrated(dict(np.load(BytesIO(snapshot), allow_pickle=False)))

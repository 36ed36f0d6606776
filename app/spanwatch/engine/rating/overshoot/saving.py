"""The overshoot limit's state as named arrays, for the engine's snapshot."""

from collections.abc import Mapping

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import Array
from spanwatch.engine.rating.overshoot.limits import OvershootState
from spanwatch.engine.rating.overshoot.reference import followed_spans
from spanwatch.grid.network import Network


def saved_overshoot(network: Network, state: OvershootState) -> dict[str, Array]:
    """Return the state's arrays under their names in a snapshot."""
    values = _by_all_spans(state) | _by_followed_spans(state)
    arrays = {name: array.astype(np.float32) for name, array in values.items()}
    return arrays | {"overshoot_followed": followed_spans(network).astype(np.int32)}


def restore_overshoot(
    network: Network, state: OvershootState, saved: Mapping[str, Array], now: Indices, then: Indices
) -> None:
    """Write into the state what a snapshot knows of its spans.

    The spans numbered `now` in this grid were numbered `then` in the snapshot. Any other span, and
    every span of a snapshot that has no overshoot limit, starts at its ceiling.
    """
    if "overshoot_followed" not in saved:
        return
    for name, array in _by_all_spans(state).items():
        array[now] = saved[name][then]

    followed_now = followed_spans(network)
    followed_then = saved["overshoot_followed"]
    in_both = np.isin(now, followed_now) & np.isin(then, followed_then)
    place_now = np.searchsorted(followed_now, now[in_both])
    place_then = np.searchsorted(followed_then, then[in_both])
    for name, array in _by_followed_spans(state).items():
        array[place_now] = saved[name][place_then]


def _by_all_spans(state: OvershootState) -> dict[str, Array]:
    return {
        "overshoot_fine_step_a": state.fine_step_a,
        "overshoot_coarse_step_a": state.coarse_step_a,
    }


def _by_followed_spans(state: OvershootState) -> dict[str, Array]:
    fields = state.references.conductor._asdict() | state.references.last_weather._asdict()
    return {f"overshoot_reference_{name}": array for name, array in fields.items()}

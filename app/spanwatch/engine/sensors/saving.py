"""The sensors' state as named arrays, and what an edit of the grid leaves of it.

A sensor that takes a gone one's place on a span is its heir. What a sensor had found when it went
without an heir is held, as a lost feed's last value is.
"""

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.arrays import Array, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.identities import Saved, hashes, matches, renumbering
from spanwatch.engine.sensors.copies import CopyHistory, unknown_copies
from spanwatch.engine.sensors.corrections import BadNews
from spanwatch.engine.sensors.stage import SensorState
from spanwatch.grid.network import Network


class SavedSensors:
    def __init__(self, network: Network, span_hashes: Array) -> None:
        self._network = network
        self._spans = span_hashes
        # A sensor that is moved to another span starts afresh.
        self._sensors = hashes(f"{s.id}/{s.line}/{s.span}" for s in network.sensors.definitions)

    def arrays(self, state: SensorState) -> dict[str, Array]:
        """Return the state's arrays under their names in a snapshot."""
        copies = state.history.copies._asdict()
        with_news = np.flatnonzero(np.any(state.last_news, axis=0))
        holding = np.flatnonzero(state.held.until)
        return {
            "sensors": self._sensors,
            "sensor_spans": self._spans[self._network.sensors.span],
            "sensor_memory": state.memory,
            "sensor_times": state.history.time,
            **{f"sensor_copies_{name}": _compact(values) for name, values in copies.items()},
            "sensor_news_spans": self._spans[with_news],
            "sensor_news": np.array(take(state.last_news, with_news)),
            "sensor_held_spans": self._spans[holding],
            "sensor_held_news": np.array(take(state.held.news, holding)),
            "sensor_held_until": state.held.until[holding],
        }

    def unknown_history(self, saved: Saved, time: Times) -> CopyHistory:
        """Return a history to restore into, with the snapshot's cycles or else this one."""
        times = saved["sensor_times"] if len(saved.get("sensors", ())) else time
        return CopyHistory(times, unknown_copies(times.size, self._sensors.size))

    def heirs(self, saved: Saved) -> Indices:
        """Return the present number of each saved sensor or of its heir, or else -1."""
        number = renumbering(self._sensors, saved.get("sensors", self._sensors[:0]))
        if "sensor_spans" not in saved:
            return number
        places = self._spans[self._network.sensors.span]
        for gone in np.flatnonzero(number < 0):
            is_new = ~np.isin(np.arange(places.size), number)
            in_its_place = np.flatnonzero(is_new & (places == saved["sensor_spans"][gone]))
            if in_its_place.size:
                number[gone] = in_its_place[0]
        return number

    def restore(self, state: SensorState, saved: Saved, line_is_unchanged: Mask) -> None:
        """Write into the state what a snapshot knows.

        On a line that has changed, a sensor keeps the shelter that it found and no credit.
        """
        if "sensors" not in saved:
            return
        network = self._network
        heirs = self.heirs(saved)
        then = np.flatnonzero(heirs >= 0)
        now = heirs[then]
        stored = saved["sensor_memory"]
        for name in set(state.memory.dtype.names or ()) & set(stored.dtype.names or ()):
            state.memory[name][now] = stored[name][then]
        changed = now[~line_is_unchanged[network.spans.line[network.sensors.span[now]]]]
        for name in ("short", "long", "proven"):
            state.memory[name][changed] = 0

        rows = np.searchsorted(saved["sensor_times"], state.history.time)
        rows = rows.clip(max=saved["sensor_times"].size - 1)
        for name, table in state.history.copies._asdict().items():
            if (values := _saved_copies(saved, name)) is not None:
                table[:, now] = values[rows][:, then]
        if "sensor_spans" in saved:
            self._restore_news(state, saved, gone_spans=saved["sensor_spans"][heirs < 0])

    def _restore_news(self, state: SensorState, saved: Saved, gone_spans: Array) -> None:
        network = self._network
        held = state.held
        now, then = matches(self._spans, saved["sensor_held_spans"])
        _put(held.news, now, saved["sensor_held_news"][:, then])
        held.until[now] = saved["sensor_held_until"][then]

        now, then = matches(self._spans, saved["sensor_news_spans"])
        _put(state.last_news, now, saved["sensor_news"][:, then])
        lines = network.spans.line[np.isin(self._spans, gone_spans)]
        left = now[np.isin(network.spans.line[now], lines)]
        still_held = np.array(take(held.news, left)) * (held.until[left] >= saved["time"])
        _put(held.news, left, np.maximum(still_held, take(state.last_news, left)))
        minutes = network.grid.quality.stale_after_minutes + network.grid.rating.hold_minutes
        held.until[left] = saved["time"] + round(minutes * MINUTE)


def _put(news: BadNews, spans: Indices, rows: Array) -> None:
    for column, values in zip(news, rows, strict=True):
        column[spans] = values


def _compact(values: Array) -> Array:
    return values.astype(np.float32) if values.dtype == float else values


def _saved_copies(saved: Saved, name: str) -> Array | None:
    """Return a field of the copies. An earlier release kept only one set of temperatures."""
    earlier = saved.get("sensor_copies") if name in ("hottest", "coolest") else None
    return saved.get(f"sensor_copies_{name}", earlier)

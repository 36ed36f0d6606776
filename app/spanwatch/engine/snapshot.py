"""The engine's state as bytes, which a changed grid and a later release can both take up.

The format is numpy's archive of named arrays. Spans, lines and series are known by a hash of their
ids, not by position. An array added later must be optional when read.
"""

from collections.abc import Iterable
from hashlib import blake2b
from io import BytesIO

import numpy as np

from spanwatch.engine.alarms import KINDS, Kind
from spanwatch.engine.series import owner_of, pack, time_of
from spanwatch.engine.step import Engine, State
from spanwatch.engine.thermal import Checkpoints
from spanwatch.engine.window import Window, forget_before
from spanwatch.physics.arrays import Array, take
from spanwatch.physics.cables.ladder import MODES
from spanwatch.times import MINUTE

# Readings that were on their way at a crash arrive late, and are tracked from this far back.
_REWIND = 2 * MINUTE


class Snapshots:
    def __init__(self, engine: Engine) -> None:
        self._engine, network = engine, engine.network
        lines = [line.id for line in network.grid.lines]
        owners = (lines[line] for line in network.spans.line.tolist())
        self._spans = _hashes(map("/".join, zip(owners, network.span_ids, strict=True)))
        self._lines = _hashes(lines)
        others = network.others
        self._cables = _hashes(
            f"{lines[others.line[n]]}/{others.names[n][1]}" for n in others.cable
        )
        self._cable_rates = others.cables.modes.rate if others.cables else np.empty((0, MODES))
        self._series = _hashes(f"{source}/{q.field}" for source, q in engine.series.names)

    def save(self, state: State) -> bytes:
        past, network = state.checkpoints, self._engine.network
        earlier = max(int((past.time <= state.time - _REWIND).sum()) - 1, 0)
        readings = forget_before(state.readings, past.time[earlier])
        buffer = BytesIO()
        np.savez(
            buffer,
            grid_version=network.version,
            time=state.time,
            started=state.started,
            spans=self._spans,
            temperature=state.checkpoints.temperature[-1],
            earlier_time=past.time[earlier],
            earlier_temperature=past.temperature[earlier].astype(np.float32),
            span_signature=network.span_signature,
            margins=np.array(state.margins, np.float32),
            cables=self._cables,
            cable_rates=self._cable_rates.astype(np.float32),
            cable_states=state.cables,
            series=self._series,
            first_time=state.first_time,
            reading_series=owner_of(readings.key),
            reading_time=time_of(readings.key),
            reading_value=readings.value,
            reading_since=readings.since,
            reading_repeats=readings.repeats,
            reading_verdict=readings.verdict,
            lines=self._lines,
            emergency_minutes=network.grid.rating.emergency_minutes,
            hold_last=state.holds.last,
            hold_cap=state.holds.cap,
            hold_until=state.holds.until,
            hold_shortfall=state.holds.shortfall,
            hour_sums=state.tally.sums,
            hour_peaks=state.tally.peaks,
            hour_recent=state.tally.recent,
        )
        return buffer.getvalue()

    def after_a_gap(self, data: bytes, first_cycle: int) -> State:
        """A new state, in which a cable keeps whatever heat it had beyond the assumed preload."""
        state, network = self._engine.start(first_cycle), self._engine.network
        if (cables := network.others.cables) is None:
            return state
        old = self.restore(data).cables
        usual = cables.steady(
            (network.others.preload * cables.nominal) ** 2, np.full(len(old), 20.0)
        )
        return state._replace(
            cables=np.where((old.sum(axis=1) > usual.sum(axis=1))[:, None], old, np.nan)
        )

    def restore(self, data: bytes) -> State:
        """Spans that the snapshot does not know start at steady state. No alarm is active."""
        saved, network = dict(np.load(BytesIO(data), allow_pickle=False)), self._engine.network
        state = self._engine.start(int(saved["started"]))
        now, then = _matches(self._spans, saved["spans"])
        past = Checkpoints(
            np.array([saved["earlier_time"], saved["time"]]), np.full((2, self._spans.size), np.nan)
        )
        past.temperature[:, now] = saved["earlier_temperature"][then], saved["temperature"][then]
        same = np.isclose(network.span_signature[now], saved["span_signature"][then], rtol=1e-4)
        for mean, stored in zip(state.margins, saved["margins"], strict=True):
            mean[now[same]] = stored[then[same]]
        unchanged = network.lowest_per_line(np.isin(np.arange(self._spans.size), now[same]))

        now, then = _matches(self._cables, saved["cables"])
        same = np.isclose(self._cable_rates[now], saved["cable_rates"][then], rtol=0.01).all(axis=1)
        state.cables[now[same]] = saved["cable_states"][then[same]]

        now, then = _matches(self._series, saved["series"])
        state.first_time[now] = saved["first_time"][then]
        renumbered = np.full(saved["series"].size, -1)
        renumbered[then] = now
        key = pack(renumbered[saved["reading_series"]], saved["reading_time"])
        readings = Window(key, *(saved[f"reading_{name}"] for name in Window._fields[1:]))

        now, then = _matches(self._lines, saved["lines"])
        for name, column in state.tally._asdict().items():
            column[..., now[unchanged[now]]] = saved[f"hour_{name}"][..., then[unchanged[now]]]
        # A duration that is new is capped at the continuous rating.
        known = {minutes: 2 + column for column, minutes in enumerate(saved["emergency_minutes"])}
        columns = [
            0,
            1,
            *(known.get(minutes, 0) for minutes in network.grid.rating.emergency_minutes),
        ]
        state.holds.last[now] = saved["hold_last"][then][:, columns]
        state.holds.cap[now] = saved["hold_cap"][then][:, columns]
        state.holds.until[now] = saved["hold_until"][then]
        same_grid = saved["grid_version"] == network.version
        state.holds.shortfall[now] = saved["hold_shortfall"][then] if same_grid else 0
        return state._replace(
            checkpoints=take(past, slice(int(past.time[0] == past.time[1]), None)),
            readings=take(readings, np.argsort(key)[(key < 0).sum() :]),
        )


def with_alarms(engine: Engine, state: State, active: Iterable[tuple[str, Kind]]) -> State:
    """The state with these alarms, each a line's id and a kind, active."""
    alarms = np.zeros_like(state.alarms)
    for line, kind in active:
        alarms[KINDS.index(kind), engine.network.line_index[line]] = True
    return state._replace(alarms=alarms)


def _hashes(names: Iterable[str]) -> Array:
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def _matches(present: Array, saved: Array) -> tuple[Array, Array]:
    _, now, then = np.intersect1d(present, saved, return_indices=True)
    return now, then

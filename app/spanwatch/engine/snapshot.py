"""The engine's state as bytes, which a changed grid and a later release can both take up.

The format is numpy's archive of named arrays. Spans, lines and series are known by a hash of their
ids, not by position. An array added later must be optional when read.
"""

from collections.abc import Iterable
from io import BytesIO

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Mask, SensorMemory
from spanwatch.base.arrays import take
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.feeds import Named
from spanwatch.engine.alarms.kinds import KINDS, Kind
from spanwatch.engine.identities import Saved, hashes, matches, renumbering
from spanwatch.engine.rating.busbar_wind import restore_busbars, saved_busbars
from spanwatch.engine.rating.loss_caps import saved_columns
from spanwatch.engine.rating.margin import Margins
from spanwatch.engine.rating.overshoot.saving import restore_overshoot, saved_overshoot
from spanwatch.engine.sensors.saving import SavedSensors
from spanwatch.engine.step import Engine, State
from spanwatch.engine.tracking.cables import in_other_modes
from spanwatch.engine.tracking.spans import Checkpoints
from spanwatch.engine.trust.checks import BELIEVED, MEMORY
from spanwatch.engine.trust.search import Weather
from spanwatch.engine.trust.series import owner_of, pack, time_of
from spanwatch.engine.trust.sites import named_elements
from spanwatch.engine.trust.window import Window, forget_before
from spanwatch.physics.cables.ladder import MODES

# Readings that were on their way at a crash arrive late, and are tracked from this far back.
_REWIND = 2 * MINUTE
# The rows of the margins in a snapshot that does not name them.
_FIRST_MARGINS = "minutes", "felt", "level", "half_delayed", "delayed", "variance", "gust"


class Snapshots:
    def __init__(self, engine: Engine) -> None:
        self._engine, network = engine, engine.network
        lines, others = [line.id for line in network.grid.lines], network.others
        owners = (lines[line] for line in network.spans.line.tolist())
        self._spans = hashes(map("/".join, zip(owners, network.span_ids, strict=True)))
        self._lines = hashes(lines)
        self._sensors = SavedSensors(network, self._spans)
        self._cables = hashes(f"{lines[others.line[n]]}/{others.names[n][1]}" for n in others.cable)
        self._cable_rates = others.cables.modes.rate if others.cables else np.empty((0, MODES))
        self._series = hashes(f"{source}/{q.field}" for source, q in engine.trust.series.names)
        # Sites change with the grid, so they are known by the spans and elements that they serve.
        named, zones = named_elements(network), network.zones
        self._named = hashes("/".join([lines[others.line[n]], *others.names[n]]) for n in named)
        self._site_of = np.r_[zones.of_span, zones.line.size + np.arange(named.size)]
        stations = engine.trust.sites.stations
        thermometers = engine.trust.series.of_station(stations, Quantity.AIR_TEMPERATURE)
        self._stations = self._series[thermometers.clip(0)] * (stations >= 0)

    def save(self, state: State) -> bytes:
        past, network = state.tracking.checkpoints, self._engine.network
        earlier = max(int((past.time <= state.time - _REWIND).sum()) - 1, 0)
        readings = forget_before(state.trust.readings, past.time[earlier])
        cautious, last_measured = (np.array(each, np.float32) for each in state.rating.spans[:2])
        apart = np.flatnonzero((cautious != last_measured).any(axis=0))
        heard, named = np.flatnonzero(state.trust.memory["first"]), state.alarms.named
        carrying = np.flatnonzero(state.trust.carried.until >= past.time[earlier])
        aged = np.flatnonzero(state.ageing.hours[0])
        buffer, last = BytesIO(), state.trust.last_measured
        np.savez(
            buffer,
            grid_version=network.version,
            time=state.time,
            started=state.started,
            spans=self._spans,
            temperature=state.tracking.checkpoints.temperature[-1],
            earlier_time=past.time[earlier],
            earlier_temperature=past.temperature[earlier].astype(np.float32),
            span_signature=network.span_signature,
            margin_names=Margins._fields,
            margins=cautious,
            spans_apart=apart,
            margins_apart=last_measured[:, apart],
            heat_before_hold=state.rating.spans.heat.astype(np.float32),
            upper_excess=state.rating.spans.excess.astype(np.float32),
            cables=self._cables,
            cable_rates=self._cable_rates.astype(np.float32),
            cable_states=state.rating.cables,
            series=self._series,
            first_time=state.trust.first_time,
            reading_series=owner_of(readings.key),
            reading_time=time_of(readings.key),
            reading_value=readings.value,
            reading_since=readings.since,
            reading_verdict=readings.verdict,
            station_sites=self._engine.trust.series.site,
            series_heard=heard,
            series_memory=state.trust.memory[heard],
            named_elements=self._named,
            site_of=self._site_of.astype(np.int32),
            site_stations=self._stations,
            site_weather=np.array(last.at_worst()),
            site_heard=np.isfinite(last.air) | np.isfinite(last.wind),
            zone_tracked=state.tracking.inherited,
            sites_carrying=carrying,
            carried_weather=np.array(state.trust.carried.weather)[:, carrying],
            carried_until=state.trust.carried.until[carrying],
            carried_replaced=state.trust.carried.replaced[carrying],
            lines=self._lines,
            emergency_minutes=network.grid.rating.emergency_minutes,
            hold_last=state.rating.caps.last,
            input_hold_cap=state.rating.caps.cap,
            input_hold_until=state.rating.caps.until,
            input_hold_sites=state.rating.caps.sites,
            troubles=np.array([named.line, named.series, named.doubted]),
            troubles_seen=named.seen,
            alarm_kinds=KINDS,
            alarm_timers=np.array(state.alarms.timers[1:]),
            spans_aged=aged,
            ageing=np.vstack(take(state.ageing, (..., aged))),
            hour_sums=state.hours.sums,
            hour_peaks=state.hours.peaks,
            hour_recent=state.hours.recent,
            hour_recent_calm=state.hours.recent_calm,
            allow_pickle=False,
            **self._sensors.arrays(state.sensors),
            **saved_busbars(network, state.rating.busbars),
            **saved_overshoot(network, state.rating.overshoot),
        )
        return buffer.getvalue()

    def is_of_this_grid(self, data: bytes) -> bool:
        return bool(np.load(BytesIO(data))["grid_version"] == self._engine.network.version)

    def knows_a_span(self, data: bytes) -> bool:
        return bool(np.isin(self._spans, np.load(BytesIO(data))["spans"]).any())

    def after_a_gap(self, data: bytes, first_cycle: int) -> State:
        """A new state, which still knows each sensor's faults and shelter, and each span's ageing.

        A cable keeps whatever heat it had beyond the assumed preload.
        """
        old, network = self.restore(data), self._engine.network
        state = self._engine.start(first_cycle)
        state.trust.memory[:], state.sensors.memory[:] = old.trust.memory, old.sensors.memory
        state = state._replace(ageing=old.ageing)
        if (cables := network.others.cables) is None:
            return state
        usual = cables.steady(
            (network.others.preload * cables.nominal) ** 2, np.full(len(old.rating.cables), 20.0)
        )
        hotter = old.rating.cables.sum(axis=1) > usual.sum(axis=1)
        state.rating.cables[hotter] = old.rating.cables[hotter]
        return state

    def restore(self, data: bytes, *others: bytes) -> State:
        """The state at the time of the first snapshot. No alarm is active.

        `others` are of other regions, from which a line may have come. The latest snapshot that
        knows a thing gives it, and a span that none knows starts at steady state.
        """
        own, *rest = (dict(np.load(BytesIO(each), allow_pickle=False)) for each in (data, *others))
        times = np.unique([own["earlier_time"], own["time"]])
        past = Checkpoints(times, np.full((times.size, self._spans.size), np.nan))
        state = self._engine.start(int(own["started"]))
        state = state._replace(tracking=state.tracking._replace(checkpoints=past))
        history = self._sensors.unknown_history(own, times[-1:])
        state = state._replace(sensors=state.sensors._replace(history=history))
        for saved in sorted([*rest, own], key=lambda each: int(each["time"])):
            unchanged = self._restore_spans(state, saved)
            self._restore_cables(state, saved)
            restore_busbars(self._engine.network, state.rating.busbars, saved)
            self._sensors.restore(state.sensors, saved, unchanged)
            self._restore_sites(state, saved)
            self._restore_lines(state, saved, unchanged)
            state = self._with_series(state, saved)
        return state

    def _restore_spans(self, state: State, saved: Saved) -> Mask:
        """Returns whether each line's spans are as they were."""
        network, (now, then) = self._engine.network, matches(self._spans, saved["spans"])
        state.tracking.checkpoints.temperature[0, now] = saved["earlier_temperature"][then]
        state.tracking.checkpoints.temperature[-1, now] = saved["temperature"][then]
        if saved["grid_version"] != network.version:
            state.tracking.inherited[network.zones.of_span[now]] = True
        elif "zone_tracked" in saved:
            state.tracking.inherited[network.zones.of_span[now]] = saved["zone_tracked"][
                saved["site_of"][then]
            ]

        restore_overshoot(network, state.rating.overshoot, saved, now, then)
        memory = state.rating.spans
        memory.heat[now] = saved.get("heat_before_hold", saved["temperature"])[then]
        if "spans_aged" in saved:
            aged, row = matches(self._spans, saved["spans"][saved["spans_aged"]])
            *hours, state.ageing.strength[aged] = saved["ageing"][:, row]
            state.ageing.hours[:, aged] = hours
        if "upper_excess" in saved:
            memory.excess[now] = saved["upper_excess"][then]
        same = network.spans_are(now, saved["span_signature"][..., then])
        last_measured = saved["margins"].copy()
        if "spans_apart" in saved:
            last_measured[:, saved["spans_apart"]] = saved["margins_apart"]
        for margins, rows in zip(memory[:2], (saved["margins"], last_measured), strict=True):
            stored = dict(zip(saved.get("margin_names", _FIRST_MARGINS), rows, strict=False))
            # Without these, no gust awaits a second reading.
            stored = {"latest": stored["felt"], "previous": stored["felt"]} | stored
            for name in stored.keys() & Margins._fields:
                getattr(margins, name)[now] = stored[name][then] * same
        return network.lowest_per_line(np.isin(np.arange(self._spans.size), now[same]))

    def _restore_cables(self, state: State, saved: Saved) -> None:
        now, then = matches(self._cables, saved["cables"])
        state.rating.cables[now], rates = saved["cable_states"][then], saved["cable_rates"][then]
        edited = ~np.isclose(self._cable_rates[now], rates, rtol=1e-4).all(axis=1)
        for cable, old_rates in zip(now[edited], rates[edited], strict=True):
            new_rates = self._cable_rates[cable]
            state.rating.cables[cable] = in_other_modes(
                state.rating.cables[cable], old_rates, new_rates
            )

    def _restore_sites(self, state: State, saved: Saved) -> None:
        """A site is left with what was last measured if its first station changes, or one goes."""
        if "site_of" not in saved:
            return
        served = np.r_[saved["spans"], saved["named_elements"]]
        now, then = matches(np.r_[self._spans, self._named], served)
        site, old = self._site_of[now], saved["site_of"][then]
        carried, count = state.trust.carried, len(saved["site_stations"])
        weather, until = np.full((len(Weather._fields), count), np.nan), np.zeros(count, np.int64)
        replaced, carrying = np.zeros(count, bool), saved["sites_carrying"]
        weather[:, carrying], until[carrying] = saved["carried_weather"], saved["carried_until"]
        replaced[carrying] = saved["carried_replaced"]

        first, before = self._stations[site, 0], saved["site_stations"][old]
        moved = first != before[:, 0]
        if "site_heard" in saved:
            kept = (before[:, :, None] == self._stations[site, None]).any(axis=2)
            moved |= (saved["site_heard"][old] & ~kept).any(axis=1)
        grid = self._engine.network.grid
        hold = round((grid.quality.stale_after_minutes + grid.rating.hold_minutes) * MINUTE)
        values = Weather(*np.where(moved, saved["site_weather"][:, old], weather[:, old]))
        carried.until[site] = 0
        np.maximum.at(carried.until, site, np.where(moved, saved["time"] + hold, until[old]))
        carried.replaced[site] = np.where(moved, (first != before.T).all(axis=0), replaced[old])
        for name, column in carried.weather._asdict().items():
            column[site] = np.nan
            (np.fmin if name == "wind" else np.fmax).at(column, site, getattr(values, name))
        # Spans that have come together from several sites have no one direction.
        carried.weather.direction[site[carried.weather.direction[site] != values.direction]] = (
            np.nan
        )

    def _restore_lines(self, state: State, saved: Saved, unchanged: Mask) -> None:
        now, then = matches(self._lines, saved["lines"])
        for name, column in state.hours._asdict().items():
            if (stored := saved.get(f"hour_{name}")) is not None:
                if name == "sums":  # an earlier release kept fewer, which this hour then lacks
                    missing = np.full((len(column) - len(stored), stored.shape[1]), np.nan)
                    stored = np.vstack([stored, missing])
                column[..., now[unchanged[now]]] = stored[..., then[unchanged[now]]]
        for number, kind in enumerate(saved.get("alarm_kinds", ())):
            for timer, stored in zip(state.alarms.timers[1:], saved["alarm_timers"], strict=True):
                timer[KINDS.index(kind), now] = stored[number, then]
        columns = saved_columns(
            self._engine.network, saved["emergency_minutes"].tolist(), saved["hold_last"].shape[1]
        )
        state.rating.caps.last[now] = saved["hold_last"][then][:, columns]
        if "input_hold_cap" in saved:
            state.rating.caps.cap[:, now] = saved["input_hold_cap"][:, then][..., columns]
            state.rating.caps.until[:, now] = saved["input_hold_until"][:, then]
            state.rating.caps.sites[:, now] = saved["input_hold_sites"][:, then]

    def _with_series(self, state: State, saved: Saved) -> State:
        now, then = matches(self._series, saved["series"])
        state.trust.first_time[now] = saved["first_time"][then]
        number = self._with_sensors_heirs(saved, renumbering(self._series, saved["series"]))
        key = pack(number[saved["reading_series"]], saved["reading_time"])
        stored = Window(key, *(saved[f"reading_{name}"] for name in Window._fields[1:]))
        stored = take(stored, key >= 0)
        both = Window(*map(np.concatenate, zip(stored, state.trust.readings, strict=True)))
        readings = take(both, np.unique(both.key, return_index=True)[1])

        if "series_memory" in saved:
            heard, memory = (
                self._heirs(saved, number)[saved["series_heard"]],
                saved["series_memory"],
            )
            for name in set(MEMORY.names or ()) & set(memory.dtype.names or ()):
                state.trust.memory[name][heard[heard >= 0]] = memory[name][heard >= 0]
        else:
            _remember(state.trust.memory, stored, saved["reading_repeats"][key >= 0])

        line, series, doubted = saved.get("troubles", np.empty((3, 0), np.int64))
        line, series = renumbering(self._lines, saved["lines"])[line], number[series]
        seen = saved.get("troubles_seen", np.full(line.size, saved["time"]))
        named = take(Named(seen, line, series, doubted > 0), (line >= 0) & (series >= 0))
        named = Named(*map(np.concatenate, zip(state.alarms.named, named, strict=True)))
        return state._replace(
            trust=state.trust._replace(readings=readings), alarms=state.alarms._replace(named=named)
        )

    def _with_sensors_heirs(self, saved: Saved, number: Indices) -> Indices:
        """Return the series' renumbering, with a renamed sensor's readings given to its heir."""
        heirs = self._sensors.heirs(saved)
        fields = np.arange(len(FIELDS["sensor"]))
        # The sensors' series come last.
        old = number[number.size - heirs.size * fields.size :].reshape(-1, fields.size)
        new = self._engine.trust.series.of_sensor(heirs)[:, None] + fields
        is_renamed = (heirs >= 0) & (old[:, 0] < 0)
        old[is_renamed] = new[is_renamed]
        return number

    def _heirs(self, saved: Saved, number: Indices) -> Indices:
        """The renumbering, with a new station in a gone one's very place taken for the same.

        A faulty sensor must not be believed again for having a new name.
        """
        series, heir = self._engine.trust.series, number.copy()
        new = np.flatnonzero(~np.isin(self._series, saved["series"])[: len(series.site)])
        by_place = {(*series.site[n].tolist(), series.quantity[n]): n for n in new.tolist()}
        for old in np.flatnonzero(number[: len(saved["station_sites"])] < 0).tolist():
            quantity = old % len(FIELDS["weather"])
            heir[old] = by_place.get((*saved["station_sites"][old].tolist(), quantity), -1)
        return heir


def with_alarms(engine: Engine, state: State, active: Iterable[tuple[str, Kind]]) -> State:
    """The state with these alarms, each a line's id and a kind, active."""
    alarms = np.zeros_like(state.alarms.timers.active)
    for line, kind in active:
        alarms[KINDS.index(kind), engine.network.line_index[line]] = True
    timers = state.alarms.timers._replace(active=alarms)
    return state._replace(alarms=state.alarms._replace(timers=timers))


def _remember(memory: SensorMemory, readings: Window, repeats: Counts) -> None:
    """Make the checks' memory from the readings, for a snapshot that has none."""
    number, time = owner_of(readings.key), time_of(readings.key)
    believed = readings.verdict == BELIEVED
    # Each series' readings are in order of time, so its last is written last.
    memory["first"][number] = memory["time"][number] = time
    memory["value"][number], memory["verdict"][number] = readings.value, readings.verdict
    memory["same_since"][number], memory["repeats"][number] = readings.since, repeats
    memory["same_for"][number] = (time - readings.since) * ~believed
    for name in ("believed", "mean"):
        memory[name][number[believed]] = readings.value[believed]

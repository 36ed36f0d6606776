"""Where one more weather station would free the most capacity.

The past is replayed once, and a sample of its cycles is kept. For each likely place, the spans in
reach are rated again with the narrower margin that a station there would have given them. Its wind
is not known, so it is taken to be what the present stations suggest.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.array_types import Amps, Indices, Kilometres, Mask, Ratios, Times
from spanwatch.base.arrays import lowest_of_runs, ranges, take
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.engine.rating.margin import Cooling
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.results import Basis, LineRatings, SpanStates
from spanwatch.engine.weather.distance import spread_of, with_a_sensor
from spanwatch.feeds.readings import Reading
from spanwatch.grid.geometry import kilometres_between, nearest
from spanwatch.grid.network import Network
from spanwatch.grid.reach import AT_THE_SPAN_KM
from spanwatch.studies.replay import Playback, Replay

# The cycles that are kept: fewer on a large grid, to bound the memory.
_MOST_SAMPLES, _FEWEST_SAMPLES, _MOST_SPAN_SAMPLES = 500, 48, 4_000_000
# Of each line, besides its middle: the spans that limit it most often.
_LIMITING_SPANS_TRIED = 4
_ANY_DISTANCE_M = 2e7


class Site(BaseModel):
    line: str
    span: str
    latitude: float
    longitude: float
    nearest_station_km: float
    freed_a: float = Field(description="On that line, on average.")
    freed_mva: float = Field(description="On all lines together.")
    lines_helped: int
    freed_by_every_span_a: float = Field(description="On that line, with a station at each span.")


class Siting(BaseModel):
    sites: list[Site] = Field(description="The best place on each line, the most worthwhile first.")


class SensorSite(NamedTuple):
    line: str
    span: str
    freed_a: float


class Samples(NamedTuple):
    """Cycles by spans, but for the last, which is by lines."""

    cooling: Cooling
    distance: Ratios
    measured: Mask
    rated: Amps  # of use where the wind is not measured
    static: Amps
    others: Amps


class Survey:
    def __init__(self, network: Network, readings: Iterable[Reading], interval: int) -> None:
        recording = Playback(readings, {}, interval).recording
        if not (anemometers := recording.sources_of(Quantity.WIND_SPEED)):
            raise InputError("no file gives a wind speed, so what wind would free is not known")
        self._network, self._anemometers = network, anemometers
        self._heard = _heard(network, anemometers)
        # A span with no anemometer in reach is given the nearest, to estimate what it would gain.
        self._unserved: Mask = np.asarray(~self._heard[network.reach.stations].any(axis=1))
        self.replay = Replay(self._with_a_station_for_all(), recording, {}, interval)

    def run(self, advance: Callable[[int], None]) -> Siting:
        spans, kept = len(self._network.span_ids), []
        chosen = sampled_times(self.replay.playback, spans, _MOST_SPAN_SAMPLES)
        for outcome in self.replay.run():
            every = samples_of(outcome.spans, outcome.prospects, outcome.lines)
            kept.append(take(every, np.isin(outcome.times, chosen)))
            advance(outcome.times.size)
        return Prospects(self._network, self._anemometers, joined(kept), self._unserved).stations()

    def _with_a_station_for_all(self) -> Network:
        network, heard = self._network, np.flatnonzero(self._heard)
        places = network.span_vectors[self._unserved], network.stations.vector[heard]
        closest = np.zeros(self._unserved.size, int)
        closest[self._unserved] = heard[nearest(*places, _ANY_DISTANCE_M, 1)[:, 0]]
        lines = list(network.grid.lines)
        for number in np.unique(network.spans.line[self._unserved]).tolist():
            line, first = lines[number], network.span_bounds[number]
            spans = [
                span.model_copy(update={"station": name, "representative_station": None})
                if self._unserved[n]
                else span
                for n, span in enumerate(line.all_spans, first)
                for name in [network.grid.stations[closest[n]].id]
            ]
            lines[number] = line.model_construct(**vars(line) | {"spans": spans, "towers": []})
        return Network(network.grid.model_copy(update={"lines": lines}), version="siting")


class Prospects:
    """What an instrument would free, over a sample of cycles."""

    def __init__(
        self, network: Network, anemometers: set[str], samples: Samples, unserved: Mask
    ) -> None:
        """`unserved` spans have samples as if a station were in reach, though none is."""
        self._network, self._samples, self._heard = network, samples, _heard(network, anemometers)
        self._in_use = self._heard[network.reach.stations]
        everyone = np.arange(len(network.span_ids))
        self._now = self._ratings(everyone, samples.distance, ~unserved)
        at_best = self._ratings(everyone, 0 * samples.distance, np.asarray(True))
        conductor, self._limiting = network.worst_per_line(self._now)
        self._before = np.minimum(conductor, samples.others).mean(axis=0)
        best = np.minimum(network.lowest_per_line(at_best), samples.others).mean(axis=0)
        self._most = best - self._before
        self._lines = np.flatnonzero(network.has_spans & network.credits_wind & (self._most > 0))

    def stations(self, most_lines: int | None = None) -> Siting:
        """With `most_lines`, places are tried only on the lines that have the most to gain."""
        network, sites = self._network, []
        order = np.argsort(-(self._most * network.voltage)[self._lines], kind="stable")
        for line in np.sort(self._lines[order][:most_lines]).tolist():
            tried = {
                *self._often_limiting(line),
                int(network.span_bounds[line : line + 2].sum() // 2),
            }
            gains = {span: self._freed(span) for span in sorted(tried)}
            best = max(gains, key=lambda span: gains[span] @ network.voltage)
            sites.append(self._site(best, gains[best], self._most[line]))
        return Siting(sites=sorted((s for s in sites if s.freed_mva), key=lambda s: -s.freed_mva))

    def sensors(self) -> list[SensorSite]:
        """Each line's best span, if a sensor there proved the wind to be as the stations say."""
        network, sites = self._network, []
        for line in self._lines.tolist():
            gains = {span: self._sensed(line, span) for span in self._often_limiting(line)}
            best = max(gains, key=gains.__getitem__)
            sites.append(
                SensorSite(network.grid.lines[line].id, network.span_ids[best], gains[best])
            )
        return sites

    def _often_limiting(self, line: int) -> list[int]:
        spans, counts = np.unique(self._limiting[:, line], return_counts=True)
        return [*spans[np.argsort(-counts)][:_LIMITING_SPANS_TRIED].tolist()]

    def _sensed(self, line: int, span: int) -> float:
        own, samples = self._network.spans_of(line), self._samples
        spread = with_a_sensor(samples.distance[:, [span]], np.asarray(0.0))
        ratings = self._now[:, own].copy()
        ratings[:, [span - own.start]] = self._ratings(np.array([span]), spread, np.asarray(True))
        after = np.minimum(ratings.min(axis=1), samples.others[:, line]).mean()
        return float(after - self._before[line])

    def _ratings(self, spans: Indices, spread: Ratios, served: Mask) -> Amps:
        """Without the steps, which would hide a small gain."""
        own = take(self._samples._replace(others=np.asarray(0)), (..., spans))
        dynamic = own.cooling.continuous(self._network.grid.rating, spread)
        return np.where(served, np.where(own.measured, dynamic, own.rated), own.static)

    def _freed(self, site: int) -> Amps:
        """By lines. A span that names a station changes to the new one, if that is nearer."""
        network, reach, samples, before = (
            self._network,
            self._network.reach,
            self._samples,
            self._before,
        )
        within = network.grid.rating.station_distance_km
        apart = kilometres_between(network.span_vectors, network.span_vectors[site])
        lines = np.unique(network.spans.line[apart <= within])
        owner, spans = ranges(network.span_bounds[lines], network.span_bounds[lines + 1])
        new: Kilometres = (apart * (apart > AT_THE_SPAN_KM))[spans, None]
        in_reach, stays = new <= within, self._in_use[spans]
        changes = in_reach & (new < reach.distance[spans, :1]) | in_reach & ~stays[:, :1]
        named = reach.is_named[spans, None]
        heard = np.c_[stays & ~(named & changes), in_reach & (changes | ~named)]
        spread = spread_of(np.c_[reach.distance[spans], new], heard)
        spread = np.where(in_reach[:, 0], spread, np.inf)
        spread = np.minimum(samples.distance[:, spans], spread)
        ratings = self._ratings(spans, spread, heard.any(axis=1))
        lowest, _ = lowest_of_runs(ratings, np.searchsorted(owner, np.arange(lines.size + 1)))
        freed = np.zeros(before.size)
        freed[lines] = np.minimum(lowest, samples.others[:, lines]).mean(axis=0) - before[lines]
        return freed

    def _site(self, span: int, freed: Amps, most: float) -> Site:
        network, line = self._network, self._network.spans.line[span]
        stations = network.stations.vector[self._heard[:-1]]
        return Site(
            line=network.grid.lines[line].id,
            span=network.span_ids[span],
            latitude=round(network.spans.latitude[span], 5),
            longitude=round(network.spans.longitude[span], 5),
            nearest_station_km=round(
                kilometres_between(stations, network.span_vectors[span]).min(), 2
            ),
            freed_a=round(freed[line], 1),
            freed_mva=round(max(np.sqrt(3) * freed @ network.voltage / 1000, 0), 2),
            lines_helped=int((freed >= 0.05).sum()),
            freed_by_every_span_a=round(most, 1),
        )


def sampled_times(playback: Playback, spans: int, most_span_samples: int) -> Times:
    """At random, as an even spacing could fall on the same hours of every day."""
    count = min(max(most_span_samples // spans, _FEWEST_SAMPLES), _MOST_SAMPLES, playback.cycles)
    cycles = np.random.default_rng(0).choice(playback.cycles, count, replace=False)
    return playback.first + cycles * playback.interval


def samples_of(spans: SpanStates, prospects: SpanProspects, lines: LineRatings) -> Samples:
    ratings = spans.instantaneous_a, spans.static_a, lines.others
    return Samples(prospects.cooling, prospects.distance, spans.basis == Basis.DYNAMIC, *ratings)


def joined(samples: Sequence[Samples], axis: int = 0) -> Samples:
    cooling, *rest = zip(*samples, strict=True)
    together = Cooling(*(np.concatenate(each, axis) for each in zip(*cooling, strict=True)))
    return Samples(together, *(np.concatenate(each, axis) for each in rest))


def _heard(network: Network, anemometers: set[str]) -> Mask:
    """By stations, with a last entry for none."""
    return np.array([station.id in anemometers for station in network.grid.stations] + [False])

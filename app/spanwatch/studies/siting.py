"""Where one more weather station would free the most capacity.

The past is replayed once, and a sample of its cycles is kept. For each likely place, the spans in
reach are rated again with the narrower margin that a station there would have given them. Its wind
is not known, so it is taken to be what the present stations suggest. The span at which it stands
also gets the overshoot limit of a known wind.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.array_types import Amps, Indices, Kilometres, Mask, Ratios, Times
from spanwatch.base.arrays import TINY, concatenated, lowest_of_runs, ranges, take
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.rating.margin import Cooling
from spanwatch.engine.rating.overshoot.cost import (
    FAST_DISPATCH_MINUTES,
    ByRemedy,
    limits_by_remedy,
    with_fast_dispatch,
)
from spanwatch.engine.rating.overshoot.stage import OvershootGrounds
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import spread_of, with_a_sensor
from spanwatch.engine.weather.far_cloud import other_sky_share_at
from spanwatch.feeds.readings import Reading
from spanwatch.grid.geometry import kilometres_between, nearest
from spanwatch.grid.network import Network
from spanwatch.grid.reach import AT_THE_SPAN_KM
from spanwatch.grid.schema.rules import RatingRules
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


class OvershootSite(BaseModel):
    """What the overshoot limit takes from a line on average, and what each remedy would free."""

    line: str
    overshoot_cost_a: float
    station_frees_a: float = Field(description="A station at every span.")
    open_terrain_frees_a: float
    fast_dispatch_frees_a: float

    @property
    def amps(self) -> list[float]:
        """Return the figures in the order of `OVERSHOOT_HEADINGS`."""
        return [
            self.overshoot_cost_a,
            self.station_frees_a,
            self.open_terrain_frees_a,
            self.fast_dispatch_frees_a,
        ]


OVERSHOOT_HEADINGS = [
    "It costs",
    "A station at each span frees",
    "Open terrain frees",
    f"A {FAST_DISPATCH_MINUTES:g}-minute dispatch frees",
]


class Siting(BaseModel):
    sites: list[Site] = Field(description="The best place on each line, the most worthwhile first.")
    overshoot: list[OvershootSite] = Field([], description="The line that it costs most is first.")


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
    overshoot_limit: Amps
    remedied_limits: ByRemedy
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
            kept.append(
                samples_of(self.replay.engine.network, outcome, np.isin(outcome.times, chosen))
            )
            advance(outcome.times.size)
        return Prospects(
            self._network, self._anemometers, concatenated(kept), self._unserved
        ).stations()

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
            lines[number] = line.model_construct(
                line.model_fields_set, **vars(line) | {"spans": spans, "towers": []}
            )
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
        self._served = ~unserved
        self._now = self._ratings(everyone, samples.distance, samples.overshoot_limit, ~unserved)
        station_limits = samples.remedied_limits.with_station_a
        no_spread = np.zeros(samples.distance.shape)
        at_best = self._ratings(
            everyone, no_spread, station_limits, np.asarray(True), unseen_sun_left=0.0
        )
        conductor, self._limiting = network.worst_per_line(self._now)
        self._before = np.minimum(conductor, samples.others).mean(axis=0)
        self._most = self._gain_per_line(at_best)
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
        ranked = sorted((site for site in sites if site.freed_mva), key=lambda s: -s.freed_mva)
        return Siting(sites=ranked, overshoot=self.overshoot())

    def overshoot(self) -> list[OvershootSite]:
        """Return the lines whose rating the overshoot limit lowers, the costliest first."""
        network = self._network
        samples = self._samples
        limits = samples.remedied_limits
        everyone = np.arange(len(network.span_ids))

        def gain(limit_a: Amps, rules: RatingRules | None = None) -> Amps:
            ratings = self._ratings(everyone, samples.distance, limit_a, self._served, rules)
            return self._gain_per_line(ratings)

        cost_a = gain(np.asarray(np.inf))
        if_open_a = gain(limits.on_open_terrain_a)
        if_fast_a = gain(limits.with_fast_dispatch_a, with_fast_dispatch(network.grid.rating))
        found = [
            OvershootSite(
                line=network.grid.lines[line].id,
                overshoot_cost_a=round(cost_a[line], 1),
                station_frees_a=round(self._most[line], 1),
                open_terrain_frees_a=round(if_open_a[line], 1),
                fast_dispatch_frees_a=round(if_fast_a[line], 1),
            )
            for line in np.argsort(-cost_a * network.voltage, kind="stable").tolist()
        ]
        return [site for site in found if site.overshoot_cost_a > 0]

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
        # A sensor shows that the wind reaches its span, as open terrain does.
        limit = samples.remedied_limits.on_open_terrain_a[:, [span]]
        sensed = self._ratings(np.array([span]), spread, limit, np.asarray(True))
        ratings[:, [span - own.start]] = sensed
        after = np.minimum(ratings.min(axis=1), samples.others[:, line]).mean()
        return float(after - self._before[line])

    def _gain_per_line(self, span_ratings: Amps) -> Amps:
        """Return the mean amps by which these ratings of every span would raise each line's."""
        ratings = np.minimum(self._network.lowest_per_line(span_ratings), self._samples.others)
        gain: Amps = ratings.mean(axis=0) - self._before
        return gain

    def _ratings(
        self,
        spans: Indices,
        spread: Ratios,
        overshoot_limit: Amps,
        served: Mask,
        rules: RatingRules | None = None,
        unseen_sun_left: Ratios | float = 1.0,
    ) -> Amps:
        """Return these spans' sampled ratings, without the steps that would hide a small gain.

        `unseen_sun_left` is the share of the margin for distant cloud that they keep.
        """
        own = take(self._samples._replace(others=np.asarray(0)), (..., spans))
        cooling = own.cooling._replace(
            unseen_sun_cost=own.cooling.unseen_sun_cost * unseen_sun_left
        )
        with_margin = cooling.continuous_a(rules or self._network.grid.rating, spread)
        dynamic = np.minimum(with_margin, overshoot_limit)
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
        at_station = samples.remedied_limits.with_station_a[:, spans]
        limit = np.where(spread == 0, at_station, samples.overshoot_limit[:, spans])
        sky_before = other_sky_share_at(
            network.grid.rating, reach.distance[spans, 0].clip(max=within)
        )
        sky_after = other_sky_share_at(network.grid.rating, new[:, 0])
        sun_left = np.where(changes[:, 0], np.minimum(sky_after / (sky_before + TINY), 1), 1)
        ratings = self._ratings(spans, spread, limit, heard.any(axis=1), unseen_sun_left=sun_left)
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


def samples_of(network: Network, rated: Outcome, chosen: Mask) -> Samples:
    """Return the samples of the chosen cycles of a step."""
    spans = take(rated.spans, chosen)
    cooling = take(rated.get(SpanGrounds).cooling, chosen)
    conditions = take(rated.get(OvershootGrounds).conditions, chosen)
    return Samples(
        cooling=cooling,
        distance=rated.get(SpanGrounds).distance_spread[chosen],
        measured=spans.basis == Basis.DYNAMIC,
        rated=spans.instantaneous_a,
        static=spans.static_a,
        overshoot_limit=spans.overshoot_limit_a,
        remedied_limits=limits_by_remedy(network, conditions, cooling, spans.overshoot_limit_a),
        others=rated.lines.series_elements_a[chosen],
    )


def _heard(network: Network, anemometers: set[str]) -> Mask:
    """By stations, with a last entry for none."""
    return np.array([station.id in anemometers for station in network.grid.stations] + [False])

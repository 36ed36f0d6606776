"""Judging the new readings, and settling what each site believes at each cycle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Keys, SensorMemory, Times
from spanwatch.base.arrays import split_axis, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.trust import window
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.checks import BELIEVED, ENDING_VERDICTS
from spanwatch.engine.trust.coldest import ForecastAir
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.search import Carried, Weather, no_weather, nothing_carried
from spanwatch.engine.trust.series import NEVER, Keyed, Series, owner_of, time_of
from spanwatch.engine.trust.sites import sites_of
from spanwatch.engine.trust.troubles import Troubles, flags_of, troubles_of
from spanwatch.engine.trust.window import Window
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network


class TrustState(NamedTuple):
    readings: Window
    memory: SensorMemory  # by series: what the checks remember
    first_time: Times  # by series: of its first believed reading
    last_measured: Weather  # by sites, for an edit of the grid to carry over
    carried: Carried

    def forgetting_before(self, time: int) -> "TrustState":
        return self._replace(readings=window.forget_before(self.readings, time))


class Trusted(NamedTuple):
    """What the later stages are given."""

    evidence: Evidence  # to ask about any other time
    belief: Belief  # cycles by sites
    troubles: Troubles
    flags: Codes  # cycles by lines
    earlier: Window  # the readings without this step's
    news: Keys  # of this step's readings that change what is believed
    first_time: Times  # by series
    set_aside: list[SetAside]


class Trust:
    def __init__(self, network: Network) -> None:
        self.network, self.series, self.sites = network, Series(network), sites_of(network)

    def start(self) -> TrustState:
        return TrustState(
            readings=window.empty_window(),
            memory=window.no_memory(self.series),
            first_time=np.full(len(self.series.names), NEVER),
            last_measured=no_weather(*self.sites.stations.shape),
            carried=nothing_carried(self.sites),
        )

    def decide(
        self,
        state: TrustState,
        readings: Sequence[Reading] | Keyed,
        times: Times,
        started: int,
        forecast: ForecastAir | None,
    ) -> tuple[TrustState, Trusted]:
        network, series = self.network, self.series
        merged, memory, added = window.merge(
            state.readings, state.memory, series, *series.keyed(readings), forecast
        )
        first_time, believed = state.first_time.copy(), added.key[added.verdict == BELIEVED]
        np.minimum.at(first_time, owner_of(believed), time_of(believed))

        evidence = Evidence(network, self.sites, Lookup(merged, series), state.carried)
        cycle, site = np.indices((times.size, self.sites.line.size))
        belief, met = evidence.believe(site.ravel(), times[cycle.ravel()], times[cycle.ravel()])
        belief = split_axis(belief, times.size)
        overdue = times - started > network.grid.quality.stale_after_minutes * MINUTE
        troubles = troubles_of(evidence, belief, met, overdue)
        trusted = Trusted(
            evidence=evidence,
            belief=belief,
            troubles=troubles,
            flags=flags_of(evidence, belief, troubles),
            earlier=state.readings,
            news=added.key[np.isin(added.verdict, [BELIEVED, *ENDING_VERDICTS])],
            first_time=first_time,
            set_aside=window.set_aside(added, series),
        )
        return TrustState(merged, memory, first_time, take(belief.last, -1), state.carried), trusted

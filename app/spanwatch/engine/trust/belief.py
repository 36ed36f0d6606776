"""What each site may believe of its weather and load at a time."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Milliseconds, Times
from spanwatch.base.arrays import take
from spanwatch.engine.trust.load import Load, load_of
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.search import LOAD, Carried, Search, Trouble, Weather
from spanwatch.engine.trust.sites import Sites
from spanwatch.grid.network import Network


class Belief(NamedTuple):
    measured: Weather  # fresh and believed
    last: Weather  # as it would be if nothing had been lost and nothing had changed
    worst: Weather  # the same, with the hottest and calmest of the values that are held
    holding: Codes  # a bit for each input that has a value held
    air_station: Indices  # the nearest that measures it, or -1
    wind_station: Indices
    sun_station: Indices
    last_sun_station: Indices  # that gave the sun in `last`
    farther: Mask  # whether either stands in for a nearer one that is lost or doubted
    wind_interval: Milliseconds  # between the readings of the first station in `last`
    wind_age: Milliseconds
    load: Load
    season: Indices


class Evidence(NamedTuple):
    """All that a belief is made from."""

    network: Network
    sites: Sites
    lookup: Lookup
    carried: Carried

    def believe(self, sites: Indices, times: Times, known_until: Times) -> tuple[Belief, Trouble]:
        """A case is a site at a time, judged on the readings stamped up to another."""
        places, carried = take(self.sites, sites), take(self.carried, sites)
        search = Search(places, carried, self.lookup, times, known_until)
        air_station = search.air()
        wind_station, interval, age = search.wind()
        sun_station, last_sun_station = search.sun()
        load, troubled = load_of(self.network, self.lookup, places.line, times, known_until)
        search.troubles += troubled
        belief = Belief(
            measured=search.measured,
            last=search.last,
            worst=search.worst_held(),
            holding=search.holding | load.held << LOAD,
            air_station=air_station,
            wind_station=wind_station,
            sun_station=sun_station,
            last_sun_station=last_sun_station,
            farther=search.farther,
            wind_interval=interval,
            wind_age=age,
            load=load,
            season=self.network.season(places.line, times),
        )
        return belief, Trouble(*map(np.concatenate, zip(*search.troubles, strict=True)))

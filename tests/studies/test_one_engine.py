"""A backtest's shorter way through the engine, against the live service's whole step."""

import numpy as np
import pytest

from spanwatch.base.arrays import merged_axes
from spanwatch.base.quantities import Quantity
from spanwatch.engine.trust.series import NEVER
from spanwatch.feeds.readings import Reading
from spanwatch.studies.backtest import stretches
from spanwatch.studies.backtest.beliefs import beliefs_at
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.replay import Playback, Replay
from tests import grids
from tests.engine.driver import NOON
from tests.studies import fleet
from tests.studies.studying import ratings_of


def replayed(network, readings, interval, steady):
    lines = [outcome.lines for outcome in Replay(network, readings, steady, interval).run()]
    names = "continuous", "basis", "limiting"
    return [np.concatenate([getattr(each, name) for each in lines]) for name in names]


@pytest.mark.parametrize(("seed", "minutes"), [(0, 1), (1, 10), (2, 15)])
def test_through_lost_and_frozen_sensors_its_ratings_are_the_service_s(monkeypatch, seed, minutes):
    monkeypatch.setattr(stretches, "_MOST_READINGS", 400)
    given = fleet.network(), fleet.weather(16, seed), minutes * 60_000, {"own": 300}
    (ratings, bases, limiting), expected = ratings_of(*given), replayed(*given)
    np.testing.assert_allclose(ratings, expected[0], rtol=2e-4)
    assert (bases == expected[1]).all()
    assert (limiting == expected[2]).mean() > 0.99
    assert set(bases.ravel()) == {0, 1, 2}


def test_a_line_that_its_recorded_load_overheats_is_derated_as_in_service():
    network = grids.network(quality=grids.NEVER_STUCK, stations=fleet.STATIONS[:1])
    weather = [each for each in fleet.weather(3, 3) if each.source == "hill"]
    loads = [
        Reading("north-1", Quantity.CURRENT, NOON + 60_000 * n, 2500 if 30 < n < 45 else 400)
        for n in range(180)
    ]
    ratings = ratings_of(network, weather + loads)[0]
    np.testing.assert_allclose(
        ratings, replayed(network, weather + loads, 60_000, {})[0], rtol=2e-3
    )
    assert (ratings < 0.8 * ratings_of(network, weather)[0]).any()


@pytest.mark.parametrize("known_until", [None, NEVER])
def test_the_quick_beliefs_are_those_of_the_engine_s_search(known_until):
    network, playback = fleet.network(), Playback(fleet.weather(16, 5), {"own": 300}, 420_000)
    (stretch,) = stretches.Stretches(network, playback)
    evidence, times = next(Stepper(network, playback).steps(stretch)).evidence, stretch.times
    until = np.full(times.size, known_until) if known_until else times
    cycle, site = np.indices((times.size, evidence.sites.line.size)).reshape(2, -1)
    expected, _ = evidence.believe(site, times[cycle], until[cycle])
    found = merged_axes(beliefs_at(evidence, times, until))
    np.testing.assert_equal(tuple(found._replace(farther=0)), tuple(expected._replace(farther=0)))
    assert 0.1 < (found.holding > 0).mean() < 0.9

"""A backtest, which asks the engine for few outputs, against the service, which asks for all."""

import numpy as np
import pytest

from spanwatch.base.arrays import merged_axes
from spanwatch.base.quantities import Quantity
from spanwatch.engine.stage import RATINGS_ALONE
from spanwatch.engine.trust.stage import Trusted
from spanwatch.feeds.readings import Reading
from spanwatch.studies.backtest import stretches
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.replay import Playback, Replay
from tests import grids
from tests.engine.driver import NOON
from tests.studies import fleet
from tests.studies.studying import ratings_of


def replayed(network, readings, interval, steady):
    lines = [outcome.lines for outcome in Replay(network, readings, steady, interval).run()]
    names = "continuous_a", "basis", "limiting"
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


def test_a_whole_cycle_s_inputs_are_those_that_each_site_finds_alone():
    network, playback = fleet.network(), Playback(fleet.weather(16, 5), {"own": 300}, 420_000)
    (stretch,) = stretches.Stretches(network, playback)
    step = next(Stepper(network, playback, RATINGS_ALONE).steps(stretch))
    trusted = step.outcome.get(Trusted)
    cycle, site = np.indices((step.times.size, trusted.history.sites.line.size)).reshape(2, -1)
    expected = trusted.history.inputs_at(site, step.times[cycle], step.times[cycle])
    found = merged_axes(trusted.inputs)
    np.testing.assert_equal(tuple(found), tuple(expected))
    assert 0.1 < found.holds_any.mean() < 0.9


def test_an_output_that_was_not_asked_for_is_refused_by_name():
    network, playback = fleet.network(), Playback(fleet.weather(1, 5), {}, 420_000)
    (stretch,) = stretches.Stretches(network, playback)
    step = next(Stepper(network, playback, RATINGS_ALONE).steps(stretch))
    with pytest.raises(LookupError, match="no stage has given its AlarmNews"):
        _ = step.outcome.alarms

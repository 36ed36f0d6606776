"""The law of doubt, on every rating, temperature and thermal alarm of the engine."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings

from tests import grids
from tests.engine import law
from tests.engine.driver import NOON, Driver

network = cache(law.network)
THERMAL = ("near_limit", "over_temperature", "over_rating", "limit_predicted")


def run(trial, disturbed, rules):
    """Every rating, every temperature and the thermal alarms, each minute after the past."""
    driver = Driver(network(**rules), NOON + (trial.start_hour - 11) * 3_600_000)
    driver.state = driver.engine.start(driver.at(trial.minutes[0]))
    arrivals, events = trial.readings(driver.at, disturbed), trial.events if disturbed else {}
    # A step ends wherever something happens that a later reading's stamp does not tell.
    late = {m for m, readings in arrivals.items() if any(r.time < driver.at(m) for r in readings)}
    edges = sorted({trial.minutes[0], 0, *events, *sorted(late)[::5], law.MINUTES})
    with_margin, plain, temperatures = [], [], []
    for first, stop in pairwise(edges):
        if first in events:
            renamed = network("new-near", "new-yard", **rules)
            driver.restart(renamed if events[first] == "rename" else None)
        timely = [r for m in range(first, stop) for r in arrivals[m] if r.time == driver.at(m)]
        overdue = [r for m in late if m <= first for r in arrivals[m]]
        driver.inbox = timely + overdue
        driver.cycles(*range(first, stop))
        outcome = driver.outcome
        lines, spans, elements = outcome.lines, outcome.spans, outcome.elements
        if first >= 0:
            emergency = np.moveaxis(lines.emergency_a, -1, 0)
            firm = np.moveaxis(lines.firm_a, -1, 0)
            with_margin.append(
                np.hstack([lines.continuous_a, spans.continuous_a, *emergency, *firm])
            )
            plain.append(
                np.hstack([lines.instantaneous_a, elements.continuous_a, *elements.emergency_a])
            )
            temperatures.append(np.hstack([spans.temperature_c, elements.temperature_c]))
    return *map(np.vstack, (with_margin, plain, temperatures)), standing(driver)


def standing(driver):
    """For each minute, the thermal alarms that were raised in the past and have not cleared."""
    active, found = set(), []
    for minute in range(-1, law.MINUTES):
        for time, line, kind, raised, *_ in driver.alarms:
            if minute < 0 and time < driver.at(0) and kind in THERMAL:
                (active.add if raised else active.discard)((line, kind))
            elif time == driver.at(minute) and not raised:
                active.discard((line, kind))
        found.append(set(active))
    return found


def check(trial, rules, leeway):
    with_margin, plain, temperatures, alarms = run(trial, True, rules)
    undisturbed = run(trial, False, rules)
    higher = with_margin > (1 + leeway) * undisturbed[0] + 0.1
    assert np.argwhere(higher[: trial.margin_is_comparable_until]).tolist() == []
    # After a false heat, exception 6 allows this much.
    grid = network(**rules)
    is_continuous = np.arange(with_margin.shape[1]) < len(grid.line_index) + len(grid.span_ids)
    allowed = 1 + leeway + np.where(is_continuous, 0.005, 0.12)
    assert np.argwhere(with_margin > allowed * undisturbed[0] + 0.1).tolist() == []
    assert np.argwhere(plain > undisturbed[1] + 0.1).tolist() == []
    assert np.argwhere(temperatures < undisturbed[2] - 0.02).tolist() == []
    assert all(map(set.issuperset, alarms, undisturbed[3]))


@pytest.mark.parametrize(
    ("rules", "leeway"),
    [(grids.UNBOUNDED, 0), ({"step_percent": 0}, 0.01)],  # the leeway is exception 7's
    ids=["margin alone", "overshoot limit"],
)
# Shrinking a failure takes minutes, and the trial as drawn says enough.
@settings(max_examples=40, phases=[Phase.explicit, Phase.generate])
@given(trial=law.trials())
@example(trial=law.plainly({"wind_speed_ms": 0}, amps=1300, silent=["near", "yard", *law.LOADS]))
@example(trial=law.plainly({"wind_speed_ms": 9}, {"wind_speed_ms": 1.5}, silent=["near", "far"]))
@example(
    trial=law.plainly({"wind_speed_ms": 0}, {"wind_speed_ms": 9}, amps=900, events={1: "rename"})
)
@example(
    trial=law.plainly(
        {}, faults={("near", "air_temperature_c"): ("spike", 0, 70, -39.6)}, events={9: "rename"}
    )
)
def test_doubt_never_raises_a_rating_cools_a_conductor_or_clears_an_alarm(rules, leeway, trial):
    check(trial, rules, leeway)

"""The continuous rating moves in steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.engine.rating.steps import in_steps
from tests import grids
from tests.engine.rating.test_margin import meandering, rated


def published(ratings):
    return in_steps(2, np.zeros(1), np.array(ratings, float)[:, None])[:, 0]


def test_a_fall_is_published_at_once_and_a_rise_when_it_is_well_past_the_next_step():
    ratings = [1015, 1021, 1033, 1034, 1020.1, 1019.9, 1025, 0, 1300]
    steps = [1000, 1000, 1000, 1020, 1020, 1000, 1000, 0, 1000 * 1.02**12]
    assert published(ratings) == pytest.approx(steps)


@given(st.lists(st.tuples(st.floats(900, 1100), st.floats(0, 30)), min_size=1, max_size=40))
def test_lower_ratings_are_never_published_higher(pairs):
    ratings, losses = np.array(pairs).T
    assert (published(ratings - losses) <= published(ratings)).all()
    assert (published(ratings) <= ratings + 1e-9).all()
    assert (published(ratings) > ratings / 1.034).all()


def test_steps_spare_most_changes_and_a_restart_makes_none():
    def changes(**rules):
        driver, rows = rated(meandering(300), rating=rules)
        return driver, np.count_nonzero(np.diff([row.continuous_a for row in rows]))

    driver, few = changes(step_percent=2)
    assert few < changes(step_percent=0)[1] / 3
    state = driver.state
    driver.feed(300, 500, wind=meandering(300)[-1])
    inbox, expected = list(driver.inbox), driver.cycle(300)
    driver.state, driver.inbox = state, inbox
    driver.restart()
    assert driver.cycle(300).continuous_a == expected.continuous_a


def test_equipment_s_limit_is_served_exactly():
    line = grids.line(equipment=[{"id": "trap", "rating_a": 1013.7}])
    assert rated([4] * 60, line=line)[1][-1].continuous_a == 1013.7

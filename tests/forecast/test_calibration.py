"""Quantiles of errors whose true distribution is known."""

from statistics import NormalDist

import numpy as np
import pytest

from spanwatch.forecast.calibration import LEADS, Errors

LINES = np.arange(2)


def learn(errors, hours, spreads, start=0):
    """A NaN spread is a line that is not measured."""
    rng = np.random.default_rng(start)
    for hour in range(start, start + hours):
        errors.expected.put(hour, LINES, np.full((1, LEADS.size, 2), 1000.0))
        errors.score(hour, 1000 * np.exp(rng.normal(size=2) * spreads), 1)


def quantiles(errors, confidence=0.98, lead=1):
    error, earned = errors.margins(LINES, errors.pool()).at(confidence, np.array([lead]))
    return error[0], earned[0]


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.98])
def test_each_line_earns_its_own_quantile(confidence):
    errors = Errors(2)
    learn(errors, 3000, [0.05, 0.2])
    expected = NormalDist().inv_cdf(1 - confidence) * np.array([0.05, 0.2])
    # Two standard errors of a quantile of the 2,000 or so errors that are remembered.
    assert (np.abs(quantiles(errors, confidence)[0] - expected) < [0.007, 0.028]).all()


def test_a_new_line_borrows_from_the_others_and_nothing_is_earned_without_errors():
    errors = Errors(2)
    learn(errors, 20, [0.1, np.nan])
    assert (quantiles(errors)[1] < 0.5).all()
    learn(errors, 500, [0.1, np.nan], 20)
    error, earned = quantiles(errors)
    assert error[1] == pytest.approx(error[0], abs=0.005)
    assert earned == pytest.approx(1)


def test_margins_follow_a_change_in_the_errors():
    errors = Errors(2)
    learn(errors, 3000, [0.2, 0.05])
    learn(errors, 4500, [0.05, 0.2], 3000)
    assert quantiles(errors, 0.9)[0] == pytest.approx([-0.064, -0.256], abs=0.02)

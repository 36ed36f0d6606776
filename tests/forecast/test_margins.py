"""Margins of errors whose true distribution is known."""

from statistics import NormalDist

import numpy as np
import pytest

from spanwatch.forecast.errors import PastErrors
from spanwatch.forecast.leads import LEADS
from spanwatch.forecast.regression import ModelKind
from spanwatch.forecast.scores import SCORED_LEADS, Scorecard, lead_scores

LINE, SEEING, DAY_AHEAD = np.arange(1), np.zeros(1, bool), 23


def taught(expected, allowed, warmth=None):
    errors = PastErrors(ModelKind.FORECAST, 1)
    warmth = 0 * expected if warmth is None else warmth
    for values in zip(expected, allowed, warmth, strict=True):
        errors.add(*(np.full((LEADS.size, 1), value) for value in values), hours_passed=0)
    return errors.margins(LINE, np.ones((LEADS.size, 1)))


def counted_on(margins, expected, confidence=0.98):
    credit, _, calibrated = margins.gain(np.full((24, 1), expected), confidence, SEEING)
    return credit[DAY_AHEAD, 0], calibrated[DAY_AHEAD, 0]


def normal(count, spread, seed=0):
    """Evenly spaced quantiles in a random order, so that no chance blurs the answer."""
    values = [NormalDist(0, spread).inv_cdf((n + 0.5) / count) for n in range(count)]
    return np.random.default_rng(seed).permutation(values)


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.98])
def test_a_strong_wind_s_credit_is_cut_by_the_quantile_of_its_errors(confidence):
    margins = taught(np.full(3000, 0.6), 0.6 + normal(3000, 0.1))
    expected = NormalDist(0.6, 0.1).inv_cdf(1 - confidence)
    assert counted_on(margins, 0.6, confidence) == (pytest.approx(expected, abs=0.005), True)


def test_many_calm_hours_do_not_vouch_for_a_few_windy_ones():
    """Of all the errors under 2 % are large, but they are a sixth of the windy hours'."""
    expected = np.r_[np.full(2700, 0.02), np.full(300, 0.7)]
    allowed = np.r_[normal(2700, 0.01), 0.7 + normal(300, 0.2)]
    margins = taught(expected, allowed)
    assert counted_on(margins, 0.7)[0] == pytest.approx(0.7 - 2.054 * 0.2, abs=0.02)
    assert counted_on(margins, 0.02)[0] == pytest.approx(-2.054 * 0.01, abs=0.003)


def test_a_level_that_has_never_been_scored_keeps_the_prior_and_is_not_calibrated():
    margins = taught(np.full(1000, 0.2), 0.2 + normal(1000, 0.02))
    assert counted_on(margins, 0.2) == (pytest.approx(0.2 - 2.054 * 0.02, abs=0.01), True)
    assert counted_on(margins, 0.9) == (pytest.approx(0.9 - 2.054 * 0.276, abs=0.005), False)
    assert not counted_on(taught(np.full(40, 0.2), np.full(40, 0.2)), 0.2)[1]


def test_more_confidence_never_gives_a_higher_rating():
    rng = np.random.default_rng(1)
    expected = rng.gamma(2, 0.15, 400)
    margins = taught(
        expected, np.maximum(expected + rng.normal(0, 0.15, 400), 0) + normal(400, 0.02)
    )
    for level in (0, 0.1, 0.3, 0.5, 1.5):
        credits = [counted_on(margins, level, c)[0] for c in np.linspace(0.5, 0.99, 50)]
        assert credits == sorted(credits, reverse=True)


@pytest.mark.parametrize(
    ("hours", "margin", "earned"), [(0, 2, False), (3000, 1 + 2.054 * 2, True)]
)
def test_the_air_s_margin_is_the_quantile_of_its_own_errors(hours, margin, earned):
    found = taught(np.zeros(hours), np.zeros(hours), 1 + normal(hours, 2)).air(2, 0.98, 24, SEEING)
    assert (found[0][DAY_AHEAD, 0], found[1][DAY_AHEAD, 0]) == (
        pytest.approx(margin, abs=0.06),
        earned,
    )


def test_the_scorecard_finds_the_misses_that_hide_among_the_highest_ratings():
    card = Scorecard(1)
    for hour in range(1000):
        rating = 1500 if hour % 10 == 0 else 900 + hour % 7
        card.published.put(hour, LINE, np.full((2, SCORED_LEADS.size, 1), [[[rating]], [[800]]]))
        card.score(hour, np.array([1200.0 if hour % 50 == 0 else 1600]), 0.99)
    first = lead_scores(card.summary(LINE)[..., 0])[0]
    assert (first.achieved_confidence, first.top_tenth_confidence) == (0.98, 0.8)
    assert first.worst_overrating_percent == 25
    # Twice the misses that were promised, for as long as it remembers.
    assert card.caution(LINE)[0, 0] == pytest.approx(1 / (2 - np.exp(-1)), abs=0.02)

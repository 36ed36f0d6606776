"""`spanwatch backtest` on real weather, against the figures that the docs promise."""

import json
from collections import defaultdict

import numpy as np
import pytest

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.readings import Reading
from spanwatch.forecast import periods
from spanwatch.studies import backtest
from tests import grids
from tests.engine.driver import NOON
from tests.physics.textbook import Case
from tests.resources import DTU_JULY, read_csv, shared, spanwatch, write_csv

FOUR_BEARINGS = grids.line(spans=[grids.span(f"s{b}", b) for b in (0, 45, 90, 135)])
HOUR = 3_600_000


def run(folder, *flags, **grid):
    (folder / "grid.yaml").write_text(grids.grid_text(FOUR_BEARINGS, **grid))
    done = spanwatch(
        "backtest", "--grid", "grid.yaml", "--weather", "hill=w.csv", *flags, "--json", cwd=folder
    )
    line = json.loads(done.stdout)["lines"][0]
    return line, {score["lead_hours"]: score for score in line["forecast"]}


def test_july_gains_much_and_stays_safe(tmp_path):
    (tmp_path / "w.csv").symlink_to(shared(DTU_JULY))
    line, scores = run(tmp_path, "--assume-si", "--column", "incident_irradiance_wm2=GHI")
    assert line["gain_percent"] >= 22
    assert line["changes_per_hour"] <= 15
    assert line["held_at_rating"]["over_limit_by_2k_percent"] <= 0.08
    assert line["held_at_rating"]["over_limit_percent"] <= 0.3  # the accepted risk
    assert line["held_at_rating"]["peak_temperature_c"] <= 90
    for lead, gain in {1: 18, 4: 10, 24: 7}.items():
        assert scores[lead]["hours"] > 640
        assert scores[lead]["achieved_confidence"] >= 0.97
        assert scores[lead]["gain_percent"] >= gain


def test_berlins_forecasts_are_seldom_too_high(tmp_path):
    """The forecast is the ensemble's mean, and its spread is not used."""
    forecasts, observed = defaultdict(dict), defaultdict(dict)
    for row in read_csv(shared("data/forecast/berlin_icon_eps_vs_obs.csv")):
        field, scale = (
            ("air_temperature_c", 1) if row["variable"] == "temperature" else ("wind_speed_ms", 3.6)
        )
        members = [float(row[f"m{n:02}"]) for n in range(1, 41)]
        forecasts[row["init"], row["valid"]][field] = np.mean(members) / scale
        observed[row["valid"]][field] = row["obs"] and float(row["obs"]) / scale
    write_csv(tmp_path / "f.csv", [{"issued": i, "time": t} | v for (i, t), v in forecasts.items()])
    first = {"time": "2021-11-08T12:00:00Z", "air_temperature_c": 8, "wind_speed_ms": ""}
    write_csv(tmp_path / "w.csv", [first, *({"time": t} | v for t, v in sorted(observed.items()))])
    flags = "--forecast", "hill=f.csv", "--interval-s", 1800, "--warm-up-hours", 0
    by_lead = run(tmp_path, *flags)[1]
    scores = [by_lead[lead] for lead in (12, 36, 60, 84, 108)]
    cases = sum(score["hours"] for score in scores)
    assert cases >= 385
    assert sum(score["too_high"] for score in scores) <= 0.04 * cases
    assert all(score["gain_percent"] > 0 for score in scores)


def weather(winds, every):
    values = [(Quantity.WIND_DIRECTION, 0), (Quantity.INCIDENT_IRRADIANCE, 0)]
    return [
        Reading("hill", quantity, NOON + step * every, value)
        for step, wind in enumerate(winds)
        for quantity, value in [
            (Quantity.WIND_SPEED, wind),
            (Quantity.AIR_TEMPERATURE, 20),
            *values,
        ]
    ]


def network():
    never = dict.fromkeys(["air_temperature", "wind_speed", "wind_direction", "irradiance"], 0)
    return grids.network(quality={"stuck_after_minutes": never})


def test_the_held_temperature_is_that_of_the_rating_from_before_the_lull():
    test = backtest.Backtest(network(), weather([3] * 300 + [0.5] * 16, 60_000), {}, [], 60_000, 0)
    record = test.rate(lambda _: None)
    held = test.hold(record, lambda _: None)
    amps = float(record.continuous[299, 0])
    lull = Case(wind=0.5).after(Case(wind=3).steady(amps), amps, 900)
    assert held.temperature[-1, 0] == pytest.approx(lull, abs=0.1)


def test_changing_the_future_changes_no_earlier_rating(monkeypatch):
    def ratings(winds):
        issued = []

        def recording(*given):
            issued.append(periods.lowest_periods(*given))
            return issued[-1]

        monkeypatch.setattr(backtest, "lowest_periods", recording)
        test = backtest.Backtest(network(), weather(winds, HOUR // 6), {}, [], HOUR // 6, 0)
        return test.rate(lambda _: None).continuous, np.array([p.continuous for p in issued])

    winds = np.random.default_rng(4).gamma(4, 0.6, 720)
    (now, ahead), (other_now, other_ahead) = (
        ratings(winds),
        ratings(np.r_[winds[:601], 0.1 * winds[601:]]),
    )
    assert (now[:601] == other_now[:601]).all()
    assert (ahead[:100] == other_ahead[:100]).all()
    assert (now[601:] != other_now[601:]).any()
    assert (ahead[100] != other_ahead[100]).any()

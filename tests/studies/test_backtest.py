"""`spanwatch backtest` on real weather, against the figures that the docs promise."""

import json
from collections import defaultdict

import numpy as np
import pytest

from spanwatch.base.quantities import Quantity
from spanwatch.cli.inputs import Files
from spanwatch.feeds.readings import Reading
from spanwatch.forecast import periods
from spanwatch.studies.backtest import forecasting
from tests import grids
from tests.engine.driver import NOON
from tests.physics.textbook import Case
from tests.resources import DTU_JULY, read_csv, shared, spanwatch, write_csv
from tests.studies.studying import figures_of, ratings_of

FOUR_BEARINGS = grids.line(spans=[grids.span(f"s{b}", b) for b in (0, 45, 90, 135)])
HOUR = 3_600_000


def run(folder, *flags, **grid):
    (folder / "grid.yaml").write_text(grids.grid_text(FOUR_BEARINGS, **grid))
    done = spanwatch(
        "backtest", "--grid", "grid.yaml", "--weather", "hill=w.csv", *flags, "--json", cwd=folder
    )
    line = json.loads(done.stdout)["lines"][0]
    return line, {score["lead_hours"]: score for score in line["forecast"]}


@pytest.mark.slow
def test_july_gains_much_and_stays_safe(tmp_path):
    (tmp_path / "w.csv").symlink_to(shared(DTU_JULY))
    flags = "--assume-si", "--column", "incident_irradiance_wm2=GHI"
    line, _ = run(tmp_path, *flags, "--forecast-every-hours", "0")
    assert line["gain_percent"] >= 22
    assert line["changes_per_hour"] <= 15
    assert line["held_at_rating"]["over_limit_by_2k_percent"] <= 0.08
    assert line["held_at_rating"]["over_limit_percent"] <= 0.3  # the accepted risk
    assert line["held_at_rating"]["peak_temperature_c"] <= 90
    # The overshoot limit would hide a forecast that is too bold.
    _, scores = run(tmp_path, *flags, rating=grids.UNBOUNDED)
    for lead, gain in {1: 18, 4: 10, 24: 7}.items():
        assert scores[lead]["hours"] > 640
        assert scores[lead]["achieved_confidence"] >= 0.97
        assert scores[lead]["top_tenth_confidence"] >= 0.95
        assert scores[lead]["gain_percent"] >= gain


@pytest.mark.slow
def test_a_sheltered_site_s_day_ahead_ratings_hold_by_a_count_of_our_own(monkeypatch):
    """The scorecard is not used. What each hour allowed is worked out by the textbook."""
    folder, issued = shared("data/forecast/hebei"), {}
    station = grids.station(latitude=38.05, longitude=114.95, average_minutes=15)
    spans = [grids.span(f"s{b}", b, latitude=38.05, longitude=114.95) for b in (0, 45, 90, 135)]
    grid = {"stations": [station], "forecast": {"max_age_hours": 54}, "quality": grids.NEVER_STUCK}
    site = grids.network(grids.line(spans=spans), **grid)
    files = Files(weather=[f"hill={folder}/p0_obs.csv.gz"])
    inputs = files.read(site)
    forecasts = files.read_forecasts(site, f"hill={folder}/p0_fc.csv.gz", inputs)
    # The textbook has no sun of its own, so the pyranometer's is taken to be the conductor's.
    as_incident = {Quantity.IRRADIANCE: Quantity.INCIDENT_IRRADIANCE}
    end = min(reading.time for reading in inputs.readings) + 50 * 24 * HOUR
    readings = [
        r._replace(quantity=as_incident.get(r.quantity, r.quantity))
        for r in inputs.readings
        if r.time < end
    ]

    def recording(network, lines, starts, *rest, **named):
        found = periods.lowest_periods(network, lines, starts, *rest, **named)
        issued[starts[23]] = found.continuous_a[23, 0]
        return found

    monkeypatch.setattr(forecasting, "lowest_periods", recording)
    figures = figures_of(site, readings, HOUR // 4, forecasts=forecasts, warm_up=72 * HOUR)
    moments, allowed = defaultdict(dict), defaultdict(list)
    for reading in readings:
        moments[reading.time][reading.quantity] = reading.value
    for time, values in moments.items():
        air, wind, direction, sun = (values[quantity] for quantity in sorted(values))
        attack = min(abs((direction - bearing + 90) % 180 - 90) for bearing in (0, 45, 90, 135))
        allowed[(time - 1) // HOUR * HOUR].append(
            Case(air=air, wind=wind, attack=attack, sun=sun).rating(80)
        )
    rated, true = np.array([(a, np.mean(allowed[t])) for t, a in issued.items() if t in allowed]).T
    held, top = rated <= true, rated >= np.quantile(rated, 0.9)
    assert held.size > 1000
    assert held.mean() >= 0.97
    score = figures.lines[0].forecast[8]
    assert score.achieved_confidence == pytest.approx(held.mean(), abs=0.002)
    assert score.top_tenth_confidence == pytest.approx(held[top].mean(), abs=0.01)


@pytest.mark.slow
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
    by_lead = run(tmp_path, *flags, rating=grids.UNBOUNDED)[1]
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
    readings = weather([3] * 300 + [0.5] * 16, 60_000)
    amps = float(ratings_of(network(), readings)[0][299, 0])
    held = figures_of(network(), readings).lines[0].held_at_rating
    lull = Case(wind=0.5).after(Case(wind=3).steady(amps), amps, 900)
    assert held.peak_temperature_c == pytest.approx(lull, abs=0.1)


def test_changing_the_future_changes_no_earlier_rating(monkeypatch):
    def ratings(winds):
        issued = []

        def recording(*given, **named):
            issued.append(periods.lowest_periods(*given, **named))
            return issued[-1]

        monkeypatch.setattr(forecasting, "lowest_periods", recording)
        given = network(), weather(winds, HOUR // 6), HOUR // 6
        figures_of(*given)
        return ratings_of(*given)[0], np.array([p.continuous_a for p in issued])

    winds = np.random.default_rng(4).gamma(4, 0.6, 720)
    (now, ahead), (other_now, other_ahead) = (
        ratings(winds),
        ratings(np.r_[winds[:601], 0.1 * winds[601:]]),
    )
    assert (now[:601] == other_now[:601]).all()
    assert (ahead[:100] == other_ahead[:100]).all()
    assert (now[601:] != other_now[601:]).any()
    assert (ahead[100] != other_ahead[100]).any()

"""Fit one of the engine's or the forecaster's constants again, on the data that it was set on.

    python benchmarks/refit.py DATA SPREAD_OF_WIND [--times 0.5 0.75 1 1.25 1.5]

Each value is written into a copy of the source, and `spanwatch backtest` is run on that copy. The
best value is the one with the most gain within the promised risk. The overshoot limit is off, as
it would hide a margin that is too bold. DATA is the folder that docs/evidence.md describes.
"""

import argparse
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import yaml
from safety import NETWORKS, NEVER_STUCK, backtest, dtu_month, grid_of, stations_in

ROOT = Path(__file__).parent.parent
NO_OVERSHOOT_LIMIT = {"overshoot_limit_k": None}
HEBEI_SITES = "p0", "p2", "p4"


class Score(NamedTuple):
    gain_percent: float
    wrong_percent: float  # of the time over the limit, or of the forecasts that were too high


class Trial(NamedTuple):
    score: Callable[[Path], Score]
    allowed_percent: float


def held(figures):
    """Return the mean score of some lines or trial lines that were held at their ratings."""
    over = [each["held_at_rating"]["over_limit_percent"] for each in figures]
    return Score(mean(each["gain_percent"] for each in figures), mean(over))


def in_hebei(data, *flags):
    folder = data / "forecast/hebei"
    grid = yaml.safe_load((folder / "grid.yaml").read_text())
    grid["lines"] = [line for line in grid["lines"] if line["id"] in HEBEI_SITES]
    weather = [f"--weather={site}={folder / site}_obs.csv.gz" for site in HEBEI_SITES]
    return backtest(grid, NO_OVERSHOOT_LIMIT, "--interval-s=900", *weather, *flags)["lines"]


def on_minutes(data):
    return held([dtu_month(data, NO_OVERSHOOT_LIMIT, m, 0) for m in ("2016_05", "2017_10")])


def on_means(data):
    return held(in_hebei(data, "--forecast-every-hours=0"))


def away_from_stations(data):
    trials = []
    for name in ("solent", "singapore-jan", "perdigao"):
        folder = data / "networks" / name
        stations = stations_in(folder)
        grid = grid_of(stations, NETWORKS[name]) | {"quality": NEVER_STUCK}
        weather = [f"--weather={each['id']}={folder / each['id']}.csv.gz" for each in stations]
        flags = "--interval-s=300", "--forecast-every-hours=0"
        found = backtest(grid, NO_OVERSHOOT_LIMIT, *weather, *flags)
        trials.append(found["away_from_stations"]["overall"]["away"])
    return held(trials)


def of_forecasts(data):
    folder = data / "forecast/hebei"
    lines = in_hebei(
        data, *(f"--forecast={site}={folder / site}_fc.csv.gz" for site in HEBEI_SITES)
    )
    scores = [each for line in lines for each in line["forecast"] if each["lead_hours"] <= 24]
    too_high = [100 * each["too_high"] / each["hours"] for each in scores]
    return Score(mean(each["gain_percent"] for each in scores), mean(too_high))


# The risks are the defaults of `accepted_risk` and of `confidence`.
MINUTES = Trial(on_minutes, allowed_percent=0.3)
MEANS = Trial(on_means, allowed_percent=0.3)
AWAY = Trial(away_from_stations, allowed_percent=0.3)
FORECASTS = Trial(of_forecasts, allowed_percent=2)
CONSTANTS = {
    "SPREAD_OF_WIND": ("engine/rating/margin.py", MINUTES),
    "SPREAD_OF_GUSTS": ("engine/rating/margin.py", MINUTES),
    "GUSTS_FORGIVEN": ("engine/rating/margin.py", MINUTES),
    "FIRST_SPREAD": ("engine/rating/margin.py", MINUTES),
    "DOUBLES_AFTER_MINUTES": ("engine/rating/margin.py", MEANS),
    "SUN_LOOK_AHEAD": ("engine/rating/steady.py", MEANS),
    "WIDEST_SPREAD": ("engine/weather/distance.py", AWAY),
    "HALF_WAY_KM": ("engine/weather/distance.py", AWAY),
    "QUICK_FADE_HOURS": ("forecast/regression.py", FORECASTS),
    "SLOW_FADE_HOURS": ("forecast/regression.py", FORECASTS),
    "MISS_FADE_HOURS": ("forecast/regression.py", FORECASTS),
    "FLOOR_SLOPE": ("forecast/margins.py", FORECASTS),
    "HISTORY_GAIN_SPREAD": ("forecast/errors.py", FORECASTS),
    "FORECAST_GAIN_SPREAD": ("forecast/errors.py", FORECASTS),
    "FLOOR_SPREAD": ("forecast/errors.py", FORECASTS),
}


def scores_of(name, factors, data):
    """Yield each value that is tried, with its score."""
    file, trial = CONSTANTS[name]
    with TemporaryDirectory(prefix="spanwatch-refit-") as folder:
        for part in ("app", "config", "migrations"):
            shutil.copytree(ROOT / part, Path(folder, part))
        os.environ["PYTHONPATH"] = f"{folder}/app"
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
        path = Path(folder, "app/spanwatch", file)
        source = path.read_text()
        definition = re.search(rf"^{name} = (\S+)$", source, re.MULTILINE)
        for factor in factors:
            value = float(f"{factor * float(definition[1]):.3g}")
            path.write_text(
                source[: definition.start(1)] + str(value) + source[definition.end(1) :]
            )
            yield value, trial.score(data)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("name", choices=CONSTANTS)
    parser.add_argument("--times", type=float, nargs="+", default=[0.5, 0.75, 1, 1.25, 1.5])
    given = parser.parse_args()
    _, trial = CONSTANTS[given.name]

    gain_within_risk = {}
    for value, score in scores_of(given.name, given.times, given.data.absolute()):
        print(f"{value:8g}  gain {score.gain_percent:6.2f} %  wrong {score.wrong_percent:.3f} %")
        if score.wrong_percent <= trial.allowed_percent:
            gain_within_risk[value] = score.gain_percent
    if gain_within_risk:
        print(f"The best is {max(gain_within_risk, key=gain_within_risk.get):g}.")
    else:
        print(f"None is within {trial.allowed_percent:g} %.")


if __name__ == "__main__":
    main()

"""Spanwatch against the other ways to rate a line, on real weather.

    python benchmarks/evidence.py DATA [--only 2018_07 solent]

`spanwatch replay` gives the ratings. The line is then held at them by `true_conductor.py`, which
shares no code with Spanwatch. DATA is the folder of measurements that docs/evidence.md describes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from safety import DTU_MONTHS, DTU_STATION, NETWORKS, NEVER_STUCK, SPANWATCH, grid_of, stations_in
from true_conductor import TrueWeather, hottest_span_c

HOT_C = 82
DISPATCH_MINUTES = 15
CAP_OF_STATIC = 1.3
REPLAYED_LOAD_A = 400
# A peak depends on where the dispatches fall, so each line is held three times.
PHASES = 0, 5, 10
TARGETS_A_NETWORK = 6
# A minute counts once the truth and the rating have had measured weather for this long.
SETTLED_MINUTES = 30
# The static air of a year-round rating, unless the site's season is hotter than this.
YEAR_ROUND_AIR_C = 35
FIELDS = ["air_temperature_c", "wind_speed_ms", "wind_direction_deg"]


class Site(NamedTuple):
    """A trial line at a station, and the stations that it is rated on."""

    source: str  # a month or a network
    station: dict[str, Any]
    rated_on: list[dict[str, Any]]
    static_air_c: float

    @property
    def is_away(self) -> bool:
        return self.station not in self.rated_on


class Held(NamedTuple):
    """Sums over the minutes that count, for one way of rating."""

    minutes: int
    hot_minutes: int
    peak_c: float
    load_a: float
    static_a: float
    year_round_a: float


def sites_of(data: Path, source: str) -> Iterator[Site]:
    """Return the trials of one of DTU's months, or of some stations spread through a network."""
    if source in DTU_MONTHS:
        yield Site(source, DTU_STATION, [DTU_STATION], DTU_MONTHS[source])
        return
    stations = stations_in(data / "networks" / source)
    targets = [station for station in stations if _neighbours(station, stations)]
    count = min(TARGETS_A_NETWORK, len(targets))
    for number in range(count):
        station = targets[int((number + 0.5) * len(targets) / count)]
        yield Site(source, station, [station], NETWORKS[source])
        yield Site(source, station, _neighbours(station, stations), NETWORKS[source])


def _neighbours(station: dict[str, Any], stations: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the eight nearest other stations within 25 km."""

    def kilometres(other: dict[str, Any]) -> float:
        east = (other["longitude"] - station["longitude"]) * np.cos(np.radians(other["latitude"]))
        return 111.2 * np.hypot(east, other["latitude"] - station["latitude"])

    others = [other for other in stations if other is not station and kilometres(other) <= 25]
    return sorted(others, key=kilometres)[:8]


def readings_of(data: Path, source: str, station: dict[str, Any]) -> pd.DataFrame:
    """Return a station's readings under the payload's names. DTU's sun is taken as incident."""
    if source not in DTU_MONTHS:
        table = pd.read_csv(data / "networks" / source / f"{station['id']}.csv.gz", index_col=0)
        return table[FIELDS].set_index(pd.to_datetime(table.index, utc=True))
    table = pd.read_csv(data / f"weather/dtu_{source}.csv.gz", index_col=0)
    table = table[["air_temperature", "wind_speed_avg", "wind_dir_avg", "GHI"]]
    table.columns = [*FIELDS, "incident_irradiance_wm2"]
    table["incident_irradiance_wm2"] = table["incident_irradiance_wm2"].clip(lower=0)
    return table.set_index(pd.to_datetime(table.index, utc=True))


def grid_for(site: Site) -> dict[str, Any]:
    """Return a grid with the trial line once for each way of rating it."""
    grid = grid_of([site.station], site.static_air_c)
    (line,) = grid["lines"]
    year_round = {"air_temperature_c": max(YEAR_ROUND_AIR_C, site.static_air_c)}
    grid["lines"] = [
        line | {"id": "spanwatch"},
        line | {"id": "open", "terrain": "open"},
        line | {"id": "unbounded", "overshoot_limit_k": None},
        line | {"id": "ambient_adjusted", "basis": "ambient_adjusted", "static": year_round},
    ]
    # The truth is at sea level and at its anemometer's height, so no station states either.
    kept = "id", "latitude", "longitude", "average_minutes"
    grid["stations"] = [{key: each[key] for key in kept if key in each} for each in site.rated_on]
    return grid | {"quality": NEVER_STUCK}


def replayed(data: Path, site: Site) -> pd.DataFrame:
    """Return replay's rows, by time, with a column for each value and line."""
    grid = grid_for(site)
    interval_s = 60 if site.source in DTU_MONTHS else 300
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.yaml").write_text(yaml.safe_dump(grid))
        words = [SPANWATCH, "replay", "--grid=grid.yaml", "--out=out.parquet"]
        words += [f"--interval-s={interval_s}"]
        words += [f"--current={line['id']}={REPLAYED_LOAD_A}" for line in grid["lines"]]
        for number, station in enumerate(site.rated_on):
            readings = readings_of(data, site.source, station)
            readings.to_csv(Path(folder, f"{number}.csv"), index_label="time")
            words.append(f"--weather={station['id']}={number}.csv")
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        rows = pd.read_parquet(Path(folder, "out.parquet"))
    rows["time"] = pd.to_datetime(rows["time"], utc=True)
    return rows.pivot(index="time", columns="line")


def ratings_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a column of ratings for each way of rating the line."""
    continuous_a = rows["continuous_a"].astype(float)
    static_a = rows["static_a"].astype(float)
    return continuous_a.assign(
        static=static_a["spanwatch"],
        year_round=static_a["ambient_adjusted"],
        capped=np.minimum(continuous_a["unbounded"], CAP_OF_STATIC * static_a["spanwatch"]),
    )


def truth_of(data: Path, site: Site, minutes: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the weather of the minute that starts at each of these times; NaN is not known."""
    readings = readings_of(data, site.source, site.station)
    if site.source in DTU_MONTHS:
        return readings.reindex(minutes)
    # A network's reading is of the five minutes before its stamp.
    return readings.reindex((minutes + pd.Timedelta(minutes=1)).ceil("5min")).set_index(minutes)


def true_temperatures(site: Site, truth: pd.DataFrame, loads_a: np.ndarray) -> np.ndarray:
    """Return the hottest span's temperature at these loads: cases by minutes."""
    filled = truth.ffill().bfill()
    sun = filled.get("incident_irradiance_wm2")
    weather = TrueWeather(
        time=truth.index.tz_localize(None).to_numpy(),
        air_c=filled["air_temperature_c"].to_numpy(),
        wind_ms=filled["wind_speed_ms"].to_numpy(),
        direction_deg=filled["wind_direction_deg"].to_numpy(),
        sun_wm2=None if sun is None else sun.to_numpy(),
    )
    return hottest_span_c(weather, site.station["latitude"], site.station["longitude"], loads_a)


def held_at(data: Path, site: Site) -> dict[str, Held]:
    """Return what each way of rating did to the site's line."""
    rows = replayed(data, site)
    minutes = pd.date_range(rows.index[0], rows.index[-1], freq="min")
    ratings = ratings_of(rows).reindex(minutes, method="ffill")
    is_dynamic = (rows["basis"]["spanwatch"] == "dynamic").reindex(minutes, method="ffill")
    truth = truth_of(data, site, minutes)
    is_measured = is_dynamic & truth.notna().all(axis=1)
    counts = (is_measured.rolling(SETTLED_MINUTES).sum() == SETTLED_MINUTES).to_numpy()

    # Each dispatch takes the newest rating, and holds it until the next.
    numbers = np.arange(minutes.size)
    dispatches = [(numbers - (numbers - phase) % DISPATCH_MINUTES).clip(0) for phase in PHASES]
    loads_a = np.stack([ratings.to_numpy()[dispatch].T for dispatch in dispatches], axis=1)

    hottest_c = true_temperatures(site, truth, loads_a.reshape(-1, minutes.size))
    hottest_c = hottest_c.reshape(loads_a.shape)[..., counts]
    summed_a = dict(zip(ratings, loads_a[..., counts].sum(axis=(1, 2)), strict=True))
    return {
        name: Held(
            minutes=temperatures.size,
            hot_minutes=int((temperatures > HOT_C).sum()),
            peak_c=temperatures.max(initial=-np.inf),
            load_a=summed_a[name],
            static_a=summed_a["static"],
            year_round_a=summed_a["year_round"],
        )
        for name, temperatures in zip(ratings, hottest_c, strict=True)
    }


def figures_of(trials: list[Held]) -> dict[str, float]:
    """Return the figures of some trials together, in which every minute counts alike."""
    total = pd.DataFrame(trials).sum()
    return {
        "gain_percent": 100 * (total.load_a / total.static_a - 1),
        "over_year_round_percent": 100 * (total.load_a / total.year_round_a - 1),
        "hot_percent": 100 * total.hot_minutes / total.minutes,
        "peak_c": max(trial.peak_c for trial in trials),
        "worst_site_hot_percent": max(100 * t.hot_minutes / t.minutes for t in trials if t.minutes),
    }


def report(sites: list[Site], results: list[dict[str, Held]]) -> pd.DataFrame:
    """Return the figures of each source, and of the networks together, which count alike."""
    trials: dict[tuple[str, str, str], list[Held]] = {}
    for site, result in zip(sites, results, strict=True):
        source = "dtu" if site.source in DTU_MONTHS else site.source
        place = "away" if site.is_away else "at_station"
        for rating, held in result.items():
            trials.setdefault((source, place, rating), []).append(held)
    table = pd.DataFrame({key: figures_of(each) for key, each in trials.items()}).T
    how = dict.fromkeys(table, "mean") | {"peak_c": "max", "worst_site_hot_percent": "max"}
    networks = table.drop("dtu", level=0, errors="ignore").groupby(level=[1, 2]).agg(how)
    return pd.concat([table, pd.concat({"networks": networks})])


def main() -> None:
    sources = [*DTU_MONTHS, *NETWORKS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=sources, default=sources)
    given = parser.parse_args()
    sites = [site for source in given.only for site in sites_of(given.data, source)]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(held_at, [given.data] * len(sites), sites))
    for case, figures in report(sites, results).round(3).iterrows():
        print(json.dumps({"case": " ".join(case)} | figures.to_dict()))


if __name__ == "__main__":
    main()

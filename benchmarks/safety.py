"""The gain and the safety of the ratings on real weather, by `spanwatch backtest`.

    python benchmarks/safety.py DATA [--only dtu networks forecasts] [--set accepted_risk=0.015]

DATA is the folder of measurements that docs/evidence.md describes. They are not ours to pass on.
"""

import argparse
import csv
import gzip
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from math import cos, tau
from pathlib import Path
from statistics import mean
from typing import IO, Any

import yaml

SPANWATCH = Path(sys.executable).with_name("spanwatch")
DRAKE = {
    "diameter_mm": 28.1,
    "core_diameter_mm": 10.4,
    "outer_strand_diameter_mm": 4.44,
    "ac_resistance_ohm_per_km": {25: 0.07283, 75: 0.08688},
    "mass_kg_per_m": {"aluminium": 1.116, "steel": 0.5119},
    "emissivity": 0.8,
    "absorptivity": 0.8,
}
BEARINGS = 0, 45, 90, 135
# Each with the air temperature of its static rating.
DTU_MONTHS = {"2016_05": 35, "2017_02": 15, "2017_10": 25, "2018_07": 35}
DTU_STATION = {"id": "roof", "latitude": 55.79, "longitude": 12.52}
NETWORKS = {"butte": 30, "perdigao": 30, "singapore-jan": 40, "solent": 25, "vlinder": 30}
# The networks' files are cleaned already, and the air of two of them is a constant.
NEVER_STUCK = {
    "stuck_after_minutes": dict.fromkeys(["air_temperature", "wind_speed", "wind_direction"], 0)
}
# A peak depends on where the dispatches fall, so each month also starts this many minutes later.
PHASES = 0, 5, 10


def backtest(grid: dict[str, Any], rules: dict[str, float], *flags: object) -> dict[str, Any]:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(grid | {"rating": grid.get("rating", {}) | rules}, file)
        words = [SPANWATCH, "backtest", "--grid", file.name, "--json", *flags]
        done = subprocess.run([*map(str, words)], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def grid_of(stations: list[dict[str, Any]], static_air: float) -> dict[str, Any]:
    """A line of four bearings at the first station."""
    place = {key: stations[0][key] for key in ("latitude", "longitude")}
    line = {"id": "line", "voltage_kv": 132, "conductor": "drake-0.8", "max_temperature_c": 80}
    line["static"] = {"air_temperature_c": static_air}
    line["spans"] = [{"id": f"s{b}", "azimuth_deg": b, **place} for b in BEARINGS]
    return {"conductors": {"drake-0.8": DRAKE}, "stations": stations, "lines": [line]}


def summary(runs: list[dict[str, Any]]) -> dict[str, float]:
    """The means and the highest peak of some lines' or trials' figures."""
    flat = [run | run["held_at_rating"] for run in runs]
    means = "gain_percent", "over_limit_percent", "over_limit_by_2k_percent", "changes_per_hour"
    found = {key: round(mean(run[key] for run in flat), 3) for key in means if key in flat[0]}
    return found | {"peak_temperature_c": max(run["peak_temperature_c"] for run in flat)}


def dtu_month(data: Path, rules: dict[str, float], month: str, phase: int) -> dict[str, Any]:
    rows = gzip.decompress((data / f"weather/dtu_{month}.csv.gz").read_bytes()).splitlines()
    grid = grid_of([DTU_STATION], DTU_MONTHS[month])
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        Path(file.name).write_bytes(b"\n".join([rows[0], *rows[1 + phase :]]))
        flags = "--assume-si", "--column", "incident_irradiance_wm2=GHI"
        return backtest(grid, rules, "--weather", f"roof={file.name}", *flags)["lines"][0]


def dtu(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    with ThreadPoolExecutor(2) as pool:
        runs = {m: [*pool.map(partial(dtu_month, data, rules, m), PHASES)] for m in DTU_MONTHS}
    everything = [run for month in runs.values() for run in month]
    return {month: summary(each) for month, each in runs.items()} | {"all": summary(everything)}


def hebei(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    folder = data / "forecast/hebei"
    grid = yaml.safe_load((folder / "grid.yaml").read_text())
    flags = [f"--weather={s['id']}={folder / s['id']}_obs.csv.gz" for s in grid["stations"]]
    lines = backtest(grid, rules, "--interval-s", 900, *flags)["lines"]
    return {line["id"]: summary([line]) for line in lines} | {"all": summary(lines)}


def stations_in(folder: Path) -> list[dict[str, Any]]:
    with (folder / "stations.csv").open() as file:
        return [
            {key: text if key == "id" else float(text) for key, text in row.items() if text}
            for row in csv.DictReader(file)
        ]


def networks(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    def run(name: str) -> dict[str, Any]:
        folder = data / "networks" / name
        stations = stations_in(folder)
        grid = grid_of(stations, NETWORKS[name]) | {"quality": NEVER_STUCK}
        flags = [f"--weather={s['id']}={folder / s['id']}.csv.gz" for s in stations]
        found = backtest(grid, rules, "--interval-s", 300, "--warm-up-hours", 1e6, *flags)
        away = found["away_from_stations"]
        worst = max(
            s["away"]["held_at_rating"]["over_limit_by_2k_percent"] for s in away["stations"]
        )
        figures = {
            kind: summary([away["overall"][kind]]) for kind in ("static", "at_station", "away")
        }
        figures["away"]["worst_station_by_2k_percent"] = worst
        margin = away["distance_margin"]
        figures["margin"] = {"supported": margin["supported"]}
        figures |= {f"margin {trial['margin']}": summary([trial]) for trial in margin["tried"]}
        if line := away["long_line"]:
            figures["long line"] = {"spans": len(line["stations"])} | summary([line["away"]])
            figures["long line static"] = summary([line["static"]])
            figures["long line one span"] = line["one_span"]
        return {f"{name} {kind}": each for kind, each in figures.items()}

    with ThreadPoolExecutor(2) as pool:
        return {key: value for part in pool.map(run, NETWORKS) for key, value in part.items()}


def forecasts(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    """The scorecards at some leads, as means over each archive's lines."""

    def archive(name: str, interval_s: int, files: dict[str, tuple[str, str | None]]) -> Any:
        folder, flags = data / "forecast" / name, ["--interval-s", str(interval_s)]
        grid = yaml.safe_load((folder / "grid.yaml").read_text())
        grid["lines"] = [line for line in grid["lines"] if line["id"] in files]
        for station, (measured, forecast) in files.items():
            flags += [f"--weather={station}={folder / measured}.csv.gz"]
            flags += [f"--forecast={station}={folder / forecast}.csv.gz"] if forecast else []
        return backtest(grid, rules, *flags)["lines"]

    def wurzburg() -> Any:
        grid = grid_of([{"id": "dwd", "latitude": 49.77, "longitude": 9.96}], 35)
        grid["stations"][0]["average_minutes"] = 10
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            write_wurzburg(data, file)
            return backtest(grid, rules, "--interval-s", 600, f"--weather=dwd={file.name}")["lines"]

    sites = [f"p{n}" for n in (0, 2, 4, 6, 8)]
    runs = {
        "santiago": lambda: archive("santiago", 1800, {"early": ("obs", "fc_early")}),
        "santiago history": lambda: archive("santiago", 1800, {"history": ("obs", None)}),
        "hebei": lambda: archive("hebei", 900, {p: (f"{p}_obs", f"{p}_fc") for p in sites}),
        "hebei history": lambda: archive("hebei", 900, {p: (f"{p}_obs", None) for p in sites}),
        "wurzburg history": wurzburg,
    } | {f"dtu {m} history": lambda m=m: [dtu_month(data, rules, m, 0)] for m in DTU_MONTHS}
    keys = "achieved_confidence", "top_tenth_confidence", "gain_percent"
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(runs, pool.map(lambda run: run(), runs.values()), strict=True))
    return {
        f"{name} {lead} h": {key: round(mean(s[key] for s in scores), 4) for key in keys}
        | {"worst_overrating_percent": max(s["worst_overrating_percent"] for s in scores)}
        for name, lines in found.items()
        for lead in (1, 4, 24, 108, 240)
        for scores in [[s for line in lines for s in line["forecast"] if s["lead_hours"] == lead]]
    }


def write_wurzburg(data: Path, file: IO[str]) -> None:
    """The station's files have no air temperature, so that is a yearly and a daily wave."""

    def rows(kind: str) -> dict[str, dict[str, str]]:
        with gzip.open(data / f"weather/dwd_zehn_min_{kind}_2020_05705.txt.gz", "rt") as table:
            found = csv.DictReader(table, delimiter=";", skipinitialspace=True)
            return {row["MESS_DATUM"]: row for row in found}

    sun, writer = rows("sd"), csv.writer(file)
    writer.writerow(
        [
            "time",
            "air_temperature_c",
            "wind_speed_ms",
            "wind_direction_deg",
            "incident_irradiance_wm2",
        ]
    )
    for stamp, wind in rows("ff").items():
        time = datetime.strptime(stamp + "Z", "%Y%m%d%H%M%z")
        days = time.timetuple().tm_yday + time.hour / 24 + time.minute / 1440
        air = 10 - 9 * cos(tau * (days - 16) / 365) - 4 * cos(tau * (days - 2 / 24))
        joules = float(sun.get(stamp, {}).get("GS_10", -999))
        values = float(wind["FF_10"]), float(wind["DD_10"]), round(joules * 1e4 / 600, 1)
        writer.writerow([time.isoformat(), round(air, 2), *(v if v >= 0 else "" for v in values)])
    file.flush()


def main() -> None:
    parts = {part.__name__: part for part in (dtu, hebei, networks, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=[*parts])
    parser.add_argument("--set", nargs="+", default=[], metavar="RULE=VALUE")
    given = parser.parse_args()
    rules = {key: float(value) for key, value in (pair.split("=") for pair in given.set)}
    for name in given.only:
        for case, figures in parts[name](given.data, rules).items():
            print(json.dumps({"case": f"{name} {case}"} | figures), flush=True)


if __name__ == "__main__":
    main()

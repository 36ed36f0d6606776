"""The gain and the safety of the ratings on real weather, by `spanwatch backtest`.

    python benchmarks/safety.py DATA [--only dtu hebei networks] [--set accepted_risk=0.015]

DATA is the folder of measurements that docs/replay.md describes. They are not ours to pass on.
"""

import argparse
import csv
import gzip
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any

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
# Each with the air temperature of its static rating.
DTU_MONTHS = {"2016_05": 35, "2017_02": 15, "2017_10": 25, "2018_07": 35}
NETWORKS = {"perdigao": 30, "singapore-jan": 40, "solent": 25, "vlinder": 30}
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
    line["spans"] = [{"id": f"s{b}", "azimuth_deg": b, **place} for b in (0, 45, 90, 135)]
    return {"conductors": {"drake-0.8": DRAKE}, "stations": stations, "lines": [line]}


def summary(runs: list[dict[str, Any]]) -> dict[str, float]:
    """The means and the highest peak of some lines' or trials' figures."""
    flat = [run | run["held_at_rating"] for run in runs]
    means = "gain_percent", "over_limit_percent", "over_limit_by_2k_percent", "changes_per_hour"
    found = {key: round(mean(run[key] for run in flat), 3) for key in means if key in flat[0]}
    return found | {"peak_temperature_c": max(run["peak_temperature_c"] for run in flat)}


def dtu(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    def run(month: str, phase: int) -> dict[str, Any]:
        rows = gzip.decompress((data / f"weather/dtu_{month}.csv.gz").read_bytes()).splitlines()
        grid = grid_of([{"id": "roof", "latitude": 55.79, "longitude": 12.52}], DTU_MONTHS[month])
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            Path(file.name).write_bytes(b"\n".join([rows[0], *rows[1 + phase :]]))
            flags = "--assume-si", "--column", "incident_irradiance_wm2=GHI"
            return backtest(grid, rules, "--weather", f"roof={file.name}", *flags)["lines"][0]

    with ThreadPoolExecutor(2) as pool:
        runs = {month: [*pool.map(run, [month] * len(PHASES), PHASES)] for month in DTU_MONTHS}
    everything = [run for month in runs.values() for run in month]
    return {month: summary(each) for month, each in runs.items()} | {"all": summary(everything)}


def hebei(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    folder = data / "forecast/hebei"
    grid = yaml.safe_load((folder / "grid.yaml").read_text())
    flags = [f"--weather={s['id']}={folder / s['id']}_obs.csv.gz" for s in grid["stations"]]
    lines = backtest(grid, rules, "--interval-s", 900, *flags)["lines"]
    return {line["id"]: summary([line]) for line in lines} | {"all": summary(lines)}


def networks(data: Path, rules: dict[str, float]) -> dict[str, Any]:
    def run(name: str) -> dict[str, Any]:
        folder = data / "networks" / name
        with (folder / "stations.csv").open() as file:
            stations = [
                {key: text if key == "id" else float(text) for key, text in row.items() if text}
                for row in csv.DictReader(file)
            ]
        # The files are cleaned already, and Perdigão's air is a constant.
        never = dict.fromkeys(["air_temperature", "wind_speed", "wind_direction"], 0)
        grid = grid_of(stations, NETWORKS[name]) | {"quality": {"stuck_after_minutes": never}}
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
        return {f"{name} {kind}": each for kind, each in figures.items()}

    with ThreadPoolExecutor(2) as pool:
        return {key: value for part in pool.map(run, NETWORKS) for key, value in part.items()}


def main() -> None:
    parts = {part.__name__: part for part in (dtu, hebei, networks)}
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

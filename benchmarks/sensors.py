"""What a simulated sensor does for a span whose wind is not its station's, in real weather.

    python benchmarks/sensors.py DATA [--months 2018_07] [--networks solent] [--load 0.7]

The truth is the engine's own span in the true wind, so this tries the estimator and not the heat
balance. DATA is the folder of measurements that docs/evidence.md describes.
"""

import argparse
import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from safety import DRAKE, DTU_MONTHS, NETWORKS, NEVER_STUCK, grid_of, stations_in

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.cli.inputs import Files
from spanwatch.engine.stage import RATINGS_ALONE
from spanwatch.feeds.readings import Reading
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.studies.backtest.figures import held_figures
from spanwatch.studies.backtest.holding import Holding
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.backtest.stretches import Stretches
from spanwatch.studies.backtest.tallies import HeldTally
from spanwatch.studies.backtest.trial_lines import is_measured
from spanwatch.studies.replay import Playback, Replay

PLACE = {"latitude": 55.79, "longitude": 12.52}
TRUE_WINDS, BIASES_K, NOISE_K = (0.5, 1.5), (-1, 0, 1), 1.0
# New shelter counts as found once half an hour's mean rating was at most this over the truth.
FOUND_WITHIN = 0.05


def network_of(factors: dict[str, float], sensed: list[str], static_air: float) -> Network:
    line = {"voltage_kv": 132, "conductor": "drake-0.8", "max_temperature_c": 80}
    line |= {"static": {"air_temperature_c": static_air}}
    line |= {"spans": [{"id": "s", "azimuth_deg": 0, **PLACE}]}
    grid = {"conductors": {"drake-0.8": DRAKE}, "stations": [{"id": "dtu", **PLACE}]}
    grid["lines"] = [line | {"id": name, "wind_factor": f} for name, f in factors.items()]
    grid["sensors"] = [{"id": name, "line": name, "span": "s"} for name in sensed]
    return Network(Grid.model_validate(grid))


def replayed(
    network: Network, readings: list[Reading], load: float, minutes: int = 1
) -> list[np.ndarray]:
    """The cycles' times, and each line's temperatures, instantaneous and continuous ratings."""
    amps = dict.fromkeys(network.line_index, load * network.static.monthly_a.min())
    steps = Replay(network, readings, amps, minutes * MINUTE).run()
    parts = [
        (o.times, o.spans.temperature_c, o.spans.instantaneous_a, o.spans.continuous_a)
        for o in steps
    ]
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def readings_of(name: str, times: np.ndarray, celsius: np.ndarray, seed: int) -> list[Reading]:
    due = (times - times[0]) % (5 * MINUTE) == 0
    noisy = celsius[due] + np.random.default_rng(seed).normal(0, NOISE_K, due.sum())
    return [
        Reading(name, Quantity.CONDUCTOR_TEMPERATURE, int(time), round(float(value), 1))
        for time, value in zip(times[due], noisy, strict=True)
    ]


def trials(weather: list[Reading], static_air: float, load: float) -> Iterator[dict[str, Any]]:
    winds = 1, *TRUE_WINDS
    real = network_of({f"x{wind}": wind for wind in winds}, [], static_air)
    times, celsius, amps, _ = replayed(real, weather, load)
    cases = [*product(TRUE_WINDS, BIASES_K)]
    sensed = [celsius[:, winds.index(wind)] + bias for wind, bias in cases]
    # On each further line, half the wind goes at one moment.
    falls = np.linspace(times[0] + 24 * HOUR, times[-1] - 8 * HOUR, 12)
    sensed += [np.where(times < fall, celsius[:, 0], celsius[:, 1]) for fall in falls]
    names = [f"line-{n}" for n in range(len(sensed))]
    readings = [r for n, name in enumerate(names) for r in readings_of(name, times, sensed[n], n)]
    network = network_of(dict.fromkeys(names, 1), names, static_air)
    rated = replayed(network, weather + readings, load)[2]
    for n, (wind, bias) in enumerate(cases):
        truth = amps[:, winds.index(wind)]
        error = 100 * (rated[:, n] / truth - 1)
        yield {
            "true_wind": wind,
            "bias_k": bias,
            "without_percent": round(100 * np.mean(amps[:, 0] / truth - 1), 1),
            "mean_percent": round(error.mean(), 1),
            "p95_percent": round(np.percentile(error, 95), 1),
        }
    minutes = []
    for n, fall in enumerate(falls, len(cases)):
        error = (rated[:, n] / amps[:, 1] - 1)[times >= fall]
        means = np.convolve(error, np.ones(30) / 30, "valid")
        minutes.append(30 + int(np.argmax(np.r_[means, 0] <= FOUND_WITHIN)))
    yield {"shelter_found_minutes": {"median": np.median(minutes), "worst": max(minutes)}}


def away(folder: Path, static_air: float, load: float) -> dict[str, Any]:
    """At each station stand two spans, which are rated on the others, with a sensor and without."""
    stations, lines = stations_in(folder), {}
    for station, azimuth, kind in product(stations, (0, 90), ("without", "with")):
        place = {key: station[key] for key in ("latitude", "longitude")}
        place["elevation_m"] = station.get("elevation_m", 0)
        line = grid_of([station], static_air)["lines"][0]
        line |= {"id": f"{kind}-{azimuth}-{station['id']}"}
        line |= {"height_m": station.get("anemometer_height_m")}
        line["spans"] = [{"id": "s", "azimuth_deg": azimuth, **place}]
        lines[line["id"]] = line, station["id"]
    grid = grid_of(stations, static_air) | {"quality": NEVER_STUCK}
    own = [line | {"representative_station": name} for line, name in lines.values()]
    real = Network(Grid.model_validate(grid | {"lines": own}))
    flags = [f"{station['id']}={folder / station['id']}.csv.gz" for station in stations]
    weather = [*Files(weather=flags).read(real).readings]
    times, celsius, _, _ = replayed(real, weather, load, 5)
    names = [*lines]
    sensed = [
        r for n in range(1, len(names), 2) for r in readings_of(names[n], times, celsius[:, n], n)
    ]
    grid["lines"] = [line for line, _ in lines.values()]
    grid["sensors"] = [{"id": name, "line": name, "span": "s"} for name in names[1::2]]
    left_out = {name: [station] for name, (_, station) in lines.items()}
    network = Network(Grid.model_validate(grid), (), "trial", left_out)
    amps = replayed(network, weather + sensed, load, 5)[3]
    playback, tally = Playback(weather, {}, 5 * MINUTE), HeldTally(len(names))
    stepper = Stepper(real, playback, RATINGS_ALONE._replace(quality=True))
    holding = Holding(real, playback.first)
    total = 0
    last_gap = np.full((1, len(names)), playback.first)
    for step in (step for stretch in Stretches(real, playback) for step in stepper.steps(stretch)):
        loads = amps[np.searchsorted(times, step.times)]
        # In a gap of its station a span is tracked in assumed weather, which it must first forget.
        now = step.times[:, None]
        last_gap = np.maximum.accumulate(np.where(is_measured(step), last_gap[-1], now))
        counts = now - last_gap > 30 * MINUTE
        tally.add(holding.hold(step, loads), counts)
        total += (loads * counts).sum(axis=0)
    found = {}
    for first, kind in enumerate(("without", "with")):
        own = range(first, len(names), 2)
        gain = total[own].sum() / tally.cycles[own].sum() / real.static.monthly_a.mean() - 1
        held = held_figures([(tally, line) for line in own])
        found[kind] = {"gain_percent": round(100 * gain, 1), **vars(held)}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--months", nargs="*", choices=DTU_MONTHS, default=[*DTU_MONTHS])
    parser.add_argument("--networks", nargs="*", choices=NETWORKS, default=[*NETWORKS])
    parser.add_argument("--load", type=float, default=0.7, help="As a share of the static rating.")
    given = parser.parse_args()
    for month in given.months:
        files = Files(
            weather=[f"dtu={given.data}/weather/dtu_{month}.csv.gz"], assume_si=True, timezone="UTC"
        )
        weather = [*files.read(network_of({"any": 1}, [], 35)).readings]
        for figures in trials(weather, DTU_MONTHS[month], given.load):
            print(json.dumps({"month": month} | figures), flush=True)
    for name in given.networks:
        figures = away(given.data / "networks" / name, NETWORKS[name], given.load)
        print(json.dumps({"network": name} | figures), flush=True)


if __name__ == "__main__":
    main()

"""Record what the product does, and later check that a change of its code has not altered that.

    python benchmarks/pin.py record before.json.gz DATA     # on the code as it was
    python benchmarks/pin.py compare before.json.gz DATA    # on the code as it is

It takes simulated worlds through the service, and real weather through `replay` and `backtest`.
Temperatures must agree within 0.01 K and ratings within 0.02 %, and the alarms must be the same.
DATA is the folder of measurements that docs/evidence.md describes.
"""

import argparse
import csv
import gzip
import json
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from safety import DTU_STATION, NEVER_STUCK, SPANWATCH, backtest, grid_of, stations_in

sys.path.append(str(Path(__file__).parent.parent))

from tests.world.run import World

KELVIN = 0.01
SHARE_OF_RATING = 0.0002
# A value that lies on the edge of its last digit may be rounded either way.
ROUNDING_A = 0.1001
ROUNDING = 0.00101
EXAMPLES_SHOWN = 3


def world(seed):
    """Return all that was served of each line of a simulated world."""
    return {
        line.id: {"states": line.states, "alarms": line.alarms, "forecast": line.forecast}
        for line in World(seed).run().lines
    }


def replay(grid, *flags):
    """Return the rows of ratings and of alarms that a replay writes."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "grid.yaml").write_text(yaml.safe_dump(grid))
        outputs = "--out", "ratings.csv", "--alarms", "alarms.csv"
        words = [SPANWATCH, "replay", "--grid", "grid.yaml", *outputs, *flags]
        subprocess.run([*map(str, words)], cwd=folder, capture_output=True, check=True)
        return {table: rows_of(folder / f"{table}.csv") for table in ("ratings", "alarms")}


def rows_of(path):
    def number_or_text(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    with path.open() as file:
        return [{key: number_or_text(row[key]) for key in row} for row in csv.DictReader(file)]


def cases(data, worlds):
    """Return each case's name, with the function that runs it."""
    roof = grid_of([DTU_STATION], 35)
    july = f"--weather=roof={data}/weather/dtu_2018_07.csv.gz", "--assume-si"
    folder = data / "networks/singapore-jan"
    stations = stations_in(folder)
    city = grid_of(stations, 40) | {"quality": NEVER_STUCK}
    city["stations"] = stations[1:]
    in_city = [f"--weather={each['id']}={folder / each['id']}.csv.gz" for each in stations[1:]]
    in_city += ["--interval-s=300"]
    hebei = yaml.safe_load((data / "forecast/hebei/grid.yaml").read_text())
    hebei["lines"] = [line for line in hebei["lines"] if line["id"] == "p0"]
    archive = [f"--weather=p0={data}/forecast/hebei/p0_obs.csv.gz", "--interval-s=900"]
    archive += [f"--forecast=p0={data}/forecast/hebei/p0_fc.csv.gz"]
    return {
        "replay at a station": partial(replay, roof, *july, "--current=line=1000"),
        "replay on a blend": partial(replay, city, *in_city, "--current=line=850"),
        "backtest with a load": partial(backtest, roof, {}, *july, "--current=line=1000"),
        "backtest on a network": partial(backtest, city, {}, *in_city),
        "backtest with forecasts": partial(backtest, hebei, {}, *archive),
    } | {f"world {seed}": partial(world, seed) for seed in range(worlds)}


def differences(before, after, key=""):
    """Yield the name, and the two values, of each figure that differs by more than it may."""
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before:
            yield from differences(before[name], after.get(name), name)
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for pair in zip(before, after, strict=True):
            yield from differences(*pair, key)
    elif isinstance(before, float | int) and isinstance(after, float | int):
        if abs(before - after) > tolerance(key, before):
            yield key, before, after
    elif before != after:
        yield key, str(before)[:200], str(after)[:200]


def tolerance(key, value):
    if key.endswith(("_c", "_k")):
        return KELVIN
    if key.endswith(("_a", "_mva")) or key == "minutes_to_limit":
        return max(SHARE_OF_RATING * abs(value), ROUNDING_A)
    return ROUNDING


def compare(before, after):
    """Print what differs, and return how many figures do."""
    total = 0
    for case, results in after.items():
        found = list(differences(before[case], results))
        total += len(found)
        if found:
            print(
                case, dict(Counter(key for key, *_ in found)), *found[:EXAMPLES_SHOWN], sep="\n  "
            )
    print(f"{total} figures differ, in {len(after)} cases")
    return total


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--worlds", type=int, default=40)
    parser.add_argument("--only", default="", help="the cases whose names begin so")
    given = parser.parse_args()
    chosen = cases(given.data.resolve(), given.worlds)
    with ProcessPoolExecutor(2) as pool:
        runs = {
            name: pool.submit(run) for name, run in chosen.items() if name.startswith(given.only)
        }
        results = {name: run.result() for name, run in runs.items()}
    if given.action == "record":
        given.file.write_bytes(gzip.compress(json.dumps(results).encode(), 1))
        return 0
    return compare(json.loads(gzip.decompress(given.file.read_bytes())), results) > 0


if __name__ == "__main__":
    sys.exit(main())

"""How hot the trial line gets when an emergency rating is held for its whole time, at DTU.

    python benchmarks/emergencies.py DATA

An emergency starts every 30 minutes, from a light load. The line's emergency limit is 80 °C.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from evidence import REPLAYED_LOAD_A, replayed, sites_of, true_temperatures, truth_of
from safety import DTU_MONTHS

LIMIT_C = 80
RATINGS = [(minutes, kind) for minutes in (15, 30, 240) for kind in ("a", "firm_a")]
# One conductor has an emergency this often, so that it has cooled from the last.
EVERY_MINUTES = 360
OFFSETS = range(0, EVERY_MINUTES, 30)


def peaks_of(data: Path, month: str) -> list[list[float]]:
    """Return, for each rating, the peak temperature of each emergency."""
    (site,) = sites_of(data, month)
    rows = replayed(data, site)
    truth = truth_of(data, site, rows.index)
    found = []
    for minutes, kind in RATINGS:
        rating_a = rows[f"emergency_{minutes}_{kind}"]["spanwatch"].to_numpy(float)
        starts = [
            (case, start)
            for case, offset in enumerate(OFFSETS)
            for start in range(120 + offset, len(rows) - minutes, EVERY_MINUTES)
        ]
        loads_a = np.full((len(OFFSETS), len(rows)), float(REPLAYED_LOAD_A))
        for case, start in starts:
            loads_a[case, start : start + minutes] = rating_a[start]
        hottest_c = true_temperatures(site, truth, loads_a)
        found.append([hottest_c[case, start : start + minutes].max() for case, start in starts])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    with ProcessPoolExecutor(2) as pool:
        months = list(pool.map(partial(peaks_of, parser.parse_args().data), DTU_MONTHS))
    for number, (minutes, kind) in enumerate(RATINGS):
        peaks_c = np.concatenate([month[number] for month in months])
        figures = {
            "rating": f"emergency_{minutes}_{kind}",
            "starts": peaks_c.size,
            "over_percent": round(100 * np.mean(peaks_c > LIMIT_C), 2),
            "over_by_5k_percent": round(100 * np.mean(peaks_c > LIMIT_C + 5), 2),
            "peak_c": round(peaks_c.max(), 1),
        }
        print(json.dumps(figures))


if __name__ == "__main__":
    main()

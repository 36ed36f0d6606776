"""Made-up weather files for a made-up grid: fronts that all share, and each station's own gusts."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from spanwatch.physics.sun import sun_at

_START_S = 1_735_689_600  # 2025-01-01
_OUTAGES_A_YEAR, _OUTAGE_HOURS = 6, 6


def write_weather(
    folder: Path, sites: list[tuple[float, float]], days: int, minutes: int, ending: str
) -> None:
    """A file for each station. Each is silent now and then, as real ones are."""
    folder.mkdir(exist_ok=True)
    hours = np.arange(days * 1440 // minutes + 1) * minutes / 60
    shared = np.random.default_rng(0)
    front, warmth, cloud, veer = (_wandering(shared, hours, 30) for _ in range(4))
    seconds = _START_S + np.rint(hours * 3600).astype(np.int64)
    for number, (latitude, longitude) in enumerate(sites):
        rng = np.random.default_rng(number + 1)
        own = [_wandering(rng, hours, 0.5) for _ in range(4)]
        sun = np.maximum(sun_at(seconds.astype(float), latitude, longitude).up, 0)
        air = 10 - 9 * np.cos(hours * 2 * np.pi / 8766) + 3 * warmth + 6 * sun + 0.4 * own[0]
        columns = {
            "time": pa.array(seconds, pa.timestamp("s", "UTC")),
            "air_temperature_c": air.round(1),
            "wind_speed_ms": (2.6 * np.exp(0.5 * front + 0.25 * own[1] + 0.3 * sun)).round(2),
            "wind_direction_deg": (240 + 70 * veer + 15 * own[2]).round() % 360,
            "irradiance_wm2": (950 * sun * (0.65 + 0.3 * np.tanh(cloud + own[3] / 2))).round(1),
        }
        heard = np.ones(hours.size, bool)
        for start in rng.uniform(1, hours[-1] - 7, rng.poisson(_OUTAGES_A_YEAR * days / 365)):
            heard &= (hours < start) | (hours > start + _OUTAGE_HOURS)
        write = parquet.write_table if ending == "parquet" else csv.write_csv
        write(pa.table(columns).filter(heard), folder / f"w{number}.{ending}")


def _wandering(rng: np.random.Generator, hours: np.ndarray, memory_h: float) -> np.ndarray:
    """Noise with a spread of 1, which forgets its past in so many hours."""
    weights = np.exp(-hours[hours < 5 * memory_h] / memory_h)
    noise = rng.standard_normal(hours.size + weights.size - 1)
    return np.convolve(noise, weights / np.linalg.norm(weights), "valid")

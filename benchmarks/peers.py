"""Spanwatch against linerate and thermohl on the same random work, on one core.

Each is timed from raw arrays to the result, sun included. A ratio is the faster peer's time over
Spanwatch's. Needs the `bench` extra.

thermohl's results are far from the other two's, for two reasons. Its sun ignores longitude, taking
UTC for local solar time, and its `cigre` is the method of 2002 (TB 207), not TB 601. The last lines
that are printed show both: on the prime meridian IEEE 738 agrees, and CIGRE is still apart.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse
import json
import sys
import time
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np

import spanwatch

try:
    import linerate
    from thermohl import solver as thermohl
except ImportError as error:
    sys.exit(f"{error}; install the peers with: pip install '.[bench]'")

SIZES = {"ampacity": 1_000_000, "temperature": 100_000, "tracking": 100_000, "emergency": 10_000}
LIMIT_C, START_C = 100.0, 50.0
DRAKE = spanwatch.Conductor(
    diameter_mm=28.1,
    core_diameter_mm=10.4,
    outer_strand_diameter_mm=4.44,
    ac_resistance_ohm_per_km={25: 0.07283, 75: 0.08688},
    mass_kg_per_m={"aluminium": 1.116, "steel": 0.5119},
)


def random_work(count):
    rng = np.random.default_rng(601)
    return SimpleNamespace(
        air=rng.uniform(-10, 40, count),
        wind=rng.uniform(0, 10, count),
        direction=rng.uniform(0, 360, count),
        azimuth=rng.uniform(0, 360, count),
        latitude=rng.uniform(-65, 65, count),
        longitude=rng.uniform(-179, 179, count),
        elevation=rng.uniform(0, 1500, count),
        time=np.datetime64("2026-01-01T00:00:00") + rng.integers(0, 365 * 86400, count),
        current=rng.uniform(100, 1000, count),
    )


def by_spanwatch(task, model, w, integrator="explicit"):
    place = {"latitude": w.latitude, "longitude": w.longitude, "elevation_m": w.elevation}
    span = spanwatch.Span(DRAKE, model=model, azimuth_deg=w.azimuth, **place)
    weather = spanwatch.Weather(
        air_temperature_c=w.air, wind_speed_ms=w.wind, wind_direction_deg=w.direction, time=w.time
    )
    if task == "ampacity":
        return spanwatch.rating(span, weather, LIMIT_C)
    if task == "temperature":
        return spanwatch.temperature(span, weather, w.current)
    start = {"initial_temperature_c": START_C}
    if task == "tracking":
        return spanwatch.transient_temperature(
            span, weather, w.current, duration_s=600, integrator=integrator, step_s=60, **start
        )
    return spanwatch.emergency_rating(span, weather, LIMIT_C, duration_s=900, **start)


def by_linerate(task, model, w):
    conductor = linerate.ConductorWithHeatCapacity(
        *(0.0104, 0.0281, 0.00444, 0.8, 0.8, 25, 75, 7.283e-5, 8.688e-5, np.nan, 1, 0, 1, None),
        steel_mass_per_unit_length=0.5119,
        steel_specific_heat_capacity_at_20_celsius=481,
        steel_specific_heat_capacity_temperature_coefficient=1e-4,
        aluminium_mass_per_unit_length=1.116,
        aluminium_specific_heat_capacity_at_20_celsius=897,
        aluminium_specific_heat_capacity_temperature_coefficient=3.8e-4,
    )
    # linerate takes towers, not a bearing. Placing them is not counted against it.
    span = linerate.Span(conductor, *w.towers, num_conductors=1)
    weather = linerate.Weather(w.air, np.radians(w.direction), w.wind, ground_albedo=0.2)
    standard = linerate.IEEE738 if model == "ieee738" else linerate.Cigre601
    peer, minute = standard(span, weather, w.time, max_reynolds_number=5e4), np.timedelta64(60, "s")
    if task == "ampacity":
        return peer.compute_steady_state_ampacity(LIMIT_C)
    if task == "temperature":
        return peer.compute_conductor_temperature(w.current, w.air, 200, tolerance=0.01)
    start = np.full(w.air.size, START_C)
    if task == "tracking":
        return peer.compute_temperature_after_heating(start, 10 * minute, w.current, minute)
    return peer.compute_transient_ampacity(LIMIT_C, 15 * minute, start, minute, tolerance=1)


def by_thermohl(task, model, w):
    peer = (thermohl.ieee if model == "ieee738" else thermohl.cigre)(
        {
            "latitude": w.latitude,
            "longitude": w.longitude,
            "altitude": w.elevation,
            "cable_azimuth": w.azimuth,
            "datetime_utc": w.time,
            "ambient_temperature": w.air,
            "wind_speed": w.wind,
            "wind_azimuth": w.direction,
            "transit": w.current,
            "albedo": 0.2,
            "turbidity": 0.0,
            "outer_diameter": 0.0281,
            "core_diameter": 0.0104,
            "roughness_ratio": 0.0938,
            "linear_mass": 1.6279,
            "heat_capacity": 773.0,
            "solar_absorptivity": 0.8,
            "emissivity": 0.8,
            "linear_resistance_dc_20c": 7.1425e-5,
            "temperature_coeff_linear": 3.934e-3,
            "magnetic_coeff": 1.0,
            "magnetic_coeff_per_a": 0.0,
            "linear_resistance_temp_low": 7.283e-5,
            "linear_resistance_temp_high": 8.688e-5,
            "temp_low": 25.0,
            "temp_high": 75.0,
        }
    )
    if task == "ampacity":
        return peer.steady_intensity(LIMIT_C, tol=1, return_power=False)["transit"]
    if task == "temperature":
        return peer.steady_temperature(-30, 200, tol=0.01, return_power=False)["temperature"]
    return peer.transient_temperature(np.arange(11) * 60.0, START_C)["temperature"][-1]


def towers(w):
    north = 0.001 * np.cos(np.radians(w.azimuth))
    east = 0.001 * np.sin(np.radians(w.azimuth)) / np.cos(np.radians(w.latitude))
    return [
        linerate.Tower(w.longitude + end * east, w.latitude + end * north, w.elevation)
        for end in (-1, 1)
    ]


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def explain_thermohl():
    work = random_work(10_000)
    for place, longitude in (("anywhere", work.longitude), ("at longitude 0", 0 * work.longitude)):
        work.longitude = longitude
        for model in ("cigre601", "ieee738"):
            apart = by_thermohl("ampacity", model, work) - by_spanwatch("ampacity", model, work)
            print(f"thermohl's {model} {place}: {np.nanmedian(np.abs(apart)):.1f} A away")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="end with the ratios as one line")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs counts")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    ratios = {}
    print(
        f"{'':22}{'spanwatch':>10}{'linerate':>10}{'thermohl':>10}{'ratio':>8}  median difference"
    )
    for task, size in SIZES.items():
        work = random_work(size)
        work.towers = towers(work)
        for model in ("cigre601", "ieee738"):
            # The ten steps are timed as they are, and as the default integrator covers them.
            integrators = ("explicit", "adaptive") if task == "tracking" else ("adaptive",)
            ours = [
                best_time(partial(by_spanwatch, task, model, work, i), options.repeats)
                for i in integrators
            ]
            # thermohl has no emergency rating.
            peers = (by_linerate,) if task == "emergency" else (by_linerate, by_thermohl)
            theirs = [
                best_time(partial(peer, task, model, work), options.repeats) for peer in peers
            ]
            seconds, peer_seconds = max(t for t, _ in ours), [t for t, _ in theirs]
            ratio = min(peer_seconds) / seconds
            ratios[task] = min(ratios.get(task, np.inf), round(ratio, 1))
            columns = "".join(f"{t:>9.3f}s" for t in (seconds, *peer_seconds))
            apart = ", ".join(f"{np.nanmedian(np.abs(r - ours[0][1])):.2f}" for _, r in theirs)
            print(
                f"{task:13}{model:9}{columns:30}{ratio:>7.1f}x  {apart}",
                flush=True,
            )
    explain_thermohl()
    if options.json:
        print(json.dumps(ratios))


if __name__ == "__main__":
    main()

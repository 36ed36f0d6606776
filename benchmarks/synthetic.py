"""A made-up grid of any size, and messages for it."""

import json
import math
import random
from datetime import UTC, datetime
from pathlib import Path

import yaml

_CONDUCTORS = "Drake", "Zebra", "Hawk", "Lynx"
_STATIC = "{air_temperature_c: 30, wind_speed_ms: 0.6, incident_irradiance_wm2: 1000}"
_EXAMPLE_CABLE = Path(__file__).parent.parent / "config/examples/cable-132kv-trefoil.yaml"
AVERAGE_MINUTES = 10
POINTS_APART, BASIS_POINT = 10, 5


def averages(station: int) -> bool:
    return station % 10 == 3


def amps(line: int, rng: random.Random) -> int:
    """One line in ten is loaded to about its limit, or past it."""
    return rng.randint(1100, 1300) if line % 10 == 4 else rng.randint(250, 400)


_SURVEY = (
    ", length_m: 350, min_clearance_m: 7, survey: {temperature_c: 15, sag_m: 9, clearance_m: 11}"
)


def station_sites(stations: int) -> list[tuple[float, float]]:
    side = math.ceil(math.sqrt(stations))
    return [(45 + 0.18 * (n // side), 0.27 * (n % side)) for n in range(stations)]


def write_grid(
    path: Path,
    lines: int,
    spans_a_line: int,
    stations: int,
    cables: bool = False,
    surveys: bool = False,
    points: bool = False,
) -> None:
    """Stations stand 20 km apart. Each line wanders off from near one, in spans of 350 m.

    One station in ten gives averages, and with `cables` one line in twenty ends in one. With
    `surveys` every span has one, and a clearance to keep. With `points` IEC 104 serves each line.
    """
    rng, sites = random.Random(1), station_sites(stations)
    cable = yaml.safe_load(_EXAMPLE_CABLE.read_text())
    section = {"id": "c", "construction": "xlpe", "installation": cable["installation"]}
    text = [f"cables: {json.dumps({'xlpe': cable['construction']})}", "stations:"]
    text += [
        f"- {{id: w{n}, latitude: {a:.3f}, longitude: {b:.3f},"
        f" average_minutes: {AVERAGE_MINUTES * averages(n)}}}"
        for n, (a, b) in enumerate(sites)
    ]
    text.append("lines:")
    for number in range(lines):
        (north, east), bearing = sites[number % stations], rng.uniform(0, 360)
        text.append(
            f"- id: l{number}\n  voltage_kv: 220\n  conductor: {_CONDUCTORS[number % 4]}\n"
            f"  max_temperature_c: 80\n  static: {_STATIC}"
        )
        if cables and number % 20 == 7:
            text.append(f"  cables: [{json.dumps(section | {'soil_temperature_c': 15})}]")
        if points:
            text.append(f"  iec104: {json.dumps(_points(POINTS_APART * number))}")
        text.append("  spans:")
        for span in range(spans_a_line):
            bearing = (bearing + rng.gauss(0, 12)) % 360
            north += 0.0031 * math.cos(math.radians(bearing))
            east += 0.0047 * math.sin(math.radians(bearing))
            text.append(
                f"  - {{id: s{span}, latitude: {north:.4f}, longitude: {east:.4f},"
                f" azimuth_deg: {int(bearing)}{_SURVEY * surveys}}}"
            )
    path.write_text("\n".join(text))


def _points(first: int) -> dict[str, object]:
    own = {"rating": 1, "temperature": 4, "basis": BASIS_POINT, "alarm": 6}
    emergency = {"emergency": {15: first + 2, 30: first + 3}}
    return {key: first + number for key, number in own.items()} | emergency


def stamp(ms: int) -> str:
    return datetime.fromtimestamp(ms / 1000, UTC).isoformat(timespec="milliseconds")


def weather(rng: random.Random) -> dict[str, float]:
    return {
        "air_temperature_c": round(rng.uniform(14, 16), 2),
        "wind_speed_ms": round(rng.uniform(1, 4), 2),
        "wind_direction_deg": round(rng.uniform(200, 280)),
        "irradiance_wm2": round(rng.uniform(200, 300)),
    }


def message(ms: int, values: dict[str, float]) -> bytes:
    return json.dumps({"time": stamp(ms), **values}).encode()

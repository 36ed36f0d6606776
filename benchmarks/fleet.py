"""Time a backtest of a made-up grid, with its report and exports, and watch its memory."""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from synthetic import station_sites, write_grid
from synthetic_weather import write_weather

SPANWATCH = Path(sys.executable).with_name("spanwatch")
_SPANS_A_LINE, _SPANS_A_STATION, _WEATHER_MINUTES = 50, 200, 10


def prepare(folder: Path, spans: int, days: int, ending: str) -> None:
    stations = max(spans // _SPANS_A_STATION, 1)
    write_grid(folder / "grid.yaml", spans // _SPANS_A_LINE, _SPANS_A_LINE, stations)
    write_weather(folder / "weather", station_sites(stations), days, _WEATHER_MINUTES, ending)


def measure(folder: Path, command: Path, *flags: str) -> dict[str, float]:
    words = [command, "backtest", "--grid", "grid.yaml", "--json", *flags]
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        began, peak = time.monotonic(), 0.0
        process = subprocess.Popen(words, cwd=folder, stdout=out, stderr=err)
        while process.poll() is None:
            peak = max(peak, _memory_mb(process.pid))
            time.sleep(0.1)
    seconds = time.monotonic() - began
    if process.returncode:
        sys.exit((folder / "err").read_text()[-2000:])
    return {"seconds": round(seconds, 1), "memory_mb": round(peak)}


def _memory_mb(pid: int) -> float:
    """Resident, with its children's. Pages that they share count for each."""
    with suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return own * 1024 / 1e6 + sum(_memory_mb(int(child)) for child in children)
    return 0


def study(spans: int, days: int, *flags: str) -> dict[str, float]:
    with TemporaryDirectory(prefix="spanwatch-fleet-") as name:
        prepare(folder := Path(name), spans, days, "parquet")
        flags += "--weather", "weather", "--interval-s", str(60 * _WEATHER_MINUTES)
        found = measure(folder, SPANWATCH, *flags, "--report", "study.html", "--export", "hourly")
        figures = json.loads((folder / "out").read_text())
    return {"spans": spans, "days": days, **found} | {
        "cycles": figures["cycles"],
        "lines": len(figures["lines"]),
        "forecast_every_hours": figures["forecast_every_hours"],
        "gain_percent": figures["fleet"]["gain_percent"],
    }


def against(other: Path, runs: int) -> dict[str, object]:
    """1,000 spans for five days, with every default, so that any release takes the same command."""
    with TemporaryDirectory(prefix="spanwatch-fleet-") as name:
        prepare(folder := Path(name), 1000, 5, "csv")
        flags = [f"--weather={path.stem}={path}" for path in sorted(folder.glob("weather/*"))]
        pairs = [
            [measure(folder, c, *flags)["seconds"] for c in (other, SPANWATCH)] for _ in range(runs)
        ]
    ratios = [round(theirs / ours, 1) for theirs, ours in pairs]
    return {"seconds": pairs, "median_ratio": round(median(ratios), 1), "least_ratio": min(ratios)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spans", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--growth", action="store_true", help="also a tenth of each, and of both")
    parser.add_argument("--against", type=Path, metavar="COMMAND", help="another release's")
    parser.add_argument("--runs", type=int, default=3, help="of each, with --against")
    parser.add_argument("--json", action="store_true", help="the figures are always JSON")
    options = parser.parse_args()
    subprocess.run([SPANWATCH, "compile"], check=True)
    if options.against:
        print(json.dumps(against(options.against.absolute(), options.runs)))
        return
    spans, days = options.spans, options.days
    print(json.dumps(whole := study(spans, days)), flush=True)
    if options.growth:
        # The smaller studies would otherwise issue their forecasts more often.
        same = f"--forecast-every-hours={whole['forecast_every_hours']}"
        for size in ((spans // 10, days), (spans, days // 10), (spans // 10, days // 10)):
            print(json.dumps(study(*size, same)), flush=True)


if __name__ == "__main__":
    main()

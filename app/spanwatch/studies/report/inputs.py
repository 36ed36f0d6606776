"""All that a study rests on, so that it can be checked and repeated."""

from collections import Counter
from collections.abc import Iterator
from hashlib import file_digest
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spanwatch.base.times import MINUTE, SECOND, to_text
from spanwatch.feeds.readings import SetAsideCounts
from spanwatch.feeds.recording import Run
from spanwatch.grid.schema.lines import Line
from spanwatch.studies.backtest.folder import software_digest
from spanwatch.studies.backtest.study import Plan
from spanwatch.studies.report.markup import Markup, columns, number, panel, safe, table


class Provenance(NamedTuple):
    command: str
    files: list[Path]
    understood: list[list[str]]  # of each table
    set_aside: SetAsideCounts
    warnings: list[str]


def inputs(plan: Plan, provenance: Provenance) -> Iterator[Markup]:
    network, playback, _, schedule = plan
    grid = network.grid
    versions = [
        ("Spanwatch", f"{version('spanwatch')}, code {software_digest()}"),
        ("Grid version", network.version),
        ("Period", f"{to_text(playback.first)} to {to_text(playback.last)}"),
        ("Cycles", f"{playback.cycles:,}, {playback.interval / SECOND:g} s apart"),
        ("Hours between forecasts", str(schedule.every_hours or "none is issued")),
        ("Forecasts scored from", to_text(schedule.scored_from)),
        *((f"Steady load of {line}", f"{a:g} A") for line, a in playback.steady_currents.items()),
    ]
    command = Markup(f"<pre>{safe(provenance.command)}</pre>")
    rules = [
        (f"{section}.{key}", str(value))
        for section in ("rating", "quality", "forecast")
        for key, value in getattr(grid, section)
        .model_dump(mode="json", exclude={"providers"})
        .items()
    ]
    yield columns(
        panel("To repeat this study", command, table(["What", "Value"], [], versions)),
        panel("Settings", table(["Key", "Value"], [], rules)),
    )
    files = [(str(path), *_fingerprint(path)) for path in dict.fromkeys(provenance.files)]
    yield panel("Files", table(["File", "SHA-256"], ["Bytes"], files))
    read = [(first, "; ".join(rest)) for first, *rest in provenance.understood]
    yield panel("How each table was read", table(["Table", "Columns"], [], read))
    yield panel(
        "Coverage",
        "A reading covers the time until the next, or until it is stale.",
        table(
            ["Source", "Field", "From", "To"],
            ["Readings", "Apart, min", "Covered, %"],
            _coverage(plan),
        ),
    )
    aside = [
        (*key, first, number(count, 0))
        for key, (count, first) in provenance.set_aside.entries.items()
    ]
    yield columns(
        panel("Set aside", table(["Source", "Reason", "The first"], ["Readings"], aside)),
        panel(
            "Warnings", table(["Warning"], [], ([w] for w in dict.fromkeys(provenance.warnings)))
        ),
    )
    yield panel(
        "Conductors and limits",
        table(
            ["Line", "Conductors", "Standard", "Static conditions"],
            ["kV", "Spans", "Limit, °C", "Static, A"],
            (
                (
                    line.id,
                    *_makes(line),
                    f"{line.voltage_kv:g}",
                    number(len(line.all_spans), 0),
                    _range(network.spans.limit[network.spans_of(n)]) if line.all_spans else "",
                    _range(network.static.monthly_a[:, n]),
                )
                for n, line in enumerate(grid.lines)
            ),
        ),
    )


def _fingerprint(path: Path) -> tuple[str, str]:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest(), number(path.stat().st_size, 0)
    except OSError as error:
        return f"cannot be read again: {error.strerror}", ""


def _coverage(plan: Plan) -> Iterator[list[str]]:
    network, recording = plan.network, plan.playback.recording
    covered = Counter[tuple[str, str]]()
    runs: dict[tuple[str, str], list[Run]] = {}
    until: dict[tuple[str, str], int] = {}
    end = recording.last
    for run in sorted(recording.runs, key=lambda run: run.first):
        key, times = (run.source, run.quantity.field), recording.times_of(run)
        stale = network.grid.quality.stale_minutes(
            network.feeds.timing_of(run.quantity.feed, run.source)
        )
        ends = np.minimum(times + round(stale * MINUTE), end)
        # Files may overlap, so what an earlier one covers is not counted again.
        reached = np.maximum.accumulate(np.r_[until.get(key, 0), ends])
        covered[key] += int((ends - np.maximum(times, reached[:-1])).clip(0).sum())
        until[key] = reached[-1]
        runs[key] = [*runs.get(key, []), run]
    for key, own in sorted(runs.items()):
        yield [
            *key,
            to_text(own[0].first),
            to_text(max(run.last for run in own)),
            number(sum(run.size for run in own), 0),
            number(max(run.spacing for run in own) / MINUTE),
            number(100 * covered[key] / max(end - recording.first, 1)),
        ]


def _makes(line: Line) -> tuple[str, str, str]:
    if not line.all_spans:
        return "cable", "", ""
    makes = (f"{s.bundle or line.bundle} × {s.conductor or line.conductor}" for s in line.all_spans)
    seasons = (
        f"{s.rating_a:g} A"
        if s.rating_a
        else f"{s.air_temperature_c:g} °C, {s.wind_speed_ms:g} m/s,"
        f" {s.incident_irradiance_wm2:g} W/m²"
        for s in line.seasons
    )
    method = ", ".join(dict.fromkeys([line.method.model, f"limit on the {line.method.limit_on}"]))
    return ", ".join(dict.fromkeys(makes)), method, "; ".join(seasons)


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(number(each, 0) for each in (values.min(), values.max())))

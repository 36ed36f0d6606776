"""Where a station, a sensor or new equipment would free the most."""

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import concatenated, ranges, take
from spanwatch.base.quantities import Quantity
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.figures import Figures
from spanwatch.studies.backtest.findings import mva_per_amp
from spanwatch.studies.backtest.parts import Output, grid_with
from spanwatch.studies.backtest.study import Study
from spanwatch.studies.report.markup import Markup, columns, number, panel, table
from spanwatch.studies.siting import OVERSHOOT_HEADINGS, OvershootSite, Prospects, Samples

_SHOWN, _LINES_TRIED = 10, 100
_Freed = tuple[float, str, str, float]  # MVA, the line, the place, and amps on that line


def investments(study: Study, figures: Figures) -> list[Markup]:
    """Return the panels on instruments and equipment, and that on the overshoot limit."""
    network, (prospects, scale) = study.plan.network, _prospects(study)
    stations = [
        (
            s.freed_mva,
            s.line,
            f"span {s.span}",
            s.freed_a,
        )
        for s in prospects.stations(_LINES_TRIED).sites
    ]
    sensors = [
        (s.freed_a * scale[s.line], s.line, f"span {s.span}", s.freed_a)
        for s in prospects.sensors()
    ]
    equipment = [
        (amps * scale[line.id], line.id, item.name, amps)
        for line in figures.lines
        for item in line.limited_by
        if item.kind != "span" and (amps := (item.freed_a or 0) * item.limiting_percent / 100)
    ]
    unserved = sum(
        line.farthest_from_station_km is None and network.has_spans[network.line_index[line.id]]
        for line in figures.lines
    )
    beyond = (
        f" Spans of {unserved:,} lines have no station in reach; `spanwatch siting` ranks those"
        " too."
    )
    instruments = columns(
        _ranked(
            "A new station would free",
            "It narrows the margin for distance. The MVA are of all the lines that it helps."
            + beyond * bool(unserved),
            stations,
        ),
        _ranked(
            "A sensor would free",
            "If it proves the span's wind to be as the stations say. It may find shelter instead.",
            sensors,
        ),
        _ranked(
            "New equipment would free",
            "Or more clearance, or a higher cap: the mean step to the element that would limit"
            " next.",
            equipment,
        ),
    )
    return [instruments, *_overshoot_panel(prospects.overshoot())]


def _overshoot_panel(lines: list[OvershootSite]) -> list[Markup]:
    """Return the panel of the lines that the overshoot limit costs most, if it costs any."""
    if not lines:
        return []
    rows = [(line.line, *(number(amps, 0) for amps in line.amps)) for line in lines[:_SHOWN]]
    return [
        panel(
            "What the overshoot limit costs, and what would give it back",
            "The limit bounds how hot a span gets if the wind stops. These are mean amps. Declare"
            " open terrain only where nothing shelters any span.",
            table(["Line"], OVERSHOOT_HEADINGS, rows),
        )
    ]


def _ranked(title: str, note: str, found: list[_Freed]) -> Markup:
    best = sorted((each for each in found if each[0] >= 0.05), reverse=True)[:_SHOWN]
    rows = [(line, place, number(mva), number(amps, 0)) for mva, line, place, amps in best]
    return panel(title, note, table(["Line", "Where"], ["MVA", "A"], rows))


def _prospects(study: Study) -> tuple[Prospects, dict[str, float]]:
    """Of the lines that were studied to the end. Also each one's MVA for an amp."""
    whole = network = study.plan.network
    lines = np.array([whole.line_index[name] for name in study.places])
    if lines.size < len(whole.grid.lines):
        network = Network(
            grid_with(whole.grid, [whole.grid.lines[n] for n in lines]), version="part"
        )
    samples = concatenated([_in_order(whole, lines, outputs) for outputs in study.outputs()])
    anemometers = study.plan.playback.recording.sources_of(Quantity.WIND_SPEED)
    scale = {line.id: mva_per_amp(line.voltage_kv) for line in network.grid.lines}
    return Prospects(network, anemometers, samples, np.zeros(len(network.span_ids), bool)), scale


def _in_order(network: Network, wanted: Indices, outputs: list[tuple[Indices, Output]]) -> Samples:
    """The parts' samples of one stretch, side by side as these lines are."""
    together = concatenated([output.samples for _, output in outputs], axis=1)
    lines = np.concatenate([own for own, _ in outputs])
    bounds = np.r_[0, np.cumsum(np.diff(network.span_bounds)[lines])]
    last_place = {line: place for place, line in enumerate(lines.tolist())}
    places = np.array([last_place[line] for line in wanted.tolist()])
    _, spans = ranges(bounds[places], bounds[places + 1])
    by_spans = take(together._replace(others=np.asarray(0)), (..., spans))
    return by_spans._replace(others=together.others[:, places])

"""Hourly ratings, in amps and in the shapes that planning tools take."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spanwatch.base.arrays import Array, take
from spanwatch.base.times import HOUR, to_datetime
from spanwatch.engine.rows import rounded_down
from spanwatch.studies.backtest.findings import mva_per_amp
from spanwatch.studies.backtest.study import Study
from spanwatch.studies.backtest.tallies import Hourly
from spanwatch.views.csv_rows import as_text
from spanwatch.views.table_files import Kind, table_file

NAMES = "ratings_a", "pandapower_max_i_ka", "pypsa_s_max_pu", "pypsa_s_nom"


def export(study: Study, paths: list[Path]) -> None:
    """Write a table to each path, which are in the order of `NAMES`.

    A line's `s_nom` is its lowest static rating of the year.
    """
    path_of = dict(zip(NAMES, paths, strict=True))
    network = study.plan.network
    names = [as_text(line) for line in study.places]
    lines = [network.line_index[line] for line in study.places]
    nominal_a = np.maximum(network.static.monthly_a.min(axis=0)[lines], 1)
    nominal_mva = nominal_a * [mva_per_amp(kilovolts) for kilovolts in network.voltage[lines]]
    with table_file(path_of["pypsa_s_nom"], {"name": str, "s_nom": float}) as write:
        write(zip(names, nominal_mva.round(6).tolist(), strict=True))

    of_lines: dict[str, Kind] = dict.fromkeys(names, float)
    # PyPSA takes no snapshot with a zone, so those are in UTC without saying it.
    with (
        table_file(path_of["ratings_a"], {"time": "utc", **of_lines}) as write_amps,
        table_file(path_of["pandapower_max_i_ka"], {"time": "utc", **of_lines}) as write_kiloamps,
        table_file(path_of["pypsa_s_max_pu"], {"snapshot": "naive", **of_lines}) as write_per_unit,
    ):
        for hourly in _whole_hours(study):
            amps = rounded_down(hourly.lowest_a[:, lines])
            starts = [to_datetime(hour * HOUR) for hour in hourly.hours.tolist()]
            without_zone = [start.replace(tzinfo=None).isoformat() for start in starts]
            in_utc = [f"{start}Z" for start in without_zone]
            write_amps(_rows(in_utc, amps))
            write_kiloamps(_rows(in_utc, (amps / 1000).round(4)))
            write_per_unit(_rows(without_zone, np.floor(amps / nominal_a * 1e6) / 1e6))


def _rows(times: list[str], table: Array) -> list[list[object]]:
    """Return each row of a table after its time."""
    return [[time, *row] for time, row in zip(times, table.tolist(), strict=True)]


def _whole_hours(study: Study) -> Iterator[Hourly]:
    """Yield every line's hours, a stretch at a time. One that two stretches share comes once."""
    line_count = len(study.plan.network.grid.lines)
    before: Hourly | None = None
    for outputs in study.outputs():
        if not outputs:
            return
        _, any_output = outputs[0]
        hours = any_output.hourly.hours
        lowest_a = np.full((hours.size, line_count), np.nan)
        for lines, output in outputs:
            lowest_a[:, lines] = output.hourly.lowest_a
        if before:
            is_shared = before.hours >= hours[0]
            shared = slice(is_shared.sum())
            lowest_a[shared] = np.minimum(lowest_a[shared], before.lowest_a[is_shared])
            yield take(before, ~is_shared)
        before = Hourly(hours, lowest_a)
    if before:
        yield before

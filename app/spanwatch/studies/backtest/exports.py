"""Hourly ratings, in amps and in the shapes that planning tools take."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, to_datetime
from spanwatch.engine.rows import rounded_down
from spanwatch.studies.backtest.findings import mva_per_amp
from spanwatch.studies.backtest.study import Study
from spanwatch.studies.backtest.tallies import Hourly
from spanwatch.views.csv_rows import as_text
from spanwatch.views.table_files import Kind, table_file

NAMES = "ratings_a", "pandapower_max_i_ka", "pypsa_s_max_pu", "pypsa_s_nom"


def export(study: Study, paths: list[Path]) -> None:
    """A path for each of `NAMES`. A line's `s_nom` is its lowest static rating of the year."""
    network, names = study.plan.network, [*map(as_text, study.places)]
    lines = [network.line_index[name] for name in study.places]
    nominal_a = np.maximum(network.monthly.rating.min(axis=0)[lines], 1)
    nominal_mva = nominal_a * [*map(mva_per_amp, network.voltage[lines])]
    with table_file(paths[3], {"name": str, "s_nom": float}) as write:
        write(zip(names, nominal_mva.round(6).tolist(), strict=True))
    with ExitStack() as stack:
        # PyPSA takes no snapshot with a zone, so those are in UTC without saying it.
        firsts: list[dict[str, Kind]] = [{"time": "utc"}, {"time": "utc"}, {"snapshot": "naive"}]
        writers = [
            stack.enter_context(table_file(path, first | dict.fromkeys(names, float)))
            for path, first in zip(paths, firsts, strict=False)
        ]
        for hours, lowest in _whole_hours(study):
            amps = rounded_down(lowest[:, lines])
            tables = amps, (amps / 1000).round(4), np.floor(amps / nominal_a * 1e6) / 1e6
            moments = [
                to_datetime(hour * HOUR).replace(tzinfo=None).isoformat() for hour in hours.tolist()
            ]
            for write, table, zone in zip(writers, tables, ("Z", "Z", ""), strict=True):
                write(
                    [moment + zone, *row]
                    for moment, row in zip(moments, table.tolist(), strict=True)
                )


def _whole_hours(study: Study) -> Iterator[Hourly]:
    """An hour may begin in one stretch and end in the next."""
    last: Hourly | None = None
    for outputs in study.outputs():
        if not outputs:
            return
        hours = outputs[0][1].hourly.hours
        lowest = np.full((hours.size, len(study.plan.network.grid.lines)), np.nan)
        for lines, output in outputs:
            lowest[:, lines] = output.hourly.lowest
        if last:
            shared = last.hours >= hours[0]
            lowest[: shared.sum()] = np.minimum(lowest[: shared.sum()], last.lowest[shared])
            yield take(last, ~shared)
        last = Hourly(hours, lowest)
    if last:
        yield last

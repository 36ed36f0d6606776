"""Spans' states as rows of a CSV file, under the API's names."""

from collections.abc import Iterator

import numpy as np

from spanwatch.base.times import to_text
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.rows import rounded_down
from spanwatch.grid.network import Network
from spanwatch.views.csv_rows import as_text
from spanwatch.views.sags import SpanSags, served_sags

HEADER = [
    *("time", "line", "span", "temperature_c", "temperature_upper_c"),
    *("continuous_a", "instantaneous_a", *SpanSags._fields),
    *("overshoot_limit_a", "overshoot_start_c"),
]


def rows(network: Network, outcome: Outcome) -> Iterator[list[object]]:
    spans, lines = outcome.spans, network.grid.lines
    real = np.flatnonzero(network.has_spans[network.spans.line])
    names = [(as_text(lines[network.spans.line[n]].id), as_text(network.span_ids[n])) for n in real]
    hangs = served_sags(network, slice(0, len(network.span_ids)), spans.temperature_c)
    columns = [
        *(each.round(3) for each in (spans.temperature_c, spans.temperature_upper_c)),
        *(rounded_down(each) for each in (spans.continuous_a, spans.instantaneous_a)),
        *(each.round(3) for each in hangs),
        rounded_down(spans.overshoot_limit_a),
        spans.overshoot_start_c.round(3),
    ]
    for time, figures in zip(outcome.times, np.stack(columns, axis=-1)[:, real], strict=True):
        stamp = to_text(time)
        for name, own in zip(names, np.where(np.isfinite(figures), figures, None), strict=True):
            yield [stamp, *name, *own]

"""What a forecaster has learnt, as numpy's archive of named arrays.

Lines are known by id. An array added later must be optional when read.
"""

from io import BytesIO

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.grid.network import Network


def save(forecaster: Forecaster) -> bytes:
    network, buffer = forecaster.network, BytesIO()
    np.savez_compressed(
        buffer,
        allow_pickle=False,
        lines=list(network.line_index),
        signature=network.line_signature,
        confidence=network.grid.forecast.confidence,
        hours=[forecaster.learnt_until, forecaster.scored_issue],
        imported=forecaster.imported,
        **_arrays(forecaster),
    )
    return buffer.getvalue()


def restore(network: Network, data: bytes) -> Forecaster:
    """A line that has changed keeps only its scorecard, which is a record and rates nothing."""
    saved, forecaster = np.load(BytesIO(data), allow_pickle=False), Forecaster(network)
    forecaster.learnt_until, forecaster.scored_issue = saved["hours"].tolist()
    forecaster.imported = int(saved["imported"])
    _, now, then = np.intersect1d(list(network.line_index), saved["lines"], return_indices=True)
    same = network.lines_are(now, saved["signature"][..., then])
    for name, array in _arrays(forecaster).items():
        if name.startswith("scorecard") and saved["confidence"] != network.grid.forecast.confidence:
            continue
        if name not in saved:
            continue
        kept = same | (name == "scorecard_totals")
        array[..., now[kept]] = saved[name][..., then[kept]]
    return forecaster


def _arrays(forecaster: Forecaster) -> dict[str, Array]:
    parts = {
        "climate": forecaster.climate,
        "by_history": forecaster.by_history,
        "by_history_expected": forecaster.by_history.expected,
        "by_forecast": forecaster.by_forecast,
        "by_forecast_expected": forecaster.by_forecast.expected,
        "scorecard": forecaster.scorecard,
        "scorecard_published": forecaster.scorecard.published,
    }
    return {
        f"{part}_{name}": value
        for part, holder in parts.items()
        for name, value in vars(holder).items()
        if isinstance(value, np.ndarray)
    }

"""What a forecaster has learnt, as numpy's archive of named arrays.

Lines are known by id. An array added later must be optional when read.
"""

from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from spanwatch.base.array_types import Counts, Ratios
from spanwatch.base.arrays import TINY, Array
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.leads import LEADS, interpolation
from spanwatch.forecast.scores import SCORED_LEADS
from spanwatch.grid.network import Network

# The bins in which the first format counted the logarithms of allowed over expected ratings.
_FIRST_EDGES = 0.08 * np.sinh(np.linspace(-3.6, 3.0, 81)) - 0.08
_FEWEST_FIRST_ERRORS, _LOW_SHARE, _LOW_DEVIATIONS = 48, 0.02, 2.054


def save(forecaster: Forecaster) -> bytes:
    network, buffer = forecaster.network, BytesIO()
    about = {
        "lines": list(network.line_index),
        "signature": network.line_signature,
        "confidence": network.grid.forecast.confidence,
        "hours": [forecaster.learnt_until, forecaster.scored_issue],
        "imported": forecaster.imported,
    }
    # numpy's own compression takes three times as long.
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in (about | _arrays(forecaster)).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, np.asarray(values), allow_pickle=False)
    return buffer.getvalue()


def is_of_first_format(data: bytes) -> bool:
    """Its history was of another model, and must be learnt again from the stored hours."""
    return "by_history_counts" in np.load(BytesIO(data))


def restore(network: Network, data: bytes) -> Forecaster:
    """A line that has changed keeps only its scorecard, which is a record and rates nothing."""
    saved, forecaster = np.load(BytesIO(data), allow_pickle=False), Forecaster(network)
    forecaster.learnt_until, forecaster.scored_issue = saved["hours"].tolist()
    forecaster.imported = int(saved["imported"])
    _, now, then = np.intersect1d(list(network.line_index), saved["lines"], return_indices=True)
    same, first = network.lines_are(now, saved["signature"][..., then]), is_of_first_format(data)
    for name, array in _arrays(forecaster).items():
        is_score = name.startswith("scorecard")
        if is_score and saved["confidence"] != network.grid.forecast.confidence:
            continue
        if name in saved and (is_score or not first):
            kept = same | (is_score and "published" not in name)
            array[..., now[kept]] = saved[name][..., then[kept]]
    if first:
        spread = forecaster.by_forecast.errors.prior_spread
        learnt = _spread_of_first_errors(saved["by_forecast_counts"][..., then[same]])
        spread[:, now[same]] = np.where(np.isnan(learnt), spread[:, now[same]], learnt)
    return forecaster


def _spread_of_first_errors(counts: Counts) -> Ratios:
    """The weather forecasts behind these are not kept, so the errors become the line's prior."""
    total = counts.sum(axis=1)
    below = counts.cumsum(axis=1) / (total[:, None] + TINY)
    low, median = (_FIRST_EDGES[(below < share).sum(axis=1)] for share in (_LOW_SHARE, 0.5))
    # A forecast that was too low earns no narrower a margin, as its bias will now be corrected.
    spread = np.maximum(np.maximum(median, 0) - low, 0.02) / _LOW_DEVIATIONS
    weights = interpolation(np.log(LEADS), np.log(SCORED_LEADS))
    return np.where(weights @ total >= _FEWEST_FIRST_ERRORS, weights @ spread, np.nan)


def _arrays(forecaster: Forecaster) -> dict[str, Array]:
    parts: dict[str, object] = {"contest": forecaster.contest, "climate": forecaster.climate}
    parts |= {
        "scorecard": forecaster.scorecard,
        "scorecard_published": forecaster.scorecard.published,
    }
    for kind, model in (("history", forecaster.by_history), ("forecast", forecaster.by_forecast)):
        parts |= {f"{kind}_{name}": part for name, part in vars(model).items()}
    return {
        f"{part}_{name}": value
        for part, holder in parts.items()
        for name, value in vars(holder).items()
        if isinstance(value, np.ndarray) and not name.startswith("_")
    }

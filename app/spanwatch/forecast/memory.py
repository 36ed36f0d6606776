"""What a forecaster has learnt, as numpy's archive of named arrays.

Lines are known by id, and are every array's last axis. An array that is added later must be
optional when it is read.
"""

from collections.abc import Mapping
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from spanwatch.base.array_types import Counts, Ratios
from spanwatch.base.arrays import TINY, Array, take
from spanwatch.engine.saving import Matches, matches
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.leads import LEADS, interpolation
from spanwatch.forecast.scores import SCORED_LEADS
from spanwatch.grid.network import Network

# The first format counted the logarithms of allowed over expected ratings, between these edges.
_FIRST_EDGES = 0.08 * np.sinh(np.linspace(-3.6, 3.0, 81)) - 0.08
_FEWEST_FIRST_ERRORS = 48
# This share of a normal distribution lies more than so many deviations below its middle.
_LOW_SHARE = 0.02
_LOW_DEVIATIONS = 2.054
_NARROWEST_LOW_ERROR = 0.02


def save(forecaster: Forecaster) -> bytes:
    """Return all that a forecaster has learnt and has yet to score."""
    network = forecaster.network
    about = {
        "lines": list(network.line_index),
        "signature": network.signatures.of_lines,
        "confidence": network.grid.forecast.confidence,
        "hours": [forecaster.learnt_until, forecaster.last_scored_issue],
        "imported": forecaster.imported,
    }
    arrays = _learnt(forecaster) | _scores(forecaster) | _awaiting_scores(forecaster)
    buffer = BytesIO()
    # numpy's own compression takes three times as long.
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in (about | arrays).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, np.asarray(values), allow_pickle=False)
    return buffer.getvalue()


def is_of_first_format(data: bytes) -> bool:
    """Return whether its history was of another model, and must be learnt again from the hours."""
    return "by_history_counts" in np.load(BytesIO(data))


def restore(network: Network, data: bytes) -> Forecaster:
    """Return a forecaster with what was saved of this grid's lines.

    A line that has changed keeps only its scorecard, which is a record and rates nothing.
    """
    saved = np.load(BytesIO(data), allow_pickle=False)
    forecaster = Forecaster(network)
    forecaster.learnt_until, forecaster.last_scored_issue = saved["hours"].tolist()
    forecaster.imported = int(saved["imported"])
    remaining = matches(np.array(list(network.line_index)), saved["lines"])
    is_unchanged = network.signatures.lines_match(
        remaining.now, saved["signature"][..., remaining.then]
    )
    unchanged = take(remaining, is_unchanged)

    if saved["confidence"] == network.grid.forecast.confidence:
        _fill_in(_scores(forecaster), saved, remaining)
        _fill_in(_awaiting_scores(forecaster), saved, unchanged)
    if is_of_first_format(data):
        spread = forecaster.by_forecast.errors.prior_spread
        learnt = _spread_of_first_errors(saved["by_forecast_counts"][..., unchanged.then])
        spread[:, unchanged.now] = np.where(np.isnan(learnt), spread[:, unchanged.now], learnt)
    else:
        _fill_in(_learnt(forecaster), saved, unchanged)
    return forecaster


def _fill_in(arrays: Mapping[str, Array], saved: Mapping[str, Array], lines: Matches) -> None:
    """Write these lines' saved values into each of the arrays that was saved."""
    for name, array in arrays.items():
        if name in saved:
            array[..., lines.now] = saved[name][..., lines.then]


def _learnt(forecaster: Forecaster) -> dict[str, Array]:
    """Return the forecaster's own arrays that its ratings rest on, under their stored names."""
    return (
        _prefixed("contest", forecaster.selection.arrays())
        | _prefixed("climate", forecaster.climate.arrays())
        | _prefixed("history", forecaster.by_history.arrays())
        | _prefixed("forecast", forecaster.by_forecast.arrays())
    )


def _scores(forecaster: Forecaster) -> dict[str, Array]:
    """Return the same of its scorecard."""
    return _prefixed("scorecard", forecaster.scorecard.arrays())


def _awaiting_scores(forecaster: Forecaster) -> dict[str, Array]:
    """Return the same of the ratings that it has published for hours still to come."""
    return _prefixed("scorecard_published", forecaster.scorecard.published.arrays())


def _prefixed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Return the arrays with this before each name."""
    return {f"{prefix}_{name}": array for name, array in arrays.items()}


def _spread_of_first_errors(counts: Counts) -> Ratios:
    """Return a prior's spread as `LEADS` by lines, or NaN, from the first format's errors.

    Those are scored leads by bins by lines. The weather forecasts behind them are not kept, so
    they cannot be learnt again.
    """
    total = counts.sum(axis=1)
    share_below = counts.cumsum(axis=1) / (total[:, None] + TINY)
    low = _FIRST_EDGES[(share_below < _LOW_SHARE).sum(axis=1)]
    median = _FIRST_EDGES[(share_below < 0.5).sum(axis=1)]
    # A forecast that was too low earns no narrower a margin, as its bias will now be corrected.
    spread = np.maximum(np.maximum(median, 0) - low, _NARROWEST_LOW_ERROR) / _LOW_DEVIATIONS
    weights = interpolation(np.log(LEADS), np.log(SCORED_LEADS))
    return np.where(weights @ total >= _FEWEST_FIRST_ERRORS, weights @ spread, np.nan)

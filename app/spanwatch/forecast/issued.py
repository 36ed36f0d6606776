"""A line's forecast as it is published. It explains itself without its grid."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Mask, Times
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.engine.rating.overrides import Override, overridden
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import rounded_down
from spanwatch.forecast.outlook import HORIZON, SPARE_HOURS, Outlook, starts_from
from spanwatch.forecast.periods import Periods, Product, periods_of
from spanwatch.grid.network import Network


class Table(NamedTuple):
    """Each has a last axis for the hours. The names are stored with the values."""

    continuous_a: Amps
    static_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    element: Indices  # an index into `Issued.elements`
    source: Codes
    basis: Codes
    calibrated: Mask
    overshoot_binds: Mask


class Issued(NamedTuple):
    time: int  # the first period is the hour that holds this
    grid_version: str
    confidence: float
    emergency_minutes: list[int]
    elements: list[tuple[str, str]]  # kinds and ids
    tables: dict[Product, Table]


def issued_of(
    network: Network,
    time: int,
    confidence: float,
    products: Mapping[Product, Periods],
    column: int = 0,
) -> Issued:
    """`column` is the line's in the periods."""
    own = {product: take(periods, (..., column)) for product, periods in products.items()}
    used = np.unique([p.element for p in own.values()]).astype(int)
    tables = {
        product: Table(
            continuous_a=rounded_down(p.continuous),
            static_a=rounded_down(p.static),
            emergency_a=rounded_down(p.emergency),
            element=np.searchsorted(used, p.element),
            source=p.source.astype(int),
            basis=p.basis.astype(int),
            calibrated=p.calibrated,
            overshoot_binds=p.overshoot_binds,
        )
        for product, p in own.items()
    }
    minutes = network.grid.rating.emergency_minutes
    return Issued(time, network.version, confidence, minutes, [*map(network.element, used)], tables)


def static_periods(network: Network, line: int, starts: Times) -> Periods:
    blank = Outlook._make(np.zeros((len(Outlook._fields), starts.size, 1)))
    return periods_of(network, np.array([line]), starts, blank, "ambient_adjusted", 0.5)


def static_forecast(network: Network, line: int, product: Product, now: int) -> Issued:
    periods = {product: static_periods(network, line, starts_from(now))}
    return issued_of(network, now, network.grid.forecast.confidence, periods)


def from_hour(issued: Issued, product: Product, passed: int) -> Table:
    return take(issued.tables[product], (..., slice(passed, passed + HORIZON)))


def with_overrides(
    issued: Issued, table: Table, since: int, overrides: Sequence[Override]
) -> tuple[Issued, Table]:
    """The table's first period is the hour that holds `since`, of which only the rest counts."""
    if not overrides:
        return issued, table
    starts = starts_from(since)[: table.static_a.size]
    ratings = np.vstack([table.continuous_a, table.emergency_a])
    ratings, setter = overridden(
        overrides, np.maximum(starts, since), starts + HOUR, ratings, table.static_a
    )
    ids, sets, ratings = np.unique(setter), setter > 0, rounded_down(ratings)
    names = [*issued.elements, *(("override", str(number)) for number in ids)]
    return issued._replace(elements=names), table._replace(
        continuous_a=ratings[0],
        emergency_a=ratings[1:],
        element=np.where(sets, len(issued.elements) + np.searchsorted(ids, setter), table.element),
        basis=np.where(sets, Basis.OVERRIDE, table.basis),
        overshoot_binds=np.where(sets, False, table.overshoot_binds),
    )


def is_fresh(network: Network, time: int, grid_version: str, now: int) -> bool:
    return grid_version == network.version and 0 <= now // HOUR - time // HOUR <= SPARE_HOURS


def standing(
    network: Network, line: int, issued: Issued | None, product: Product, now: int
) -> tuple[Issued, Table, list[str]]:
    """The table from this hour on, with its doubts. Without a fresh forecast it is static.

    Losing the forecast never raises a rating, so an old one that was lower still caps it.
    """
    passed = now // HOUR - issued.time // HOUR if issued else 0
    if issued and is_fresh(network, issued.time, issued.grid_version, now):
        return issued, from_hour(issued, product, passed), []
    fallback = static_forecast(network, line, product, now)
    fallback = fallback._replace(confidence=(issued or fallback).confidence)
    table = from_hour(fallback, product, 0)
    if issued and passed >= 0:
        old = issued.tables[product].continuous_a[passed:][:HORIZON]
        lower = np.flatnonzero(old < table.continuous_a[: old.size])
        table.continuous_a[lower] = old[lower]
        table.emergency_a[:, : old.size] = np.minimum(table.emergency_a[:, : old.size], old)
    return fallback, table, ["forecasts_stopped" if issued else "no_forecast_yet"]

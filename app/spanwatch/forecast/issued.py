"""A line's forecast as it is published. It explains itself without its grid."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Mask
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.engine.rating.overrides import Override, RatedPeriods, overridden
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import OVERRIDE, rounded_down
from spanwatch.forecast.outlook import HORIZON, SPARE_HOURS, starts_from
from spanwatch.forecast.periods import Periods, Product, static_periods
from spanwatch.grid.network import Network


class IssuedHours(NamedTuple):
    """Each has a last axis for the hours. The names are stored with the values."""

    continuous_a: Amps
    static_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    element: Indices  # among `Issued.elements`
    source: Codes
    basis: Codes
    calibrated: Mask
    overshoot_binds: Mask


class Issued(NamedTuple):
    time: int  # the first period is the hour that holds this
    grid_version: str
    confidence: float
    emergency_minutes: list[int]
    elements: list[tuple[str, str]]  # the kinds and ids of those that limit in any hour
    tables: dict[Product, IssuedHours]


def issued_of(
    network: Network,
    time: int,
    confidence: float,
    products: Mapping[Product, Periods],
    column: int = 0,
) -> Issued:
    """Return the forecast of the line that has this column in each product's periods."""
    of_line = {product: take(periods, (..., column)) for product, periods in products.items()}
    limiting = np.unique([periods.element for periods in of_line.values()]).astype(int)
    tables = {
        product: IssuedHours(
            continuous_a=rounded_down(periods.continuous_a),
            static_a=rounded_down(periods.static_a),
            emergency_a=rounded_down(periods.emergency_a),
            element=np.searchsorted(limiting, periods.element),
            source=periods.source.astype(int),
            basis=periods.basis.astype(int),
            calibrated=periods.is_calibrated,
            overshoot_binds=periods.overshoot_binds,
        )
        for product, periods in of_line.items()
    }
    return Issued(
        time=time,
        grid_version=network.version,
        confidence=confidence,
        emergency_minutes=network.grid.rating.emergency_minutes,
        elements=[network.element(number) for number in limiting],
        tables=tables,
    )


def static_forecast(network: Network, line: int, product: Product, now: int) -> Issued:
    """Return a forecast, issued now, that has a line's static ratings in every hour."""
    periods = {product: static_periods(network, line, starts_from(now))}
    return issued_of(network, now, network.grid.forecast.confidence, periods)


def from_hour(issued: Issued, product: Product, hours_passed: int) -> IssuedHours:
    """Return a product's hours to the horizon, once so many have passed since its issue."""
    return take(issued.tables[product], (..., slice(hours_passed, hours_passed + HORIZON)))


def with_overrides(
    issued: Issued, table: IssuedHours, since: int, overrides: Sequence[Override]
) -> tuple[Issued, IssuedHours]:
    """Return the forecast with these overrides among its elements, and the table under them.

    The table's first period is the hour that holds `since`, of which only the rest counts.
    """
    if not overrides:
        return issued, table
    starts = starts_from(since)[: table.static_a.size]
    before = RatedPeriods(
        start=np.maximum(starts, since),
        end=starts + HOUR,
        static_a=table.static_a,
        continuous_a=table.continuous_a,
        emergency_a=table.emergency_a,
        firm_a=np.empty((0, starts.size)),
    )
    after, set_by = overridden(before, overrides)
    is_set = set_by > 0
    ids = np.unique(set_by)
    elements = [*issued.elements, *((OVERRIDE, str(number)) for number in ids)]
    return issued._replace(elements=elements), table._replace(
        continuous_a=rounded_down(after.continuous_a),
        emergency_a=rounded_down(after.emergency_a),
        element=np.where(
            is_set, len(issued.elements) + np.searchsorted(ids, set_by), table.element
        ),
        basis=np.where(is_set, Basis.OVERRIDE, table.basis),
        overshoot_binds=np.where(is_set, False, table.overshoot_binds),
    )


def is_fresh(network: Network, time: int, grid_version: str, now: int) -> bool:
    """Return whether a forecast of this time and grid may still be served."""
    return grid_version == network.version and 0 <= now // HOUR - time // HOUR <= SPARE_HOURS


def standing(
    network: Network, line: int, issued: Issued | None, product: Product, now: int
) -> tuple[Issued, IssuedHours, list[str]]:
    """Return the forecast that stands, its hours from this one on, and the words of its quality.

    Without a fresh forecast that is a static one. Losing the forecast never raises a rating, so an
    old one that was lower still caps it.
    """
    hours_passed = now // HOUR - issued.time // HOUR if issued else 0
    if issued and is_fresh(network, issued.time, issued.grid_version, now):
        return issued, from_hour(issued, product, hours_passed), []

    fallback = static_forecast(network, line, product, now)
    table = from_hour(fallback, product, 0)
    if not issued:
        return fallback, table, ["no_forecast_yet"]
    if hours_passed >= 0:
        old_a = from_hour(issued, product, hours_passed).continuous_a
        covered = ..., slice(old_a.size)
        table.continuous_a[covered] = np.minimum(table.continuous_a[covered], old_a)
        table.emergency_a[covered] = np.minimum(table.emergency_a[covered], old_a)
    return fallback._replace(confidence=issued.confidence), table, ["forecasts_stopped"]

"""An outlook's ratings at a confidence."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Irradiances, Mask, Temperatures, Times
from spanwatch.base.arrays import lowest_of_runs, ranges, take
from spanwatch.base.times import HOUR, SECOND
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import after_distance
from spanwatch.forecast.calibration import BY_FORECAST, BY_HISTORY, Margins, prior_error
from spanwatch.forecast.outlook import Outlook, Source
from spanwatch.grid.circuit_elements import Conditions
from spanwatch.grid.network import Network
from spanwatch.physics.busbars.ieee605 import TABLE_SUN
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.sun import sun_at

Product: TypeAlias = Literal["dynamic", "ambient_adjusted"]
# Any wind would do in which forced convection governs, as it is then scaled.
BREEZE = 2.0


class Periods(NamedTuple):
    """Hours by lines. The names are stored with the values."""

    continuous: Amps
    conductor: Amps  # the same, of the spans alone
    static: Amps
    emergency: Amps  # with a first axis for the durations
    span: Indices  # the limiting one's position along the line
    element: Indices  # the limiting one, as `Network.element` numbers them
    source: Codes
    basis: Codes
    calibrated: Mask
    air: Temperatures  # what the emergency ratings assume
    sun: Irradiances


def lowest_periods(
    network: Network,
    lines: Indices,
    starts: Times,
    outlooks: Sequence[Outlook],
    product: Product,
    confidence: float,
    emergencies: bool = True,
) -> Periods:
    """The first outlook's periods, each at the lowest ratings that any of the outlooks gives it."""
    periods, *others = (
        periods_of(network, lines, starts, outlook, product, confidence, emergencies)
        for outlook in outlooks
    )
    for other in others:
        lower = other.continuous < periods.continuous
        periods = Periods(*map(np.where, [lower] * len(other), other, periods))._replace(
            emergency=np.minimum(periods.emergency, other.emergency), source=periods.source
        )
    return periods


def periods_of(
    network: Network,
    lines: Indices,
    starts: Times,
    outlook: Outlook,
    product: Product,
    confidence: float,
    emergencies: bool = True,
) -> Periods:
    """The first start is that of the hour in which the outlook was issued."""
    season = network.season(lines, starts[:, None])
    static, static_span = (table[season, lines] for table in network.static_conductor)
    windy = network.credits_wind[lines] & (product == "dynamic")
    span = np.where(windy, outlook.span, outlook.ambient_span)
    source = np.where(windy, outlook.source, outlook.ambient_source)
    trust = np.where(windy, outlook.trust, outlook.ambient_trust)
    basis = np.where(windy, outlook.basis, Basis.AMBIENT_ADJUSTED)
    known = source != Source.STATIC
    air = np.where(known, outlook.air, network.static.air_temperature[season, lines])
    sun = np.where(known, outlook.sun, network.static.irradiance[season, lines])
    archetypes = _Archetypes(network, lines, air, sun)
    rating, calibrated = outlook.ambient, np.zeros(known.shape, bool)
    if windy.any():
        calm = archetypes.lowest(archetypes.calm)
        dynamic, earned = _at_confidence(outlook, confidence, calm)
        dynamic = after_distance(network.grid.rating, dynamic, calm, outlook.distance)
        rating, calibrated = np.where(windy, dynamic, rating), windy & earned
    conductor = np.where(known, static + trust * (rating - static), static)
    span = np.where(known, span, static_span - network.span_bounds[lines])
    monthly = network.monthly.rating[network.month(starts)][:, lines]
    others, other = _other_elements(network, lines, starts, outlook, monthly)
    continuous = np.minimum(conductor, others[0])
    minutes = network.grid.rating.emergency_minutes if emergencies else []
    emergency = np.minimum(archetypes.emergency(conductor, minutes), others[1 : 1 + len(minutes)])
    return Periods(
        continuous=continuous,
        conductor=conductor,
        static=monthly,
        emergency=np.maximum(emergency, continuous),
        span=span,
        element=np.where(
            others[0] < conductor, len(network.span_ids) + other, network.span_bounds[lines] + span
        ),
        source=source,
        basis=np.where(known, basis, Basis.STATIC),
        calibrated=calibrated & known & (trust == 1),
        air=air,
        sun=sun,
    )


def _other_elements(
    network: Network, lines: Indices, starts: Times, outlook: Outlook, static: Amps
) -> tuple[Amps, Indices]:
    """Their lowest continuous and emergency ratings, and the element with the lowest continuous.

    They take the cautious air and clear sun of the ambient-adjusted forecast, and no measured wind.
    """
    others = network.others
    elements, owner, bounds = others.of_lines(lines)
    usual = network.static_conditions(elements, network.month(starts)[:, None])
    known = outlook.ambient_source[:, owner] != Source.STATIC
    air = usual.ambient + outlook.ambient_trust[:, owner] * (outlook.air[:, owner] - usual.ambient)
    soil = usual.ambient + outlook.soil_excess[:, owner]
    ambient = np.where(
        np.isnan(others.soil[0, elements]), np.where(known, air, usual.ambient), soil
    )
    first = take(network.spans, network.span_bounds[lines][owner])
    up = sun_at((starts[:, None] + HOUR // 2) / SECOND, first.latitude, first.longitude).up
    sun = np.where(known, np.minimum(outlook.sun[:, owner], TABLE_SUN), usual.sun)
    conditions = Conditions(ambient, usual.wind, sun, np.where(known, up, usual.altitude_sine))
    lowest, element = others.lowest(
        elements, bounds, others.ratings(elements, conditions, static[:, owner])
    )
    return lowest, element[0]


def _at_confidence(outlook: Outlook, confidence: float, calm: Amps) -> tuple[Amps, Mask]:
    """Until its own quantile is earned, a rating leans on the prior, if that is lower."""
    leads = np.arange(1, len(calm) + 1)
    # With nothing measured now, the next hour is known no better than the same hour tomorrow.
    blind = ~np.isin(outlook.source[0], [Source.MEASURED_AND_HISTORY, Source.MEASURED_AND_FORECAST])
    margins, far = Margins(outlook.error, outlook.earned), np.maximum(leads, 24)
    error, earned = np.where(blind, margins.at(confidence, far), margins.at(confidence, leads))
    error, earned = (
        np.where(outlook.source >= Source.FORECAST, each[BY_FORECAST], each[BY_HISTORY])
        for each in (error, earned)
    )
    doubt = prior_error(confidence, np.where(blind, far[:, None], leads[:, None]))
    prior = np.maximum(outlook.expected * np.exp(doubt), np.minimum(calm, outlook.expected))
    learnt = np.where(earned > 0.05, outlook.expected * np.exp(error), prior)
    weight = earned**2
    return weight * learnt + (1 - weight) * np.minimum(prior, learnt), earned > 0.99


def balance_in(
    network: Network,
    solver: Solver,
    spans: Indices,
    air: Temperatures,
    wind: float,
    sun: Irradiances,
) -> HeatBalance:
    site = network.spans.elevation[spans], network.spans.slope[spans]
    exposure = Exposure(air, np.asarray(wind), np.asarray(np.pi / 2), sun, *site)
    return network.heat_balance(solver, spans, exposure)


class _Archetypes:
    """Each line's kinds of span, in the line's worst air and sun. Arrays are hours by those."""

    def __init__(
        self, network: Network, lines: Indices, air: Temperatures, sun: Irradiances
    ) -> None:
        edges = np.searchsorted(network.archetypes, network.span_bounds[[lines, lines + 1]])
        self._owner, chosen = ranges(*edges)
        self._bounds = np.searchsorted(self._owner, np.arange(lines.size + 1))
        self._network, self._spans = network, np.tile(network.archetypes[chosen], len(air))
        self._air, self._sun = air[:, self._owner].ravel(), sun[:, self._owner].ravel()
        calm = np.empty(self._spans.size)
        for solver, cases in network.by_solver(self._spans):
            limit = network.spans.limit[self._spans[cases]]
            calm[cases] = solver.rating(self._balance(solver, cases, 0), limit)
        self.calm = calm.reshape(len(air), -1)

    def lowest(self, values: Amps) -> Amps:
        return lowest_of_runs(values, self._bounds)[0]

    def emergency(self, conductor: Amps, minutes: list[int]) -> Amps:
        """From the normal limit, in the weather that allows just the continuous rating.

        Any kind of span may be the one that limits, unless even a calm would rate it higher.
        """
        network, found = self._network, np.empty((len(minutes), self._spans.size))
        if not minutes:
            return np.empty((0, *conductor.shape))
        spare = np.maximum(self.lowest(self.calm) - conductor, 0)[:, self._owner]
        steady = np.maximum(conductor[:, self._owner], self.calm - spare).ravel()
        for solver, cases in network.by_solver(self._spans):
            spans, amps = self._spans[cases], steady[cases]
            limit, highest = network.spans.limit[spans], network.spans.emergency_limit[spans]
            balance = solver.matched(self._balance(solver, cases, BREEZE), limit, amps)
            start = solver.surface_of(balance, limit, amps)
            ratings = [solver.emergency(balance, start, highest, 60.0 * m) for m in minutes]
            found[:, cases] = np.where((highest > limit) & (amps > 0), ratings, amps)
        return self.lowest(found.reshape(len(minutes), *self.calm.shape))

    def _balance(self, solver: Solver, cases: Indices, wind: float) -> HeatBalance:
        air, sun = self._air[cases], self._sun[cases]
        return balance_in(self._network, solver, self._spans[cases], air, wind, sun)

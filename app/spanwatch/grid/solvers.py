"""The spans in groups that one solver can take at once, and their heat balances."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spanwatch.base.array_types import (
    Indices,
    Irradiances,
    Radians,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import BLOCK, blocks, take
from spanwatch.base.times import SECOND
from spanwatch.grid.schema.conductors import make_of
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.span_arrays import SpanKind, Spans
from spanwatch.physics.overhead.balance import HeatBalance, solar_gain
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.overhead.solver import Method, Solver
from spanwatch.physics.sun import Sun, sun_at
from spanwatch.physics.units import WattPerMetre

# The angle of attack of a wind that blows straight across a span.
ACROSS = np.asarray(np.pi / 2)


class SpanGroup:
    """Spans that one solver can take together. A span may be there many times, once a case."""

    def __init__(
        self, solver: Solver, spans: Indices, all_spans: Spans, conductor_by_kind: Conductor
    ) -> None:
        """Choose these spans. What is known of them is looked up when it is first needed."""
        self.solver = solver
        self.spans = spans
        self._all_spans = all_spans
        self._conductor_by_kind = conductor_by_kind
        self._facts: Spans | None = None
        self._conductors: Conductor | None = None

    @property
    def facts(self) -> Spans:
        """Return each span's place, bearing and limits."""
        if self._facts is None:
            self._facts = take(self._all_spans, self.spans)
        return self._facts

    @property
    def conductors(self) -> Conductor:
        """Return each span's conductor."""
        if self._conductors is None:
            self._conductors = take(self._conductor_by_kind, self._all_spans.kind[self.spans])
        return self._conductors

    def with_spans(self, spans: Indices) -> "SpanGroup":
        """Return a group of other spans, which must have this one's solver."""
        return SpanGroup(self.solver, spans, self._all_spans, self._conductor_by_kind)

    def only(self, cases: Indices) -> "SpanGroup":
        """Return the group of the spans at these positions in this one."""
        return self.with_spans(self.spans[cases])

    def exposure(
        self, air_c: Temperatures, wind_ms: WindSpeeds, attack: Radians, sun_wm2: Irradiances
    ) -> Exposure:
        """Return the spans' surroundings in this weather, each at its own elevation and slope."""
        return Exposure(
            air_temperature=air_c,
            wind_speed=wind_ms,
            attack_angle=attack,
            irradiance=sun_wm2,
            elevation=self.facts.elevation,
            slope=self.facts.slope,
        )

    def balance(self, exposure: Exposure) -> HeatBalance:
        """Return each span's heat balance in these surroundings."""
        return self.solver.balance(self.conductors, exposure)

    def solar_gain(self, sun_wm2: Irradiances) -> WattPerMetre:
        """Return the heat that each conductor takes from this irradiance."""
        return solar_gain(self.conductors.absorptivity, self.conductors.diameter, sun_wm2)

    def sun_at(self, times: Times) -> Sun:
        """Return where the sun stands over each span at its time."""
        return sun_at(times / SECOND, self.facts.latitude, self.facts.longitude)

    def clear_sky(self, sun: Sun) -> Irradiances:
        """Return the irradiance on each conductor under a clear sky, with the sun standing so."""
        facts = self.facts
        return np.asarray(self.solver.clear_sky(sun, facts.azimuth, facts.elevation, facts.albedo))


class Solvers:
    """Every span of a grid, in as few groups as its conductors and methods allow."""

    def __init__(self, grid: Grid, kinds: list[SpanKind], spans: Spans) -> None:
        """Make a solver for each kind of span, and group the kinds that can share one."""
        names = {kind.conductor for kind in kinds}
        makes = {name: make_of(grid.conductor(name), grid.frequency_hz) for name in names}
        conductors = _as_arrays(
            [makes[kind.conductor].conductor(kind.method.model, kind.bundle) for kind in kinds]
        )
        solvers = [makes[kind.conductor].solver(kind.method, kind.bundle) for kind in kinds]

        # Kinds without a heating curve of their own share their method's solver.
        sharing: dict[Method | Solver, list[int]] = {}
        for kind, solver in enumerate(solvers):
            sharing.setdefault(solver if solver.heating else solver.method, []).append(kind)

        self.groups: list[SpanGroup] = []
        self.group_of_span = np.empty(spans.kind.size, np.intp)
        for alike in sharing.values():
            members = np.flatnonzero(np.isin(spans.kind, alike))
            self.group_of_span[members] = len(self.groups)
            self.groups.append(SpanGroup(solvers[alike[0]], members, spans, conductors))

        # By kinds: the diameter of the wires that heat weakens, or 0 if it weakens none.
        self.annealing_wire = np.array([makes[kind.conductor].annealing_wire for kind in kinds])

    def split(self, spans: Indices, most: int = BLOCK) -> Iterator[tuple[SpanGroup, Indices]]:
        """Yield these spans in groups of so many at most, each with its positions among them."""
        group_numbers = self.group_of_span[spans]
        for number in np.flatnonzero(np.bincount(group_numbers)):
            positions = np.flatnonzero(group_numbers == number)
            for block in blocks(positions.size, most):
                yield self.groups[number].with_spans(spans[positions[block]]), positions[block]


def _as_arrays(records: list[Any]) -> Any:
    """Return named tuples of numbers as one of arrays. A number that all share stays a scalar."""
    if isinstance(records[0], tuple):
        columns = [_as_arrays(list(column)) for column in zip(*records, strict=True)]
        return type(records[0])(*columns)
    values = np.array(records)
    return np.asarray(values[0]) if (values == values[0]).all() else values

"""Cable sections, which are rated by IEC 60287 and tracked on a thermal ladder."""

from collections.abc import Sequence

import numpy as np

from spanwatch.base.array_types import Amps, CableModes, Indices, Seconds, Temperatures
from spanwatch.base.arrays import Array, stack, take
from spanwatch.base.sections import problems
from spanwatch.grid.elements.ambient_tables import AMBIENTS_C, AmbientTables, at_each_degree
from spanwatch.grid.elements.kind import (
    ElementKind,
    ElementRatings,
    ElementWeather,
    Loading,
    Member,
    Warmed,
)
from spanwatch.grid.schema.elements import CableSection
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.physics.cables.ladder import MODES
from spanwatch.physics.cables.model import CableModel
from spanwatch.physics.cables.transient import AMBIENTS, Cables

# Nobody knows how long an overload that is there at the start has lasted. Its steady state takes
# months to reach, and would take as long to leave.
_OVERLOAD_HAS_LASTED_S = 24 * 3600
_OVERLOAD_STEPS = 8
# The times ahead at which a cable is looked at for reaching its limit, 12 % apart, to ten days.
_AHEAD_S = np.append(0, np.geomspace(60, 864_000, 85))


class CableSections(ElementKind):
    name = "cable"

    @staticmethod
    def entries_of(line: Line) -> Sequence[CableSection]:
        """Return a line's cable sections."""
        return line.cables

    def __init__(self, grid: Grid, members: Sequence[Member]) -> None:
        """Model each section, and tabulate its ratings by its ambient."""
        super().__init__(grid, members)
        sections: list[CableSection] = [member.entry for member in members]
        models = _models_of(grid, members)
        self.limit_c = np.array([model.limit for model in models], float)
        self.preload_share = np.array([section.preload_percent / 100 for section in sections])
        for member, section in enumerate(sections):
            self.soil_c[:, member] = section.soil_temperature_c or np.nan
        self._ladders = stack([model.ladder for model in models]) if models else None
        self._tables = AmbientTables(
            likeness=models,
            table_of=lambda member: _table_of(models[member], self.emergency_minutes),
        )

    @property
    def ladders(self) -> Cables:
        """Return the sections' thermal ladders. There must be a section."""
        assert self._ladders
        return self._ladders

    def ratings(self, members: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return these sections' ratings in their soil or air."""
        return self._tables.ratings(members, weather.ambient_c)

    def no_heat(self) -> CableModes:
        """Return each section's rise over its ambient as not known, in each mode of its ladder."""
        return np.full((self.numbers.size, MODES), np.nan)

    def follow(self, heat: CableModes, loading: Loading) -> Warmed:
        """Return each conductor's temperature, and its ladder's heat, at each cycle."""
        ambient_c = loading.weather.ambient_c
        by_cycles = np.empty((len(ambient_c), *heat.shape))
        for cycle, seconds in enumerate(loading.elapsed_s):
            is_unknown = np.isnan(heat[:, :1])
            heat = self.ladders.advance(heat, loading.mean_square[cycle], ambient_c[cycle], seconds)
            if is_unknown.any():
                load_a = loading.load_a[cycle]
                starting = self._starting_heat(
                    load_a, loading.continuous_a[cycle], ambient_c[cycle]
                )
                heat = np.where(is_unknown, starting, heat)
            by_cycles[cycle] = heat
        return Warmed(temperature_c=ambient_c + by_cycles.sum(axis=2), heat=by_cycles)

    def _starting_heat(self, load_a: Amps, rating_a: Amps, ambient_c: Temperatures) -> CableModes:
        """Return the heat of sections whose past is not known.

        It is the steady heat of the load, or of the preload if that is more. An overload comes on
        top of a steady rated load.
        """
        usual_a = np.clip(load_a, self.preload_share * rating_a, rating_a)
        steady = self.ladders.steady(usual_a**2, ambient_c)
        overloaded = steady
        for _ in range(_OVERLOAD_STEPS):
            seconds = _OVERLOAD_HAS_LASTED_S / _OVERLOAD_STEPS
            overloaded = self.ladders.advance(overloaded, load_a**2, ambient_c, seconds)
        return np.where((load_a > rating_a)[:, None], overloaded, steady)


def seconds_to(
    ladders: Cables, limit_c: Temperatures, heat: CableModes, load_a: Amps, ambient_c: Temperatures
) -> Seconds:
    """Return how long each cable takes to reach a temperature, or infinity if it never does.

    The resistance is that at the limit throughout, so the answer is never late.
    """
    still_to_come = ladders.settled(load_a**2, ambient_c, limit_c) - heat
    share_come = -np.expm1(-ladders.modes.rate * _AHEAD_S[:, None, None])
    is_over = ambient_c + (heat + share_come * still_to_come).sum(axis=2) > limit_c
    last_under = np.maximum(is_over.argmax(axis=0) - 1, 0)
    return np.where(is_over.any(axis=0), _AHEAD_S[last_under], np.inf)


def _models_of(grid: Grid, members: Sequence[Member]) -> list[CableModel]:
    """Return each section's model. Sections that are made, laid and run alike share one."""
    known: dict[tuple[str, str, float], CableModel] = {}
    models = []
    for member in members:
        line = grid.lines[member.line]
        section: CableSection = member.entry
        key = section.construction, section.installation.model_dump_json(), line.voltage_kv
        if key not in known:
            make = grid.cables[section.construction]
            try:
                known[key] = CableModel(
                    make, section.installation, line.voltage_kv, grid.frequency_hz
                )
            except ValueError as error:
                place = "lines", member.line, "cables", line.cables.index(section)
                raise problems((place, str(error))) from None
        models.append(known[key])
    return models


def _table_of(model: CableModel, durations: list[int]) -> ElementRatings:
    """Return a cable's ratings at each degree. An emergency follows a steady rated load."""
    steady_a = model.steady(AMBIENTS, limit=model.limit).current_a
    in_each_ambient = take(stack([model.ladder]), np.zeros(AMBIENTS.size, int))
    rated_heat = in_each_ambient.steady(steady_a**2, AMBIENTS)
    emergency_a = np.empty((len(durations), AMBIENTS_C.size))
    for row, minutes in enumerate(durations):
        transient_a = in_each_ambient.emergency(rated_heat, AMBIENTS, 60 * minutes)
        emergency_a[row] = _between_ambients(np.maximum(transient_a, steady_a))
    return ElementRatings(_between_ambients(steady_a), emergency_a)


def _between_ambients(ratings_a: Amps) -> Array:
    """Return ratings at each degree, from those at the ladder's few ambients."""
    # The square of a cable's rating is all but linear in its ambient.
    return np.asarray(np.sqrt(at_each_degree(dict(zip(AMBIENTS, ratings_a**2, strict=True)))))

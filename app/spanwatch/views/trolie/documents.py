"""TROLIE's JSON, written a resource at a time, as a grid's forecast runs to a hundred megabytes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from string import ascii_uppercase
from typing import Any, Literal, TypeAlias

from pydantic_core import to_json

from spanwatch.base.times import to_datetime
from spanwatch.engine.rating.overrides import Override
from spanwatch.grid.network import Network
from spanwatch.views.states import mva
from spanwatch.views.trolie.ratings import Rated, longest_first

Form: TypeAlias = Literal["plain", "detailed", "slim", "proposal"]
Json: TypeAlias = dict[str, Any]
_SOURCES = {
    "dynamic": "Telemetered",
    "ambient_adjusted": "Calculated",
    "static": "Estimated",
    "override": "Manual",
}
_HIGHEST = {"amps": 100_000, "mva": 10_000}
_MOST_OVERRIDES = 10


def media_type(name: str) -> str:
    """Version 1, unless the name ends in another."""
    return f"application/vnd.trolie.{name}{'' if '.v' in name else '.v1'}+json"


class Writer:
    def __init__(
        self,
        network: Network,
        form: Form,
        updated: int,
        unit: str | None = None,
        orders: Sequence[Override] = (),
        with_inputs: bool = False,
    ) -> None:
        self._with_inputs = with_inputs
        self._grid, self._form, self._orders = network.grid, form, orders
        rules = network.grid.trolie
        self._unit = unit or rules.unit
        self._time = cache(
            lambda ms: to_datetime(ms).astimezone(network.timezone).isoformat(timespec="seconds")
        )
        self.source = {"provider": rules.provider, "last-updated": self._time(updated)}
        self._durations = {
            rules.duration_names.get(minutes, f"EMERG-{letter}"): minutes
            for minutes, letter in zip(longest_first(network), ascii_uppercase, strict=False)
        }

    def resources(self, lines: Iterable[int]) -> list[Json]:
        return [{"resource-id": self._resource(line)} for line in lines]

    def header(
        self, lines: Sequence[int] | None, begins: int | None = None, ends: int | None = None
    ) -> Json:
        """Without lines, the list of resources is left out."""
        durations = [{"name": name, "duration-minutes": m} for name, m in self._durations.items()]
        header: Json = {"source": self.source, "default-emergency-durations": durations}
        if lines is not None:
            header["power-system-resources"] = self.resources(lines)
        if begins is not None:
            header["begins"] = self._time(begins)
        if ends is not None and self._form == "slim":
            header["ends"] = self._time(ends)
        return header

    def document(
        self,
        header: Json,
        key: str,
        lines: Sequence[int],
        rated: Callable[[int], list[Rated]],
    ) -> Iterator[bytes]:
        """`rated` gives a line's periods, or its one moment. It may be asked more than once."""
        name = "proposal-header" if self._form == "proposal" else "snapshot-header"
        yield to_json({name: header})[:-1]
        yield from _listed(key, (self._limits_of(line, rated(line)) for line in lines))
        if self._form == "detailed":
            yield from _listed("provenance", (self._provenance(n, rated(n)) for n in lines))
        elif self._with_inputs:
            yield b',"inputs-used":' + to_json(_slim_inputs(map(rated, lines)))
        yield b"}"

    def _limits_of(self, line: int, periods: list[Rated]) -> Any:
        if self._form == "slim":
            values = [self._values(line, rated) for rated in periods]
            return values[0] if periods[0].is_moment else values
        entries = [self._entry(line, rated) | self._extras(rated) for rated in periods]
        own = entries[0] if periods[0].is_moment else {"periods": entries}
        return {"resource-id": self._resource(line)} | own

    def _entry(self, line: int, rated: Rated) -> Json:
        if rated.is_moment:
            return self._limits(line, rated)
        period = {"period-start": self._time(rated.start), "period-end": self._time(rated.end)}
        season = {"season-name": rated.season} if rated.season else {}
        return period | season | self._limits(line, rated)

    def _extras(self, rated: Rated) -> Json:
        if self._form == "proposal":
            return {"current-source": _SOURCES[rated.about["basis"]]}
        if self._form == "detailed" and not rated.season:
            return {"additional-data": rated.about | {"continuous-a": rated.amps[0]}}
        return {}

    def _limits(self, line: int, rated: Rated) -> Json:
        continuous, *emergency = ({self._unit: value} for value in self._values(line, rated))
        return {
            "continuous-operating-limit": continuous,
            "emergency-operating-limits": [
                {"duration-name": name, "limit": limit}
                for name, limit in zip(self._durations, emergency, strict=True)
            ],
        }

    def _provenance(self, line: int, periods: list[Rated]) -> Json:
        """The only proposal that is considered is Spanwatch's own."""
        resource = {"resource-id": self._resource(line)}
        proposals = [
            self._entry(line, rated)
            | resource
            | {"source": self.source, "current-source": _SOURCES[rated.about["basis"]]}
            | self._inputs(rated)
            for rated in periods
        ]
        found = resource | {"proposals-considered": proposals}
        if periods[0].season:
            return found
        own = [order for order in self._orders if order.line == self._grid.lines[line].id]
        overrides = (self._override(line, order, periods) for order in own)
        return found | {"overrides": [*filter(None, overrides)][:_MOST_OVERRIDES]}

    def _inputs(self, rated: Rated) -> Json:
        known = [each._asdict() for each in rated.inputs if each.value is not None]
        return {"inputs-used": known} if known and self._with_inputs else {}

    def _override(self, line: int, order: Override, periods: list[Rated]) -> Json | None:
        """With the limits of the first period that it touches."""
        for rated in periods:
            if rated.is_moment or (order.start < rated.end and order.end > rated.start):
                times = {"start-time": self._time(order.start), "end-time": self._time(order.end)}
                about = {"id": str(order.id), "reason": order.reason}
                return about | times | self._limits(line, rated)
        return None

    def _values(self, line: int, rated: Rated) -> list[float]:
        """Zero cannot be said. One is the least that can, and no line is worked at that."""
        kilovolts, highest = self._grid.lines[line].voltage_kv, _HIGHEST[self._unit]
        values = (
            rated.amps if self._unit == "amps" else [mva(amps, kilovolts) for amps in rated.amps]
        )
        return [min(max(value, 1), highest) for value in values]

    def _resource(self, line: int) -> str:
        return self._grid.lines[line].resource_id or self._grid.lines[line].id


def _listed(key: str, items: Iterable[Any]) -> Iterator[bytes]:
    yield f',"{key}":['.encode()
    for position, item in enumerate(items):
        yield b"," * bool(position) + to_json(item)
    yield b"]"


def _slim_inputs(lines: Iterable[list[Rated]]) -> list[Json]:
    """Each input's values, in the order of the limits."""
    found: dict[tuple[str, str], list[Any]] = {}
    for periods in lines:
        for alike in zip(*(rated.inputs for rated in periods), strict=True):
            values = [each.value for each in alike]
            own = values[0] if periods[0].is_moment else values
            found.setdefault((alike[0].name, alike[0].unit), []).append(own)
    return [{"name": name, "unit": unit, "values": v} for (name, unit), v in found.items()]

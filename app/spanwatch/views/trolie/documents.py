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


def media_type(name: str) -> str:
    return f"application/vnd.trolie.{name}.v1+json"


class Writer:
    def __init__(
        self,
        network: Network,
        form: Form,
        updated: int,
        unit: str | None = None,
        orders: Sequence[Override] = (),
    ) -> None:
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

    def now(self, line: int, rated: Rated) -> Json | list[float]:
        if self._form == "slim":
            return self._values(line, rated)
        return {"resource-id": self._resource(line)} | self._entry(line, rated, {})

    def periods(
        self, line: int, periods: list[Rated], seasons: bool = False
    ) -> Json | list[list[float]]:
        if self._form == "slim":
            return [self._values(line, rated) for rated in periods]
        entries = []
        for rated in periods:
            span = {"period-start": self._time(rated.start), "period-end": self._time(rated.end)}
            entries.append(
                self._entry(
                    line, rated, span | {"season-name": rated.about["season"]} if seasons else span
                )
            )
        return {"resource-id": self._resource(line), "periods": entries}

    def document(
        self, header: Json, key: str, lines: Iterable[int], item: Callable[[int], Any]
    ) -> Iterator[bytes]:
        name = "proposal-header" if self._form == "proposal" else "snapshot-header"
        yield to_json({name: header, key: []})[:-2]
        for position, line in enumerate(lines):
            yield b"," * bool(position) + to_json(item(line))
        yield b"]}"

    def _entry(self, line: int, rated: Rated, period: Json) -> Json:
        continuous, *emergency = ({self._unit: value} for value in self._values(line, rated))
        limits = {
            "continuous-operating-limit": continuous,
            "emergency-operating-limits": [
                {"duration-name": name, "limit": limit}
                for name, limit in zip(self._durations, emergency, strict=True)
            ],
        }
        if self._form == "plain":
            return period | limits
        proposal = period | limits | {"current-source": _SOURCES[rated.about["basis"]]}
        if self._form == "proposal":
            return proposal
        origin = {
            "source": self.source,
            "resource-id": self._resource(line),
            "proposal-disposition": "Used",
        }
        detailed = period | limits | {"proposals-considered": [proposal | origin]}
        if "season-name" not in period:
            name = self._grid.lines[line].id
            touching = [
                o
                for o in self._orders
                if o.line == name
                and o.start < max(rated.end, rated.start + 1)
                and o.end > rated.start
            ]
            detailed["overrides"] = [
                {"override": limits, "override-reason": o.reason} for o in touching[:10]
            ]
            detailed["additional-data"] = rated.about | {"continuous-a": rated.amps[0]}
        return detailed

    def _values(self, line: int, rated: Rated) -> list[float]:
        """Zero cannot be said. One is the least that can, and no line is worked at that."""
        kilovolts, highest = self._grid.lines[line].voltage_kv, _HIGHEST[self._unit]
        values = (
            rated.amps if self._unit == "amps" else [mva(amps, kilovolts) for amps in rated.amps]
        )
        return [min(max(value, 1), highest) for value in values]

    def _resource(self, line: int) -> str:
        return self._grid.lines[line].resource_id or self._grid.lines[line].id

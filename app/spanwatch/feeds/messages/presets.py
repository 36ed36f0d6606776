"""The shapes in which loggers and gateways publish, each taken apart into flat records."""

import logging
import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import parse_qsl

from spanwatch.base.quantities import FIELDS, FeedKind, Quantity
from spanwatch.base.text import parse_json
from spanwatch.base.units import Unit, base_unit, require_unit
from spanwatch.feeds.tables.names import BY_UNIT, meaning_of, unit_in
from spanwatch.grid.schema.mappings import Preset

_Q = Quantity
_MOST_CAMPBELL_FIELDS = 1000
# How a Campbell logger has made one figure of a sensor's samples.
_PROCESSING = re.compile(r"(?i)_(avg|mean|smp|s_wvt|d1_wvt|wvt|wvc\(\d\))$")
log = logging.getLogger(__name__)


class Unclear(NamedTuple):
    """Why a value cannot be read until the feed's `fields` say more."""

    advice: str


# What a message says of the unit at a path, if a quantity is taken from there. None is nothing.
Stated: TypeAlias = Unit | Unclear | None


class Record(NamedTuple):
    values: Any
    meanings: dict[str, Quantity | tuple[Quantity, Unclear]]  # the paths that the format defines
    unit_of: Callable[[str, Quantity], Stated]
    good: bool = True


class Shape(NamedTuple):
    records: Callable[[Any, FeedKind | None], Iterator[Record]]
    time_path: str = "time"
    zone: str | None = None
    root: str | None = None  # where a path is looked for first
    always_has_values: bool = False  # so that a null is a fault, and no mere absence


def content_of(payload: bytes, topic: str) -> Any:
    """JSON or a form. A bare value is known as `value`, and by the topic's last level."""
    try:
        content = parse_json(payload)
    except ValueError:
        content = payload.decode(errors="replace").strip()
        if content[:1] in "{[":
            raise
        if "=" in content and " " not in content:
            return dict(parse_qsl(content, max_num_fields=500))
    if isinstance(content, dict | list):
        return content
    return {"value": content, topic.rpartition("/")[2]: content}


def at_path(content: Any, path: str) -> Any:
    """Dots lead into objects and lists, unless a key has the dots itself. None if it is absent."""
    if isinstance(content, dict) and path in content:
        return content[path]
    step, _, rest = path.partition(".")
    if isinstance(content, list) and step.isdigit() and int(step) < len(content):
        return at_path(content[int(step)], rest) if rest else content[int(step)]
    return at_path(content.get(step), rest) if rest and isinstance(content, dict) else None


def _items(content: Any, within: str = "") -> list[Any]:
    content = content.get(within, content) if isinstance(content, dict) else content
    return content if isinstance(content, list) else [content]


def _each(
    known: dict[str, tuple[Quantity, str | None]],
    within: str = "",
    otherwise: Callable[[Any, str, Quantity], Stated] = lambda *_: None,
) -> Callable[[Any, FeedKind | None], Iterator[Record]]:
    """Each known path has a quantity and a unit. `otherwise` tells any other unit from an item."""
    meanings: dict[str, Quantity | tuple[Quantity, Unclear]] = {p: q for p, (q, _) in known.items()}
    units = {
        (path, q.dimension): require_unit(q.dimension, unit)
        for path, (q, unit) in known.items()
        if unit
    }

    def unit_of(item: Any, path: str, quantity: Quantity) -> Stated:
        return units.get((path, quantity.dimension)) or otherwise(item, path, quantity)

    def records(content: Any, _: FeedKind | None) -> Iterator[Record]:
        return (Record(item, meanings, partial(unit_of, item)) for item in _items(content, within))

    return records


@lru_cache(maxsize=1024)
def _unit_in(name: str, stated: str, quantity: Quantity) -> Stated:
    """That of a column with this name, under which this is written."""
    unit, scale, foreign = unit_in(name, stated, quantity.field)
    if foreign:
        return Unclear(f"{name} is in {foreign[:40]!r}; give its `unit` in `fields`")
    return unit and unit.times(scale)


def _rtl_433_unit(_: Any, path: str, quantity: Quantity) -> Stated:
    return _unit_in(path.replace("mi_h", "mph"), "", quantity)


def _weewx_unit(item: Any, path: str, quantity: Quantity) -> Stated:
    """A label on the name, or else the unit system's."""
    system = str(at_path(item, "usUnits")).removesuffix(".0")
    spelling = _WEEWX_SYSTEMS.get(system, {}).get(quantity.dimension)
    if labelled := _unit_in(path, "", quantity):
        return labelled
    return require_unit(quantity.dimension, spelling) if spelling else None


def _ecowitt_unit(_: Any, path: str, quantity: Quantity) -> Stated:
    """The gateway ends a name with its unit. ecowitt2mqtt takes that off, and may convert."""
    ending = {"temperature": "f", "speed": "mph"}.get(quantity.dimension)
    if ending is None:
        return None
    if path.lower().endswith(ending) or f"{ending}_" in path.lower():
        return require_unit(quantity.dimension, ending)
    return Unclear(
        f"the unit of {path} depends on ecowitt2mqtt's settings; run it with --raw-data,"
        " or give the `path` and the `unit` in `fields`"
    )


def _campbell(content: Any, feed: FeedKind | None) -> Iterator[Record]:
    if len(fields := content["head"]["fields"]) > _MOST_CAMPBELL_FIELDS:
        raise ValueError(f"over {_MOST_CAMPBELL_FIELDS:,} fields")
    names = tuple(field["name"] for field in fields)
    units = tuple(str(field.get("units") or "") for field in fields)
    meanings, stated = _recognised(names, units, feed), dict(zip(names, units, strict=True))

    def unit_of(path: str, quantity: Quantity) -> Stated:
        return _unit_in(path[:200], stated.get(path, "")[:200], quantity)

    for row in content["data"]:
        values = dict(zip(names, row["vals"], strict=True))
        yield Record(values | {"time": row["time"], "head": content["head"]}, meanings, unit_of)


@lru_cache(maxsize=64)
def _recognised(
    names: tuple[str, ...], units: tuple[str, ...], feed: FeedKind | None
) -> dict[str, Quantity | tuple[Quantity, Unclear]]:
    ranked: dict[Quantity, dict[int, list[str]]] = {}
    for kind in [feed] if feed else FIELDS:
        for name, unit in zip(names, units, strict=True):
            meaning = meaning_of(name, unit, kind)
            if (
                meaning
                and meaning.rank != BY_UNIT
                and (quantity := FIELDS[kind].get(meaning.role)) is not None
            ):
                ranked.setdefault(quantity, {}).setdefault(meaning.rank, []).append(name)
    best = {quantity: by_rank[min(by_rank)] for quantity, by_rank in ranked.items()}
    return {columns[0]: _chosen(quantity, columns) for quantity, columns in best.items()}


def _chosen(quantity: Quantity, columns: list[str]) -> Quantity | tuple[Quantity, Unclear]:
    """The first of one sensor's figures will do. Different sensors are not guessed between."""
    rivals = " and ".join(name[:60] for name in columns[:5])
    if len({_PROCESSING.sub("", name) for name in columns}) > 1:
        return quantity, Unclear(f"{rivals} could each be it; name one in `fields`")
    if len(columns) > 1:
        log.warning("%r are one sensor's; the first is taken as %s", rivals, quantity.field)
    return quantity


def _kepware(content: Any, _: FeedKind | None) -> Iterator[Record]:
    for tag in content["values"]:
        value = "" if tag.get("v") is None else tag["v"]
        values = {tag["id"]: value, "time": tag.get("t", content.get("timestamp"))}
        yield Record(values, {}, lambda *_: None, str(tag.get("q")).lower() == "true")


_WEEWX_SYSTEMS = {
    "1": {"temperature": "F", "speed": "mph"},
    "16": {"temperature": "C", "speed": "km/h"},
    "17": {"temperature": "C", "speed": "m/s"},
}
_Known: TypeAlias = dict[str, tuple[Quantity, str | None]]
_OURS: _Known = {q.field: (q, base_unit(q.dimension).name) for q in Quantity}
_WEEWX: _Known = {
    "outTemp_F": (_Q.AIR_TEMPERATURE, "F"),
    "outTemp_C": (_Q.AIR_TEMPERATURE, "C"),
    **{f"windSpeed_{unit}": (_Q.WIND_SPEED, unit) for unit in ("mph", "kph", "mps", "knot")},
    "windDir": (_Q.WIND_DIRECTION, "deg"),
    "radiation_Wpm2": (_Q.IRRADIANCE, "W/m2"),
    "outTemp": (_Q.AIR_TEMPERATURE, None),
    "windSpeed": (_Q.WIND_SPEED, None),
    "radiation": (_Q.IRRADIANCE, "W/m2"),
}
# Its light is in lux, which is no irradiance.
_RTL_433: _Known = {
    "temperature_C": (_Q.AIR_TEMPERATURE, "C"),
    "temperature_F": (_Q.AIR_TEMPERATURE, "F"),
    "wind_avg_m_s": (_Q.WIND_SPEED, "m/s"),
    "wind_avg_km_h": (_Q.WIND_SPEED, "km/h"),
    "wind_avg_mi_h": (_Q.WIND_SPEED, "mph"),
    "wind_dir_deg": (_Q.WIND_DIRECTION, "deg"),
}
_ECOWITT: _Known = {
    "tempf": (_Q.AIR_TEMPERATURE, "F"),
    "windspeedmph": (_Q.WIND_SPEED, "mph"),
    "winddir": (_Q.WIND_DIRECTION, "deg"),
    "solarradiation": (_Q.IRRADIANCE, "W/m2"),
    "temp": (_Q.AIR_TEMPERATURE, None),
    "windspeed": (_Q.WIND_SPEED, None),
}
SHAPES: dict[Preset, Shape] = {
    "json": Shape(_each(_OURS)),
    "number": Shape(_each({})),
    "weewx": Shape(_each(_WEEWX, otherwise=_weewx_unit), "dateTime"),
    "rtl_433": Shape(_each(_RTL_433, otherwise=_rtl_433_unit)),
    "ecowitt": Shape(_each(_ECOWITT, otherwise=_ecowitt_unit), "dateutc", "UTC"),
    "ttn": Shape(_each({}), "received_at", root="uplink_message.decoded_payload"),
    "chirpstack": Shape(_each({}), root="object"),
    "csijson": Shape(_campbell),
    "kepware": Shape(_kepware, always_has_values=True),
    "telegraf": Shape(_each(_OURS, "metrics"), "timestamp", root="fields"),
}

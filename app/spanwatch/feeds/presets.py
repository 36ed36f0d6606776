"""The shapes in which loggers and gateways publish, each taken apart into flat records."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from spanwatch.feeds.columns import candidates
from spanwatch.grid.mappings import Preset
from spanwatch.quantities import FIELDS, FeedKind, Quantity
from spanwatch.text import parse_json
from spanwatch.units import Unit, base_unit, require_unit

_Q = Quantity


class Record(NamedTuple):
    values: Any
    # What the format itself says: for each path, the quantity and the unit if that is told.
    meanings: dict[str, tuple[Quantity, Unit | None]]
    good: bool = True


class Shape(NamedTuple):
    records: Callable[[Any, FeedKind | None], Iterator[Record]]
    time_path: str = "time"
    zone: str | None = None
    root: str | None = None  # where a path is looked for first
    omits_zeros: bool = False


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


def _each(meanings: dict[str, tuple[Quantity, str]], within: str = "") -> Any:
    known: dict[str, tuple[Quantity, Unit | None]] = {
        path: (q, require_unit(q.dimension, unit)) for path, (q, unit) in meanings.items()
    }

    def records(content: Any, _: FeedKind | None) -> Iterator[Record]:
        content = content.get(within, content) if isinstance(content, dict) else content
        for item in content if isinstance(content, list) else [content]:
            yield Record(item, known)

    return records


def _campbell(content: Any, feed: FeedKind | None) -> Iterator[Record]:
    fields = content["head"]["fields"]
    names = tuple(field["name"] for field in fields)
    meanings = _recognised(names, tuple(field.get("units", "") for field in fields), feed)
    for row in content["data"]:
        values = dict(zip(names, row["vals"], strict=True))
        yield Record(values | {"time": row["time"], "head": content["head"]}, meanings)


@lru_cache(maxsize=64)
def _recognised(
    names: tuple[str, ...], units: tuple[str, ...], feed: FeedKind | None
) -> dict[str, tuple[Quantity, Unit | None]]:
    """Rival columns are given no unit, so that they are refused and not guessed between."""
    return {
        column.name: (quantity, column.unit if len(columns) == 1 else None)
        for kind in ([feed] if feed else FIELDS)
        for quantity, columns in candidates(names, units, kind).items()
        for column in columns
    }


def _kepware(content: Any, _: FeedKind | None) -> Iterator[Record]:
    for tag in content["values"]:
        values = {tag["id"]: tag.get("v"), "time": tag.get("t", content.get("timestamp"))}
        yield Record(values, {}, str(tag.get("q")).lower() == "true")


_OURS = {q.field: (q, base_unit(q.dimension).name) for q in Quantity}
_WEEWX = {
    "outTemp_F": (_Q.AIR_TEMPERATURE, "F"),
    "outTemp_C": (_Q.AIR_TEMPERATURE, "C"),
    **{f"windSpeed_{unit}": (_Q.WIND_SPEED, unit) for unit in ("mph", "kph", "mps", "knot")},
    "windDir": (_Q.WIND_DIRECTION, "deg"),
    "radiation_Wpm2": (_Q.IRRADIANCE, "W/m2"),
}
# Its light is in lux, which is no irradiance.
_RTL_433 = {
    "temperature_C": (_Q.AIR_TEMPERATURE, "C"),
    "temperature_F": (_Q.AIR_TEMPERATURE, "F"),
    "wind_avg_m_s": (_Q.WIND_SPEED, "m/s"),
    "wind_avg_km_h": (_Q.WIND_SPEED, "km/h"),
    "wind_avg_mi_h": (_Q.WIND_SPEED, "mph"),
    "wind_dir_deg": (_Q.WIND_DIRECTION, "deg"),
}
_ECOWITT = {
    "tempf": (_Q.AIR_TEMPERATURE, "F"),
    "windspeedmph": (_Q.WIND_SPEED, "mph"),
    "winddir": (_Q.WIND_DIRECTION, "deg"),
    "solarradiation": (_Q.IRRADIANCE, "W/m2"),
}
SHAPES: dict[Preset, Shape] = {
    "json": Shape(_each(_OURS)),
    "number": Shape(_each({})),
    "weewx": Shape(_each(_WEEWX), "dateTime"),
    "rtl_433": Shape(_each(_RTL_433)),
    "ecowitt": Shape(_each(_ECOWITT), "dateutc", "UTC"),
    "ttn": Shape(_each({}), "received_at", root="uplink_message.decoded_payload", omits_zeros=True),
    "chirpstack": Shape(_each({}), root="object"),
    "csijson": Shape(_campbell),
    "kepware": Shape(_kepware),
    "telegraf": Shape(_each(_OURS, "metrics"), "timestamp", root="fields"),
}

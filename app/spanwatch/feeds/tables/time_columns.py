"""Which columns hold a row's time, told from their names and from what is in them."""

import re
import shlex
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, timedelta
from typing import Literal, NamedTuple

from spanwatch.base.errors import InputError
from spanwatch.base.sheets import words
from spanwatch.feeds.stamps import has_clock, parse_stamp, zone_in
from spanwatch.feeds.tables.zones import OF_SEVERAL_ZONES

_TIME_WORDS = (
    r"date|time|ts|datum|zeit|epoch|utc|gmt|dato|tijd|tid|fecha|hora|heure|horodat\w+|valid"
    r"|(yyyy|aaaa)mm(dd|jj)(hh(mm|mn)?)?"
)
_TIME_NAME = re.compile(
    rf"(({_TIME_WORDS}|stamp|stempel|punkt|uhrzeit|unix|local|value|of|day|s|ms|iso|logger|and|lst"
    r") ?)+"
)
_PARTS = {
    "year": "year|yyyy|yy|yr|jahr",
    "month": "month|mo|monat",
    "day": "day|dy",
    "doy": "doy|day of year|julian day",
    "hour": "hour|hh|hr|stunde|hour ending|he",
    "minute": "minute|min|mn",
    "second": "second|sec",
    "hhmm": "hhmm",
    "zone": "tz|tz cd|time ?zone|utc offset",
}
_Kind = Literal["moment", "date", "clock", None]


class TimeColumns(NamedTuple):
    positions: list[int]
    join: Callable[[list[str]], str] = " ".join  # their texts as one time; may raise ValueError


class RivalTimesError(InputError):
    pass


def by_name(names: list[str], sample: list[list[str]], chosen: str | None) -> TimeColumns | None:
    """`sample` has some of the rows below the names."""
    parts = _parts(names)
    kinds = [_kind(sample, position) for position in range(len(names))]
    if chosen and (positions := positions_named(names, chosen)):
        if len(positions) > 1:
            return _from_columns(positions, kinds)
        return _completed(positions[0], kinds, parts)
    named = [n for n, name in enumerate(names) if _is_time_name(name) and n not in parts.values()]
    moments = [n for n in named if kinds[n] == "moment"]
    dates = [n for n in named if kinds[n] == "date"]
    if moments:
        return _completed(_one_of(moments, names), kinds, parts)
    if dates and (found := _completed(_one_of(dates, names), kinds, parts)).positions[1:]:
        return found
    if found_in_parts := _from_parts(parts, kinds):
        return found_in_parts
    if len(named) == 2:
        dated = [n for n in named if re.search("date|datum", names[n].lower())]
        if len(dated) == 1:
            return _from_columns([dated[0], sum(named) - dated[0]], kinds)
    return TimeColumns([_one_of(dates or named, names)]) if named else None


def by_content(names: list[str], sample: list[list[str]]) -> TimeColumns | None:
    kinds = [_kind(sample, position) for position in range(len(names))]
    found = [n for n, kind in enumerate(kinds) if kind == "moment"]
    found = found or [n for n, kind in enumerate(kinds) if kind == "date"]
    hinted = [n for n in found if re.search("time|date", names[n].lower())]
    return _completed(_one_of(hinted or found, names), kinds, _parts(names)) if found else None


def positions_named(names: list[str], chosen: str) -> list[int]:
    """Of `NAME`, `#3` or several such joined by a plus sign. None, unless all are there."""
    known = {f"#{n + 1}": n for n in range(len(names))}
    known |= {name.lower(): n for n, name in reversed(list(enumerate(names)))}
    for wanted in ([chosen], chosen.split("+")):
        if all(name.strip().lower() in known for name in wanted):
            return [known[name.strip().lower()] for name in wanted]
    return []


def is_time(text: str) -> bool:
    return _kind_of_text(text) is not None


def from_numbers(roles: list[str], texts: list[str]) -> str:
    parts = {role: int(float(text)) for role, text in zip(roles, texts, strict=True)}
    year = parts["year"] + (0 if parts["year"] > 99 else 2000 if parts["year"] < 70 else 1900)
    if "doy" in parts:
        day = date(year, 1, 1) + timedelta(days=parts["doy"] - 1)
    else:
        day = date(year, parts["month"], parts["day"])
    hour, minute = parts.get("hour", 0), parts.get("minute", 0)
    if "hhmm" in parts or hour >= 100:
        hour, minute = divmod(parts.get("hhmm", hour), 100)
    return f"{day} {hour:02}:{minute:02}:{parts.get('second', 0):02}"


def _is_time_name(name: str) -> bool:
    plain = words(re.sub(r"[(\[].*|(?i:,? ?(utc|gmt) ?[-+].*)", "", name[:200]))
    is_zone = [w != "utc" and (zone_in(w) or OF_SEVERAL_ZONES.match(w.upper())) for w in plain]
    rest = " ".join(word for word, zone in zip(plain, is_zone, strict=True) if not zone)
    return bool(_TIME_NAME.fullmatch(rest) and re.search(_TIME_WORDS, rest))


def _parts(names: list[str]) -> dict[str, int]:
    plain = [" ".join(words(re.sub(r"[(\[].*", "", name[:200]))) for name in names]
    found = {
        role: position
        for role, pattern in _PARTS.items()
        for position, name in reversed(list(enumerate(plain)))
        if re.fullmatch(pattern, name)
    }
    # Names that mean something else, except in this order.
    for after, role, name in (
        ("year", "month", "mm"),
        ("year", "month", "m"),
        ("month", "day", "d"),
        ("month", "day", "dd"),
        ("month", "day", "tag"),
        ("hour", "minute", "mm"),
    ):
        if after in found and plain[found[after] + 1 : found[after] + 2] == [name]:
            found.setdefault(role, found[after] + 1)
    zones = [n for n, name in enumerate(names) if zone_in(name) and len(words(name)) == 1]
    return found | ({"hhmm": zones[0]} if zones and "doy" in found else {})


def _kind(sample: list[list[str]], position: int) -> _Kind:
    texts = [cells[position] for cells in sample if position < len(cells) and cells[position]]
    kinds = [_kind_of_text(text) for text in texts]
    if (kind := max(kinds, key=kinds.count, default=None)) == "date" and "moment" in kinds:
        return "moment"  # a midnight may be written without its clock
    # A spreadsheet's date cell has a midnight of its own.
    return "date" if kind == "moment" and all(t.endswith(" 00:00:00") for t in texts) else kind


def _kind_of_text(text: str) -> _Kind:
    if re.fullmatch(
        r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m?\.?|z|[a-z]{3,4}|[-+][\d:]+)?", text
    ):
        return "clock"
    if re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d", text):
        return "date"
    if not re.fullmatch(r"[-+]?[\d.,]*", text) or text.count(".") == 2:
        for order in ("dmy", "mdy"):
            with suppress(ValueError):
                parse_stamp(OF_SEVERAL_ZONES.sub("", text), order)
                return "moment" if has_clock(text) or re.match(r"\d{8}\D\d", text) else "date"
    return None


def _one_of(positions: list[int], names: list[str]) -> int:
    universal = [n for n in positions if zone_in(names[n]) is UTC]
    if len(positions) > 1 and len(universal) != 1:
        rivals = " and ".join(repr(names[n]) for n in positions)
        raise RivalTimesError(
            f"{rivals} could each be the time; choose one, as in"
            f" --column time={shlex.quote(names[positions[0]] or f'#{positions[0] + 1}')}"
        )
    return (universal or positions)[0]


def _completed(position: int, kinds: list[_Kind], parts: dict[str, int]) -> TimeColumns:
    """A column of dates with its clock, and any with its column of zones."""
    zone = [parts["zone"]] if "zone" in parts else []
    if kinds[position] != "date":
        return TimeColumns([position, *zone], _with_zone) if zone else TimeColumns([position])
    clocks = sorted(
        (n for n, kind in enumerate(kinds) if kind == "clock"), key=lambda n: n < position
    )
    hours = [parts[role] for role in ("hhmm", "hour", "minute") if role in parts]
    if clocks:
        return TimeColumns([position, clocks[0], *zone], _date_and_clock)
    return _from_columns([position, *hours], kinds) if hours else TimeColumns([position])


def _from_columns(positions: list[int], kinds: list[_Kind]) -> TimeColumns:
    if len(positions) > 3:
        roles = ["year", "month", "day", "hour", "minute", "second"][: len(positions)]
        return TimeColumns(positions, lambda texts: from_numbers(roles, texts))
    if kinds[positions[0]] == "clock":
        positions = positions[::-1]
    is_hours = len(positions) == 3 and kinds[positions[1]] != "clock"
    return TimeColumns(positions, _date_hour_and_minute if is_hours else _date_and_clock)


def _from_parts(parts: dict[str, int], kinds: list[_Kind]) -> TimeColumns | None:
    roles = [role for role in parts if role != "zone"]
    if "year" not in parts or not ("doy" in parts or {"month", "day"} <= parts.keys()):
        return None
    if "clock" in kinds:
        dated = [role for role in roles if role in ("year", "month", "day", "doy")]
        return TimeColumns(
            [*map(parts.__getitem__, dated), kinds.index("clock")],
            lambda texts: f"{from_numbers(dated, texts[:-1])[:10]} {texts[-1]}",
        )
    if not parts.keys() & {"hour", "hhmm"}:
        return None
    return TimeColumns([parts[role] for role in roles], lambda texts: from_numbers(roles, texts))


def _with_zone(texts: list[str]) -> str:
    time, zone = texts
    return time if re.search(r"(?i)z$|:\d\d(\.\d+)? ?[-+]\d", time) else f"{time} {zone}".strip()


def _date_and_clock(texts: list[str]) -> str:
    day, clock, *zone = texts
    if clock.isdigit():  # 13 is an hour, and 1300 or 0010 an hour and its minutes
        clock = f"{clock}:00" if len(clock) < 3 else f"{clock[:-2]}:{clock[-2:]}"
    return " ".join([day.removesuffix(" 00:00:00"), clock, *zone]).strip()


def _date_hour_and_minute(texts: list[str]) -> str:
    return _date_and_clock([texts[0], f"{int(texts[1])}:{int(texts[2]):02}"])

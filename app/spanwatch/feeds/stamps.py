"""Times as people and loggers write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from spanwatch.base.times import to_ms, zone_named
from spanwatch.feeds.readings import TIME_RANGE
from spanwatch.grid.schema.mappings import DateOrder

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_ABBREVIATIONS = {
    "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "HST": -10, "NZST": 12, "NZDT": 13,
    "AKDT": -8, "ADT": -3, "AEST": 10, "AEDT": 11, "ACST": 9.5, "AWST": 8, "JST": 9, "KST": 9,
    "SAST": 2, "SGT": 8, "HKT": 8, "MSK": 3, "BRT": -3,
}  # fmt: skip
_ZONE = re.compile(
    r"\b(?:(?:UTC|GMT)(?: ?[-+]\d\d?(?::?\d\d)?)?|" + "|".join(_ABBREVIATIONS) + r")\b"
)
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])(?:\.?M\.?|$))?\s*(.*)"
)
_COMPACT = re.compile(r"(\d{8})[ :_]?(\d\d)(\d\d)?(\d\d)?")
_NUMERIC = re.compile(r"[\d.]+")
_PARTS = re.compile(r"\d+|(?<![A-Z])(?:" + "|".join(_MONTHS) + ")")
_EPOCH_UNITS = {"unix": 1000, "unix_s": 1000, "unix_ms": 1, "unix_us": 1e-3, "unix_ns": 1e-6}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC).replace(tzinfo=None)


def zone_in(text: str) -> tzinfo | None:
    """The zone that a column's name or the end of a time mentions."""
    if (match := _ZONE.search(text.upper().replace("_", " ").replace("DATEUTC", "UTC"))) is None:
        return None
    hours = _ABBREVIATIONS.get(match[0])
    return zone_named(match[0]) if hours is None else timezone(timedelta(hours=hours), match[0])


def parse_stamp(text: str, order: DateOrder | None = None, form: str | None = None) -> datetime:
    """With a zone only if the text has one. Raises ValueError."""
    try:
        if form in _EPOCH_UNITS:
            return _since_1970(float(text) * _EPOCH_UNITS[form])
        if form:
            return datetime.strptime(text, form)  # noqa: DTZ007
        if _NUMERIC.fullmatch(text) and text.count(".") < 2:
            return _from_number(text)
        try:
            return datetime.fromisoformat(text.upper())
        except ValueError:
            return _spelt(text.upper(), order)
    except (ValueError, OverflowError):
        like = form or "2026-07-15T12:00:00Z"
        raise ValueError(f"the time {text[:40]!r} is not like {like}") from None


def possible_orders(texts: Iterable[str], preferred: DateOrder | None = None) -> list[DateOrder]:
    """The orders of day and month that fit most dates. Several means that they disagree."""
    dates = {_without_clock(text.upper()) for text in texts if not text[:4].isdigit()}
    readings: dict[DateOrder, list[datetime | None]] = {"dmy": [], "mdy": [], "ymd": []}
    for date in sorted(dates):
        for order, found in readings.items():
            try:
                found.append(_date(date, order))
            except (ValueError, OverflowError):
                found.append(None)
    failures = {order: found.count(None) for order, found in readings.items()}
    if preferred and failures[preferred] <= min(failures["dmy"], failures["mdy"]):
        return [preferred]
    # Nobody writes the month first with dots, and a two-digit year comes first only with dashes.
    if all("." in date for date in dates):
        del readings["mdy"]
    if not all("-" in date for date in dates):
        del readings["ymd"]
    fewest = min(failures[order] for order in readings)
    best = {tuple(found): order for order, found in readings.items() if failures[order] == fewest}
    # A logger that ran for several days ran on days that follow each other.
    unbroken = [order for found, order in best.items() if _follow_each_other(found)]
    return unbroken if len(unbroken) == 1 else list(best.values())


def _follow_each_other(dates: Iterable[datetime | None]) -> bool:
    days = {date for date in dates if date}
    return len(days) > 1 and (max(days) - min(days)).days == len(days) - 1


def to_instant(moment: datetime, zone: tzinfo, near: int = 0) -> int:
    """A time in the repeated autumn hour is the one `near` another."""
    return min(instants(moment, zone), key=lambda time: abs(time - near))


def instants(moment: datetime, zone: tzinfo) -> tuple[int, int]:
    """The first and the last time that a clock shows this, which differ for an hour in autumn."""
    if moment.tzinfo:
        time = again = to_ms(moment)
    elif isinstance(zone, timezone):  # a fixed offset, in which no hour repeats
        time = again = to_ms(moment.replace(tzinfo=zone))
    else:
        time, again = (to_ms(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
        if again < time:
            raise ValueError(f"the time {moment} does not exist in {zone}")
    if time not in TIME_RANGE:
        raise ValueError(f"the time {moment} is not between 1970 and 2200")
    return time, again


def has_clock(text: str) -> bool:
    return _CLOCK.search(text) is not None


def _without_clock(text: str) -> str:
    clock = _CLOCK.search(text)
    return text if clock is None else text[: clock.start()].strip() or clock[6]


def _since_1970(milliseconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=round(milliseconds))


def _from_number(text: str) -> datetime:
    """Their lengths tell a compact date, a spreadsheet's day number and Unix times apart."""
    digits, value = len(text.partition(".")[0]), float(text)
    if digits in (12, 14) or (digits == 10 and text.isdigit() and text[:2] == "20"):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:digits]}")
    if digits == 5:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86400))
    if digits not in (9, 10, 13, 16, 19):
        raise ValueError
    return _since_1970(value * 1000 ** (1 - (digits - 8) // 3))


def _spelt(text: str, order: DateOrder | None) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}".format(*compact.groups("00"))
    if (clock := _CLOCK.search(text)) is None:
        return _date(text, order)
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if hour > (12 if clock[5] else 24) or minute > 59 or second > 60:
        raise ValueError
    if clock[5]:
        hour = hour % 12 + 12 * (clock[5] == "P")
    date, rest, zone = text[: clock.start()], clock[6].strip(" ()"), None
    if not date.strip():
        date, rest = rest, ""
    if rest:
        zone = zone_in(rest) if _ZONE.fullmatch(rest) else zone_named(rest)
    since = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{clock[4] or 0}"))
    return (_date(date, order) + since).replace(tzinfo=zone)


def _date(text: str, order: DateOrder | None) -> datetime:
    parts = _PARTS.findall(text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    first, second, _ = parts
    if len(first) == 4:
        order = "ymd"
    elif not (first + second).isdigit():
        order = "dmy" if first.isdigit() else "mdy"
    if order is None:
        raise ValueError
    numbers = (int(part) if part.isdigit() else _MONTHS.index(part) + 1 for part in parts)
    named = dict(zip(order, numbers, strict=True))
    if len(parts[order.index("y")]) == 2:
        named["y"] += 2000 if named["y"] < 70 else 1900
    elif len(parts[2]) > 2 and order == "ymd":
        raise ValueError
    return datetime(named["y"], named["m"], named["d"])  # noqa: DTZ001

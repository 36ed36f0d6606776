"""The time zone that a heading or a title states."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import TypeAlias
from zoneinfo import available_timezones

from spanwatch.base.times import zone_named
from spanwatch.feeds.stamps import zone_in

# A zone, or a word whose meaning depends on the place: STANDARD, or an abbreviation such as CST.
StatedZone: TypeAlias = tzinfo | str
STANDARD = "local standard time"
OF_SEVERAL_ZONES = re.compile(r"\b(CST|IST|BST|AST|NST|NDT|WET|WEST)\b")
_STANDARD = re.compile(r"\bLST\b|STANDARD TIME|NO (DST|DAYLIGHT|SUMMER)|NORMALZEIT|WINTER TIME")
# Clocks that follow summer time.
_PREVAILING = {
    r"CET ?/ ?CEST|CE\(S\)T|MEZ ?/ ?MESZ": "Europe/Berlin",
    r"EET ?/ ?EEST": "Europe/Athens",
    r"GMT ?/ ?BST": "Europe/London",
    r"EPT|EST ?/ ?EDT|EASTERN (PREVAILING )?TIME": "America/New_York",
    r"CPT|CST ?/ ?CDT|CENTRAL (PREVAILING )?TIME": "America/Chicago",
    r"MPT|MST ?/ ?MDT": "America/Denver",
    r"PPT|PST ?/ ?PDT|PACIFIC (PREVAILING )?TIME": "America/Los_Angeles",
}
_STANDARD_HOURS = {"EASTERN": -5, "CENTRAL": -6, "MOUNTAIN": -7, "PACIFIC": -8}


def stated_in(text: str) -> StatedZone | None:
    upper = text.upper().replace("_", " ")
    for name in re.findall(r"[a-z]+(?:/[a-z_\-+\d]+)+", text.lower()):
        if name in _iana_names():
            zone = zone_named(_iana_names()[name])
            return standard_time_of(zone) if _STANDARD.search(upper) else zone
    for pattern, name in _PREVAILING.items():
        if re.search(rf"\b({pattern})\b", upper):
            return zone_named(name)
    if found := zone_in(text):
        return found
    if re.search(r"\bUT\b|\bZULU\b|\(Z\)|UNIVERSAL TIME", upper):
        return UTC
    if match := re.search(rf"(?<!AUSTRALIAN )\b({'|'.join(_STANDARD_HOURS)}) STANDARD TIME", upper):
        return timezone(timedelta(hours=_STANDARD_HOURS[match[1]]))
    if match := OF_SEVERAL_ZONES.search(text.replace("_", " ")):
        return match[0]
    return STANDARD if _STANDARD.search(upper) else None


def offset_in(text: str, seconds_each: float = 3600) -> tzinfo | None:
    """From a number alone, such as -7, 5.5 or +01:00."""
    try:
        if ":" in text:
            return zone_named(text)
        offset = timedelta(seconds=float(text.replace(",", ".")) * seconds_each)
    except (ValueError, OverflowError):
        return None
    return timezone(offset) if abs(offset) <= timedelta(hours=14) else None


def meant_by(word: str, local: tzinfo, year: int) -> tzinfo | None:
    """What STANDARD or an abbreviation means where clocks keep the `local` zone, if anything."""
    if word == STANDARD:
        return standard_time_of(local, year)
    named = (moment for moment in _winter_and_summer(local, year) if moment.tzname() == word)
    return next((timezone(moment.utcoffset() or timedelta(), word) for moment in named), None)


def standard_time_of(zone: tzinfo, year: int = 2025) -> tzinfo:
    return timezone(min(m.utcoffset() or timedelta() for m in _winter_and_summer(zone, year)))


def _winter_and_summer(zone: tzinfo, year: int) -> list[datetime]:
    return [datetime(year, month, 15, tzinfo=zone) for month in (1, 7)]


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}

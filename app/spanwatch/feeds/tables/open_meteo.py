"""Open-Meteo's downloads: a block of places, and then a block for each period's values."""

from itertools import pairwise
from pathlib import Path

from spanwatch.base.errors import InputError
from spanwatch.base.sheets import Row, Sheet, sheet_of
from spanwatch.base.text import parse_json
from spanwatch.feeds.tables.layouts import Layout
from spanwatch.feeds.tables.time_columns import TimeColumns
from spanwatch.feeds.tables.titles import Titles
from spanwatch.feeds.tables.zones import offset_in

_OFFSET, _PLACE = "utc_offset_seconds", "location_id"


def layout_of(sheet: Sheet) -> Layout | None:
    """Its one offset holds for the whole file, also across a change of the clocks."""
    tops = [n for n, (_, cells) in enumerate(sheet.head[:5]) if _OFFSET in map(str.lower, cells)]
    if not tops or not any(map(_is_header, sheet.head)):
        return None
    rows = list(sheet.rows_from(tops[0]))
    starts = [n for n, row in enumerate(rows) if _is_header(row)]
    start, stop = max(pairwise([*starts, len(rows)]), key=lambda ends: ends[1] - ends[0])
    at = [cell.lower() for cell in rows[0][1]].index(_OFFSET)
    zones = {cells[0]: offset_in(cells[at], 1) for _, cells in rows[1 : starts[0]] if cells[at:]}
    names, values = sheet_of(iter(rows[start:])).names_at(0), iter(rows[start + 1 : stop])
    time = [name.lower() for name in names].index("time")
    if len(set(zones.values())) <= 1:
        titles = Titles(next(iter(zones.values()), None))
        return Layout("Open-Meteo", names, values, TimeColumns([time]), titles)

    def join(texts: list[str]) -> str:
        return texts[0] if texts[0].isdigit() else f"{texts[0]} {zones.get(texts[1], '')}"

    return Layout("Open-Meteo", names, values, TimeColumns([time, 0], join))


def sheet_from_json(path: Path, data: bytes) -> Sheet:
    """The rows of its CSV form."""
    try:
        content = parse_json(data)
        places = content if isinstance(content, list) else [content]
        period = "minutely_15" if "minutely_15" in places[0] else "hourly"
        units = places[0][f"{period}_units"]
        rows = [[_PLACE, _OFFSET], *([n, place[_OFFSET]] for n, place in enumerate(places))]
        rows.append([_PLACE, *(key if key == "time" else f"{key} ({units[key]})" for key in units)])
        for number, place in enumerate(places):
            rows += ([number, *row] for row in zip(*map(place[period].get, units), strict=True))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} is JSON, but not Open-Meteo's hourly values; save it as CSV"
        ) from None
    return sheet_of((line, [*map(str, row)]) for line, row in enumerate(rows, 1))


def _is_header(row: Row) -> bool:
    return "time" in map(str.lower, row[1][:2])

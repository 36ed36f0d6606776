"""Finding the table in a file, and reading its cells."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median_low

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import FIELDS, FeedKind
from spanwatch.base.sheets import Sheet, sheets_in
from spanwatch.base.text import read_bytes
from spanwatch.feeds.tables import formats, open_meteo, time_columns
from spanwatch.feeds.tables.layouts import Header, Layout, header_at, in_two_rows
from spanwatch.feeds.tables.names import meaning_of
from spanwatch.feeds.tables.time_columns import RivalTimesError, TimeColumns
from spanwatch.feeds.tables.titles import read_titles
from spanwatch.feeds.tables.zones import stated_in

_MOST_NAMES_SHOWN = 12


def layout_of(path: Path, feed: FeedKind, time_column: str | None) -> Layout:
    """By its format if that is known, and else by the first row of names that has a time."""
    data, tried = read_bytes(path), []
    is_json = data[:100].lstrip(b"\xef\xbb\xbf \t\r\n[").startswith(b"{")
    for sheet in [open_meteo.sheet_from_json(path, data)] if is_json else sheets_in(path, data):
        if layout := open_meteo.layout_of(sheet) or formats.without_usual_names(sheet):
            if feed != "weather":
                raise InputError(f"{path} holds weather, so it goes with --weather")
            return layout
        tried.append(sheet)
        try:
            for header, time in _headers(sheet, time_column):
                if any(meaning_of(name, "", feed) for name in header.names):
                    return _layout(sheet, header, time, feed)
        except RivalTimesError as error:
            raise InputError(f"{path}: {error}") from None
    # No name says what a column holds, but a tag, an id of the grid or a flag still may.
    for sheet in tried:
        for header, time in _headers(sheet, time_column):
            if _fits(header):
                return _layout(sheet, header, time, feed)
    raise InputError(
        f"{path} has no row of names with a time and any of {', '.join(FIELDS[feed])}, or the like."
        f"{_likeliest_names(tried)} Name your columns with --column time=NAME"
        f" --column {next(iter(FIELDS[feed]))}=NAME. A time in several columns is"
        " time=YEAR+MONTH+DAY+HOUR+MINUTE"
    )


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    shown = ", ".join(repr(name[:60]) for name in names[:_MOST_NAMES_SHOWN])
    return shown + (f" and {more:,} more" if more > 0 else "")


def _headers(sheet: Sheet, time_column: str | None) -> Iterator[tuple[Header, TimeColumns]]:
    """Each row that could be the names. A damaged row under names that fit is not."""
    width = 0
    for position, (_, cells) in enumerate(sheet.head):
        filled = [cell for cell in cells if cell]
        if len(cells) in (1, width) or not filled or any(map(time_columns.is_time, filled)):
            continue
        header = header_at(sheet, position)
        time = time_columns.by_name(header.names, header.sample, time_column)
        if time is None and _fits(header) and header.first_values == position + 1:
            time = time_columns.by_content(header.names, header.sample)
        if time and len(header.names) > 1:
            yield header, time
            is_over_values = any(map(time_columns.is_time, next(iter(header.sample), [])))
            width = len(cells) if is_over_values and _fits(header) else width


def _fits(header: Header) -> bool:
    """Whether most of the rows below have a cell for each name."""
    width = len(header.names)
    fitting = [len(cells) >= width and not any(cells[width:]) for cells in header.sample]
    return 2 * sum(fitting) > len(fitting)


def _layout(sheet: Sheet, header: Header, time: TimeColumns, feed: FeedKind) -> Layout:
    above = [cells for _, cells in sheet.head[: header.position]]
    names = in_two_rows(sheet, header) or header.names
    titles = read_titles(above[: None if names is header.names else -1], names, feed)
    layout = Layout("table", names, sheet.rows_from(header.first_values), time, titles)
    layout.units, layout.short_names = header.units, header.names
    # Remarks may stand to the right of the first rows, under a name of their own.
    widths = [len(cells) for cells in header.sample]
    if len(widths) > 2 and "" in names and names.index("") == median_low(widths):
        layout.least_cells = names.index("")
    about_time = [
        f"{names[n]} {layout.unit_of(n)} {titles.legend.get(names[n].lower(), '')}"
        for n in time.positions
    ]
    layout.titles = titles._replace(zone=stated_in(" ".join(about_time)) or titles.zone)
    if feed == "weather":
        formats.refine(layout, above)
    return layout


def _likeliest_names(sheets: list[Sheet]) -> str:
    headers = (header_at(sheet, n) for sheet in sheets for n in range(len(sheet.head)))
    names = next((h.names for h in headers if len(h.names) > 1 and _fits(h)), None)
    return f" Its first full row is {listed(names)}." if names else ""

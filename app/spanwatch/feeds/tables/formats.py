"""Formats whose makers define the columns, the units or the zone, where a file may not."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC

from spanwatch.base.sheets import Row, Sheet
from spanwatch.base.units import FAHRENHEIT, Unit, require_unit
from spanwatch.feeds.tables import weatherlink
from spanwatch.feeds.tables.layouts import Known, Layout, header_at
from spanwatch.feeds.tables.time_columns import TimeColumns, from_numbers
from spanwatch.feeds.tables.titles import Titles
from spanwatch.feeds.tables.zones import STANDARD, offset_in, stated_in

_AIR, _SPEED = "air_temperature_c", "wind_speed_ms"
_DIRECTION, _SUN = "wind_direction_deg", "irradiance_wm2"
_CELSIUS, _MS, _DEGREES, _WM2 = Unit("°C"), Unit("m/s"), Unit("°"), Unit("W/m²")

_SURFRAD = {
    8: Known(_SUN, _WM2),
    38: Known(_AIR, _CELSIUS),
    42: Known(_SPEED, _MS),
    44: Known(_DIRECTION, _DEGREES),
}
_EPW = {
    6: Known(_AIR, _CELSIUS, (99.9,)),
    13: Known(_SUN, _WM2, (9999,)),
    20: Known(_DIRECTION, _DEGREES, (999,)),
    21: Known(_SPEED, _MS, (999,)),
}
_DWD = {
    **dict.fromkeys(["ff_10", "f", "ff"], Known(_SPEED, _MS)),
    **dict.fromkeys(["dd_10", "d", "dd"], Known(_DIRECTION, _DEGREES, (990,))),
    **dict.fromkeys(["tt_10", "tt_tu", "tt"], Known(_AIR, _CELSIUS)),
    "gs_10": Known(_SUN, Unit("J/cm² in 10 minutes", 1e4 / 600)),
}
# In reports that follow the WMO's codes north is 360, and a direction of 0 stands for a calm.
_KNMI = {
    **dict.fromkeys(["ff", "fh"], Known(_SPEED, _MS.times(0.1))),
    "dd": Known(_DIRECTION, _DEGREES, (0, 990)),
    "t": Known(_AIR, _CELSIUS.times(0.1)),
    "q": Known(_SUN, Unit("J/cm² in an hour", 1e4 / 3600)),
}
_IOWA_MESONET = {
    "tmpf": Known(_AIR, FAHRENHEIT),
    "tmpc": Known(_AIR, _CELSIUS),
    "sknt": Known(_SPEED, require_unit("speed", "kn")),
    "sped": Known(_SPEED, require_unit("speed", "mph")),
    "drct": Known(_DIRECTION, _DEGREES, (0,)),
}
_ENVIRONMENT_CANADA = {
    "temp": Known(_AIR, _CELSIUS),
    "wind spd": Known(_SPEED, require_unit("speed", "km/h")),
    "wind dir": Known(_DIRECTION, _DEGREES.times(10), (0,)),
}
_METEOSTAT = {
    "temp": Known(_AIR, _CELSIUS),
    "wspd": Known(_SPEED, require_unit("speed", "km/h")),
    "wdir": Known(_DIRECTION, _DEGREES),
}
_ERA5 = {
    "t2m": Known(_AIR, None),
    "u10": Known("wind_u", _MS),
    "v10": Known("wind_v", _MS),
    "u100": Known("wind_u", _MS),
    "v100": Known("wind_v", _MS),
}


def without_usual_names(sheet: Sheet) -> Layout | None:
    """A format whose names no reader could guess, or that has none."""
    for position, (_, cells) in enumerate(sheet.head):
        names = [name.lower() for name in sheet.names_at(position)]
        if len(names) == 6 and names[3:5] == ["m", "version"]:
            return _surfrad(sheet, position)
        if names[:1] == ["location"] and len(names) >= 10 and (epw := _epw(sheet, cells)):
            return epw
        if "mess_datum" in names and _DWD.keys() & set(names):
            return _dwd(sheet, position, names.index("mess_datum"))
        if "yyyymmdd" in names and {"hh", "h"} & set(names) and "stn" in names:
            return _knmi(sheet, position, names)
    return None


def refine(layout: Layout, above: list[list[str]]) -> None:
    """Add what a format's maker says, to a table that was found by its names."""
    lower = [name.lower() for name in layout.names]
    titles = {cell.lower() for cells in above for cell in cells}
    if "toa5" in titles:
        layout.format = "TOA5"
    elif any(name.startswith("valid") for name in lower) and {
        "sknt",
        "sped",
        "tmpf",
        "tmpc",
        "drct",
    } & set(lower):
        layout.format, layout.known, layout.usual_zone = "Iowa Mesonet", _IOWA_MESONET, "UTC"
    elif "wind dir (10s deg)" in lower:
        _environment_canada(layout, lower)
    elif "ghi source" in lower and above:
        _tmy3(layout, above[-1])
    elif {"location id", "time zone"} <= titles and "year" in lower:
        layout.format, layout.is_si = "NSRDB", True
        year = lower.index("year")
        _into_one_year(layout, year, lambda cells: int(float(cells[lower.index("month")])))
    elif {"temp out", "wind speed"} <= set(lower):
        weatherlink.refine(layout)
    elif {"rhum", "wspd", "wpgt", "coco"} <= set(lower):
        layout.format, layout.known, layout.usual_zone = "Meteostat", _METEOSTAT, "UTC"
    elif {"u10", "v10"} <= set(lower) or {"u100", "v100"} <= set(lower):
        layout.format, layout.known, layout.usual_zone = "ERA5", _ERA5, "UTC"


def _by_position(
    form: str, known: dict[int, Known], width: int, rows: Iterator[Row], time: TimeColumns
) -> Layout:
    names = [f"column {n + 1}" for n in range(width)]
    return Layout(form, names, rows, time, known={names[n]: each for n, each in known.items()})


def _surfrad(sheet: Sheet, position: int) -> Layout:
    def unflagged(row: Row) -> Row:
        """Each value is followed by a flag, which is 0 if it is good."""
        line, cells = row
        bad = [n for n in _SURFRAD if cells[n + 1 : n + 2] != ["0"]]
        return line, ["" if n in bad else cell for n, cell in enumerate(cells)]

    roles = ["year", "doy", "hour", "minute"]
    time = TimeColumns([0, 1, 4, 5], lambda texts: from_numbers(roles, texts))
    layout = _by_position(
        "SURFRAD", _SURFRAD, 48, map(unflagged, sheet.rows_from(position + 1)), time
    )
    layout.titles, layout.has_means = Titles(UTC), True
    return layout


def _epw(sheet: Sheet, location: list[str]) -> Layout | None:
    labels = [cells[0].upper() for _, cells in sheet.head]
    if "DATA PERIODS" not in labels:
        return None
    periods = labels.index("DATA PERIODS")
    is_hourly = sheet.head[periods][1][2:3] == ["1"]

    def join(texts: list[str]) -> str:
        """Hour 13 ends at 13:00, and its minute 15 at 12:15."""
        hour, minute = divmod(60 * int(texts[3]) - (0 if is_hourly else 60 - int(texts[4])), 60)
        return f"{from_numbers(['year', 'month', 'day'], texts[:3])[:10]} {hour:02}:{minute:02}"

    rows = ((line, cells[:22]) for line, cells in sheet.rows_from(periods + 1))
    layout = _by_position("EPW", _EPW, 22, rows, TimeColumns([0, 1, 2, 3, 4], join))
    layout.titles = Titles(offset_in(location[8]) or STANDARD)
    _into_one_year(layout, 0, lambda cells: int(cells[1]))
    return layout


def _dwd(sheet: Sheet, position: int, time: int) -> Layout:
    def join(texts: list[str]) -> str:
        text = texts[0]
        return (
            f"{text[:8]}T{text[8:]}+01:00"
            if text < "2000" and len(text) == 12
            else f"{text[:8]}T{text[8:]}"
        )

    # Ten-minute values are in MEZ until 2000.
    rows, names = sheet.rows_from(position + 1), sheet.names_at(position)
    has_means = not {"FF", "TT", "TT_TU"} & {name.upper() for name in names}
    columns = TimeColumns([time], join)
    return Layout("DWD", names, rows, columns, Titles(UTC), known=_DWD, has_means=has_means)


def _knmi(sheet: Sheet, position: int, names: list[str]) -> Layout:
    header = header_at(sheet, position)
    positions = [names.index("yyyymmdd"), names.index("hh" if "hh" in names else "h")]
    time = TimeColumns(positions, lambda texts: f"{texts[0]} {int(texts[1])}:00")
    rows = sheet.rows_from(header.first_values)
    return Layout("KNMI", header.names, rows, time, Titles(UTC), known=_KNMI)


def _environment_canada(layout: Layout, lower: list[str]) -> None:
    layout.format, layout.least_cells = "Environment Canada", 1
    stems = {name: re.sub(r" \(.*", "", name) for name in lower}
    layout.known = {
        name: _ENVIRONMENT_CANADA[stem]
        for name, stem in stems.items()
        if stem in _ENVIRONMENT_CANADA
    }
    zone = stated_in(layout.names[layout.time.positions[0]]) or layout.titles.zone or STANDARD
    layout.titles = layout.titles._replace(zone=zone)


def _tmy3(layout: Layout, site: list[str]) -> None:
    zone = offset_in(site[3]) if len(site) > 3 else None
    layout.format, layout.titles = "TMY3", Titles(zone or STANDARD, frozenset([-9900]))
    _into_one_year(layout, 0, lambda cells: int(cells[0].partition("/")[0]))


def _into_one_year(layout: Layout, position: int, month_of: Callable[[list[str]], int]) -> None:
    """A typical year takes each month from another year. The year ends the cell at `position`."""
    rows = list(layout.rows)
    layout.rows = iter(rows)
    try:
        months = [month_of(cells) for _, cells in rows]
        years = [int(cells[position].rpartition("/")[2]) for _, cells in rows]
    except (ValueError, IndexError):
        return
    if len(set(years)) > 1 and months == sorted(months):
        year = next((year for year in years if year > 1970), 2001)
        for _, cells in rows:
            cells[position] = "".join(cells[position].rpartition("/")[:2]) + str(year)
        layout.notes.append(f"note: its months are of different years, and are all put in {year}")

"""`spanwatch points`."""

import csv
import sys
from collections.abc import Iterator

from spanwatch.base.errors import InputError
from spanwatch.base.units import base_unit
from spanwatch.cli.grids import GridFile
from spanwatch.cli.options import SettingsFile
from spanwatch.grid.load import load_network
from spanwatch.grid.schema.grid import Grid
from spanwatch.views.csv_rows import as_text
from spanwatch.views.points import ALARM_CODES, BASIS_CODES

_HEADER = "station,common_address,address,direction,types,source,value,unit,meaning"
_MEANINGS = {
    "rating": ("continuous_a", "A", "Continuous rating"),
    "emergency": ("emergency_{}_a", "A", "Emergency rating for {} minutes"),
    "firm": ("emergency_{}_firm_a", "A", "Firm emergency rating for {} minutes"),
    "temperature": ("temperature_c", "°C", "Hottest span"),
    "basis": ("basis", "", "; ".join(f"{code} {name}" for name, code in BASIS_CODES.items())),
    "alarm": ("alarm", "", "; ".join(f"{c} {name or 'none'}" for name, c in ALARM_CODES.items())),
    "current": ("current_a", "A", "The line's load, per phase"),
}


def points(grid: GridFile, settings_file: SettingsFile = None) -> None:
    """Print the IEC 104 point list as CSV, for the SCADA engineer."""
    from spanwatch.service.settings import load_settings

    common_address = load_settings(settings_file).iec104_common_address
    described = load_network(grid).grid
    rows = [*sorted(_own(described, common_address)), *_of_rtus(described)]
    if not rows:
        raise InputError(f"{grid} has no points; give a line `iec104: {{rating: 100}}`")
    csv.writer(sys.stdout, lineterminator="\n").writerows([_HEADER.split(","), *rows])


def _own(grid: Grid, common_address: int) -> Iterator[list[object]]:
    for line in grid.lines:
        for address, key, minutes in line.iec104.points if line.iec104 else ():
            way = ["written", "50 63"] if key == "current" else ["served", "13 36"]
            meaning = (text.format(minutes) for text in _MEANINGS[key])
            yield ["spanwatch", common_address, address, *way, as_text(line.id), *meaning]


def _of_rtus(grid: Grid) -> Iterator[list[object]]:
    for rtu in grid.rtus:
        for point in rtu.points:
            unit = point.unit or base_unit(point.quantity.dimension).name
            where = (
                as_text(rtu.id),
                rtu.common_address,
                point.address,
                "read",
                "9 11 13 21 34 35 36",
            )
            conversion = f"Times {point.scale:g}, plus {point.offset:g}"
            yield [*where, as_text(point.source), point.field, unit, conversion]

"""Tables read as the commands read them, on a grid of two stations and two lines."""

import re
import shlex

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import to_text
from spanwatch.cli.inputs import Files
from tests import grids

AIR, SPEED, DIRECTION, SUN = list(Quantity)[:4]
_REPEATED = ("weather", "current", "column", "unit", "select")


def network(zone="UTC", **station):
    stations = [grids.station(**station), grids.station("vale", latitude=55.9)]
    lines = grids.line("north-1"), grids.line("north-1-b")
    return grids.network(*lines, stations=stations, timezone=zone)


def read(flags, grid=None):
    """`flags` is as on a command line."""
    words, given = shlex.split(flags), {}
    while words:
        key = words.pop(0).removeprefix("--").replace("-", "_")
        if key in _REPEATED:
            given.setdefault(key, []).append(words.pop(0))
        else:
            given[key] = key == "assume_si" or words.pop(0)
    return Files(**given).read(grid or network())


def values(inputs, quantity, source=None):
    own = (r for r in inputs.readings if r.quantity is quantity and source in (None, r.source))
    return [round(r.value, 2) for r in sorted(own, key=lambda r: r.time)]


def first_row(inputs):
    """Its time, and its values in the order of the quantities."""
    time = min(r.time for r in inputs.readings)
    row = sorted((r.quantity, round(r.value, 2)) for r in inputs.readings if r.time == time)
    return to_text(time).replace(":00Z", "Z"), *(value for _, value in row)


def advice_in(error, **filled):
    """The first flag that a refusal offers, with its capital words filled in."""
    flag = re.search(r"--assume-si|--[a-z-]+ ('[^']+'|[^\s,'])+", str(error))[0]
    for word, value in filled.items():
        flag = flag.replace(word, value)
    return flag

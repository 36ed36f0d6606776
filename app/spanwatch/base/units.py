"""The units that people write, and their values in the units of the public names."""

import re
from math import pi
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.base.errors import InputError

Dimension: TypeAlias = Literal[
    "temperature",
    "speed",
    "angle",
    "irradiance",
    "current",
    "length",
    "size",
    "force",
    "duration",
    "power",
    "reactive power",
    "apparent power",
    "voltage",
]
FOOT = 0.3048


class Unit(NamedTuple):
    name: str
    scale: float = 1.0
    offset: float = 0.0

    def to_base(self, value: float) -> float:
        return value * self.scale + self.offset

    def from_base(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def times(self, factor: float) -> "Unit":
        if factor == 1:
            return self
        return Unit(f"{factor:g} {self.name}", self.scale * factor, self.offset)


FAHRENHEIT = Unit("°F", 5 / 9, -160 / 9)
# The first of each dimension is its base. Beside each unit are its other spellings.
_UNITS: dict[Dimension, dict[Unit, str]] = {
    "temperature": {
        Unit("°C"): "c oc degc celsius degreesc degreescelsius degreecelsius cel degreec gradc",
        FAHRENHEIT: "f of degf fahrenheit degreesf degreesfahrenheit degreef",
        Unit("K", 1, -273.15): "kelvin degk °k",
    },
    "speed": {
        Unit("m/s"): "ms mps meterspersecond metrespersecond mp/s m/sec ms-1 meters/second"
        " metres/second meter/second meters/sec",
        Unit("km/h", 1 / 3.6): "kmh kph kmph km/hr kmh-1 kilometers/hour",
        Unit("mph", 0.44704): "mp/h mi/h miles/hour milesperhour",
        Unit("kn", 1852 / 3600): "kt kts knot knots",
        Unit("ft/s", FOOT): "fps fts ft/sec feet/second",
        Unit("cm/s", 0.01): "",
    },
    "angle": {
        Unit("°"): "deg degree degrees degfromn degn degt degtrue degreestrue °n grad ø",
        Unit("rad", 180 / pi): "radians",
    },
    "irradiance": {
        Unit("W/m²"): "wm2 wm-2 wpm2 watts/m2 w/sqm watt/m2 watts/meter2",
        Unit("kW/m²", 1000): "kwm2 kwm-2",
        Unit("W/ft²", FOOT**-2): "wft2",
    },
    "current": {Unit("A"): "amp amps ampere amperes", Unit("kA", 1000): ""},
    "power": {Unit("MW"): "", Unit("kW", 1e-3): "", Unit("W", 1e-6): "watts"},
    "reactive power": {Unit("Mvar"): "", Unit("kvar", 1e-3): "", Unit("var", 1e-6): ""},
    "apparent power": {Unit("MVA"): "", Unit("kVA", 1e-3): "", Unit("VA", 1e-6): ""},
    "voltage": {Unit("kV"): "", Unit("V", 1e-3): ""},
    "length": {
        Unit("m"): "metre metres meter meters masl",
        Unit("ft", FOOT): "foot feet",
        Unit("km", 1000): "",
    },
    "force": {
        Unit("N"): "newton newtons",
        Unit("kN", 1000): "",
        Unit("daN", 10): "",
        Unit("lbf", 4.448222): "lb lbs",
        Unit("kgf", 9.80665): "",
    },
    "size": {Unit("mm"): "", Unit("in", 25.4): "inch inches", Unit("cm", 10): ""},
    "duration": {
        Unit("s"): "sec second seconds",
        Unit("ms", 0.001): "",
        Unit("min", 60): "mins minute minutes",
        Unit("h", 3600): "hr hour hours",
    },
}
_TENTHS = r"(?<![\d.,])(?:[x*×] ?)?(0[.,]0{0,2}1)(?!\d| ?c?m\b(?![/ ]s))"
# The ways in which a heading says that its numbers are in tenths, or tens, of a unit.
_SCALES = [
    (re.compile(pattern, re.IGNORECASE), scale)
    for pattern, scale in (
        (_TENTHS, None),
        (r"(?<![a-z])(tenths?( of( an?)?)?|zehntel)(?![a-z])", 0.1),
        (r"(?<![a-z])hundredths?( of( an?)?)?(?![a-z])", 0.01),
        (r"(\b1/10(th)?|((?<![a-z])x|[*×]) ?10|(?<=[a-z])/10)(?!\d| ?min)", 0.1),
        (r"(\b1/100(th)?|((?<![a-z])x|[*×]) ?100|(?<=[a-z])/100)(?!\d)", 0.01),
        (r"(?<![a-z\d])(10'?s|tens)([ _]of)?(?=[ _]deg)|(?<=[(\[])10(?= ?(deg|°[)\]]))", 10.0),
    )
]
_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")


# The last is part of what UTF-8 looks like when it has been read as a code page.
_SIGNS = str.maketrans({"²": "2", "¹": "1", "⁻": "-", "º": "°", "℃": "°c", "℉": "°f", "â": None})


def _plain(spelling: str) -> str:
    return re.sub(r"[\s^_.·*]", "", spelling.lower().translate(_SIGNS))


_BY_SPELLING = {
    dimension: {_plain(s): unit for unit, more in units.items() for s in [unit.name, *more.split()]}
    for dimension, units in _UNITS.items()
}


def base_unit(dimension: Dimension) -> Unit:
    return next(iter(_UNITS[dimension]))


def unit_names(dimension: Dimension) -> str:
    return ", ".join(unit.name for unit in _UNITS[dimension])


def find_unit(dimension: Dimension, spelling: str) -> Unit | None:
    """Also a part or a multiple of one, such as `0.1 m/s` or `tens of degrees`."""
    if unit := _BY_SPELLING[dimension].get(_plain(spelling)):
        return unit
    scale, rest = split_scale(spelling)
    unit = _BY_SPELLING[dimension].get(_plain(rest))
    return unit and unit.times(scale)


def split_scale(text: str) -> tuple[float, str]:
    """How many units a 1 in the column stands for, and the text without the words that say so."""
    for pattern, scale in _SCALES:
        if match := pattern.search(text):
            rest = text[: match.start()] + text[match.end() :]
            return scale or float(match[1].replace(",", ".")), rest
    return 1.0, text


def require_unit(dimension: Dimension, spelling: str) -> Unit:
    if (unit := find_unit(dimension, spelling)) is None:
        raise InputError(f"{spelling!r} is no unit of {dimension}; use {unit_names(dimension)}")
    return unit


def parse_value(dimension: Dimension, text: str, bare: Unit | None = None) -> float:
    """A number such as `2ft/s`. One alone is in `bare` or the base unit; a duration needs one."""
    if (match := _VALUE.fullmatch(text)) is None:
        raise InputError(f"{text!r} is not a number")
    number, spelling = float(match[1]), match[2].strip()
    if spelling[:1] in (",", "."):
        raise InputError(f"{text!r} is not a number; write a decimal point and no commas")
    if spelling:
        return require_unit(dimension, spelling).to_base(number)
    if dimension == "duration":
        raise InputError(f"{text!r} needs a unit, as in {text}min or {text}s")
    return bare.to_base(number) if bare else number

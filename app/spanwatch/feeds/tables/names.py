"""What a column holds, and in which unit, told from its name."""

import re
from functools import lru_cache
from typing import NamedTuple

from spanwatch.base.quantities import FIELDS, QUANTITY_OF_FIELD, FeedKind, Quantity
from spanwatch.base.sheets import words
from spanwatch.base.units import FOOT, Dimension, Unit, base_unit, find_unit, split_scale
from spanwatch.grid.schema.mappings import WIND_COMPONENTS

# A column's role is the field that it gives, or a component of the wind.
QUANTITY_OF_ROLE = QUANTITY_OF_FIELD | dict.fromkeys(WIND_COMPONENTS, Quantity.WIND_SPEED)
# How surely a name fits a role. The lowest wins. The last has only a unit of current.
EXACT, IN_PART, VAGUE, BY_UNIT = range(4)

_PHASE = (
    r"((current|amps?|load) |i ?)(phase |ph )?({0})|(phase |ph )?({0})( phase)? (current|amps?|i)"
    r"|phase ({0})"
)
_COMPONENT = (
    r"{0} comp\w*( of)?( wind)?|wind (speed )?{0}( comp\w*)?|{0} ?wi?nd|{0}grd|({1}) wind( speed)?"
)
# Tried on a name's words without its unit. The first pattern may be part of the name. The second is
# vaguer and must be all of it: `Temp` is the air's, and `Temp CHP1` is not.
_PATTERNS = {
    "soil_temperature_c": (r"soil ?temp\w*|t soil|soil t c?", ""),
    "air_temperature_c": (
        r"(air|ambient|amb|outdoor|outside|out|dry ?bulb) ?(temp\w*|t|tc|tf)|lufttemp\w*"
        r"|(t|temp\w*) ?(air|amb|ambient|out|outside)|temperatura (del )?aire|dry ?bulb|tdry",
        r"temp|temperatu(re?|ra|ur)|tempf|tempc|ta|t|tt|air|ambient|atmp|tmp[cf]?",
    ),
    "wind_u": (_COMPONENT.format("u", "eastward|zonal"), r"u( 10| 100)?|uas"),
    "wind_v": (_COMPONENT.format("v", "northward|meridional"), r"v( 10| 100)?|vas"),
    "wind_direction_deg": (
        r"wind ?dir\w*|w ?dir\w*|windricht\w*|wind from direction|wind bearing|vind(retn|rikt)\w*"
        r"|direc\w+ (d\w+ )?(vent|viento|vento)",
        r"wd|dir|direction|dd|drct",
    ),
    "wind_speed_ms": (
        r"wind ?(speed\w*|spd|velocity|vel)|w ?sp(ee)?d|windgeschw\w*|windsnelheid|vindhastig\w*"
        r"|(vitesse|velocidade?) (d\w+ )?(vent|viento|vento)",
        r"ws|wv|wind|speed|spd|ff",
    ),
    "incident_irradiance_wm2": (r"incident irradiance", ""),
    "irradiance_wm2": (
        r"ghi|global (horiz\w*|rad\w*|irr\w*|solar)|globalstrahlung|solar ?(rad\w*|irr\w*)"
        r"|shortwave radiation|allsky sfc sw dwn",
        r"global|irradiance|radiation|solar|sun|slr ?k? ?w?|pyranometer",
    ),
    "current_l1_a": ("", _PHASE.format("a|r|l 1|1")),
    "current_l2_a": ("", _PHASE.format("b|y|s|l 2|2")),
    "current_l3_a": ("", _PHASE.format("c|t|l 3|3")),
    "current_a": (r"current|strom|stroom|courant|corriente", r"amps|amperes|i|load|line load"),
    "reactive_power_mvar": (r"reactive power|[mk] ?v ?ar", r"q"),
    "apparent_power_mva": (r"apparent power|[mk] ?va", r"s"),
    "power_mw": (r"(active|real) power|[mk] ?w", r"p|power|load|flow"),
    "voltage_kv": (r"voltage|volts|k ?v", r"u|v"),
    "conductor_temperature_c": (
        r"(conductor|cond|line|wire|surface) ?(temp\w*|t)|t (conductor|cond)|seiltemperatur",
        r"temp|temperature|t|tc",
    ),
    "sag_m": (r"sag|durchhang", ""),
    "clearance_m": (r"clearance|bodenabstand", ""),
    "tension_n": (r"tension", ""),
}
_MEAN = r"avg|average|mean|s wvt|d 1 wvt|wvt"
_NEUTRAL = re.compile(rf"\b({_MEAN}|inst|instant|smp|sample|value|at|hourly|\d+ (m|min|ft))\b")
_ANOTHER_THING = re.compile(
    r"\b(max\w*|min(imum)?|gust\w*|peak|hi|high|low|std\w*|sd|sigma|dev\w*|smm|tot|flag|qc|quality"
    r"|status|dew\w*|wet|chill|batt\w*|neutral|earth|rating|limit|tilt\w*|poa|diffuse|direct"
    r"|reflected|net|m v|mv|clear ?sky|clear|cs|source|uncert\w*|code|units?|inside|indoor|toa"
    r"|extraterrestrial|count|samples|feels|shear|vertical|unbalance|imbalance|thd|angle|daily|monthly)\b"
)
# Words that say nothing of whose a column is.
_ANYONES = re.compile(
    r"\b(total|derived|calculated|measured|rms|line|circuit|load|flow|power|active|reactive|amps"
    r"|apparent|prevailing|of|the|[pqsi])\b"
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_HEIGHT = re.compile(
    r"(\d+(?:[.,]\d+)?) ?(m|meters?|metres?|ft|feet)(?![a-z/]|[ _]s\b)", re.IGNORECASE
)
# What brackets may hold that is no unit: an instrument's number, a height or a period.
_NO_UNIT = re.compile(
    r"\d+([.,]\d+)? ?(c?m|ft|min\w*|s|sec|h|hr|hour)?|avg|mean|inst|.*:.*", re.IGNORECASE
)
_UNITS_AS_NAMES = ("power", "reactive power", "apparent power", "voltage", "current")


class StatedUnit(NamedTuple):
    unit: Unit | None = None
    scale: float = 1.0  # 0.1 where the numbers are tenths
    foreign: str | None = None  # one that is stated, and is not known


class Meaning(NamedTuple):
    role: str
    rank: int
    stem: str = ""  # the name without its unit, its height and words such as "mean"
    owner: str = ""  # the words that nothing explains, which may name a station or a line


@lru_cache(maxsize=4096)
def meaning_of(name: str, stated_unit: str, feed: FeedKind) -> Meaning | None:
    for field in FIELDS[feed]:
        if words(name) == words(field):
            return Meaning(field, EXACT, field)
    name = split_scale(name[:200].translate(_WIDE_BRACKETS))[1]
    if feed == "weather":
        name = _HEIGHT.sub(" ", name)
    by_unit = None
    for role, (part, whole) in _PATTERNS.items():
        if (quantity := QUANTITY_OF_ROLE[role]).feed != feed:
            continue
        unit, rest = _split_unit(name, quantity.dimension)
        unit = unit or find_unit(quantity.dimension, stated_unit.strip("()[]"))
        spellings = _spellings(name, rest, quantity.dimension)
        if any(_ANOTHER_THING.search(text) for text in spellings):
            continue
        for text in spellings if part else ():
            if re.search(rf"\b({part})\b", text):
                return Meaning(role, IN_PART, text, _owner(re.sub(rf"\b({part})\b", "", text)))
        has_other_unit = not unit and (stated_unit or _BRACKETS.search(name))
        for text in spellings if whole else ():
            if re.fullmatch(whole, text) and not (feed == "current" and has_other_unit):
                return Meaning(role, VAGUE, text)
        if role == "current_a" and unit:
            by_unit = Meaning(role, BY_UNIT, spellings[0], _owner(spellings[0]))
    return by_unit


def unit_in(name: str, stated_unit: str, role: str) -> StatedUnit:
    """A row of units wins over the name."""
    dimension = QUANTITY_OF_ROLE[role].dimension
    scale, name = split_scale(name.translate(_WIDE_BRACKETS))
    if stated_unit:
        own_scale, spelling = split_scale(stated_unit.strip("()[]"))
        unit = find_unit(dimension, spelling)
        foreign = stated_unit if spelling.strip() and not unit else None
        return StatedUnit(unit, scale if own_scale == 1 else own_scale, foreign)
    if words(name) == words(role) and role not in WIND_COMPONENTS:
        return StatedUnit(base_unit(dimension), scale)
    unit, rest = _split_unit(name, dimension)
    odd = [
        text
        for text in map(str.strip, _BRACKETS.findall(rest))
        if re.search(r"[/%°*]|^.{1,4}$|\bdeg|beaufort|^\d+ \w+$", text, re.IGNORECASE)
        and not _NO_UNIT.fullmatch(text)
    ]
    return StatedUnit(unit, scale, odd[0] if odd and not unit else None)


def height_in(name: str) -> float | None:
    """Of the instrument, in metres."""
    if match := _HEIGHT.search(split_scale(name)[1]):
        return float(match[1].replace(",", ".")) * (FOOT if match[2][0] in "fF" else 1)
    return None


def is_mean(name: str) -> bool:
    return re.search(rf"\b({_MEAN})\b", " ".join(words(name))) is not None


def _spellings(name: str, without_unit: str, dimension: Dimension) -> list[str]:
    texts = [without_unit, without_unit.lower()]
    if dimension in _UNITS_AS_NAMES:
        # In `Current A`, the A may be the unit or the phase. Either gives the same load.
        texts.append(name.lower())
    plain = (_NEUTRAL.sub("", " ".join(words(text))) for text in texts)
    return [" ".join(text.split()).removesuffix(" in") for text in plain]


def _owner(unexplained: str) -> str:
    return " ".join(_ANYONES.sub("", unexplained).split())


def _split_unit(name: str, dimension: Dimension) -> tuple[Unit | None, str]:
    """The unit in a name, and the name without it."""
    for match in _BRACKETS.finditer(name):
        for text in (match[1], *match[1].split(",")):
            if unit := find_unit(
                dimension, re.sub(r"(?i)^\s*in |\bat\b|@", "", _HEIGHT.sub("", text))
            ):
                return unit, name[: match.start()] + " " + name[match.end() :]
    split = re.split(r"[\s_,:]+|\.(?!\d)|(?<=[a-z])(?=[A-Z°])", _BRACKETS.sub(" ", name))
    pieces = [piece for piece in split if piece]
    for start in range(dimension not in _UNITS_AS_NAMES, len(pieces)):
        for stop in range(min(start + 3, len(pieces)), start, -1):
            if unit := find_unit(dimension, "".join(pieces[start:stop])):
                return unit, " ".join(pieces[:start] + pieces[stop:])
    # Campbell's AirTC and SlrW, and Ecowitt's tempf and windspeedmph.
    joined = re.search(
        r"(?:air ?t|te?mp|speed)_?(c|f|mph|kmh|ms)\b|slr ?(k?) ?w\b", " ".join(pieces).lower()
    )
    return joined and find_unit(dimension, joined[1] or joined[2] + "wm2"), name

"""What a column holds, and in which unit, told from its name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from spanwatch.base.quantities import QUANTITY_OF_FIELD, FeedKind, Quantity
from spanwatch.base.sheets import words
from spanwatch.base.units import Unit, base_unit, find_unit

_Q = Quantity
_PHASE = (
    r"((current|amps?|load) |i ?)(phase |ph )?({0})|(phase |ph )?({0})( phase)? (current|amps?|i)"
    r"|phase ({0})"
)
# Tried on a name's words without its unit. The first pattern may be part of the name. The second is
# vaguer and must be all of it: `Temp` is the air's, and `Temp CHP1` is not.
_PATTERNS = {
    _Q.SOIL_TEMPERATURE: (r"soil ?temp\w*|t soil|soil t c?", ""),
    _Q.AIR_TEMPERATURE: (
        r"(air|ambient|amb|outdoor|outside|out|dry bulb) ?(temp\w*|t|tc|tf)|lufttemperatur"
        r"|(t|temp\w*) ?(air|amb|ambient|out)",
        r"temp|temperature?|tempf|ta|t|tt|air|ambient",
    ),
    _Q.WIND_DIRECTION: (
        r"wind ?dir\w*|w ?dir|windrichtung|wind from direction",
        r"wd|dir|direction|dd",
    ),
    _Q.WIND_SPEED: (
        r"wind ?(speed\w*|spd|velocity|vel)|w ?spd|windgeschwindigkeit",
        r"ws|wind|speed|ff",
    ),
    _Q.INCIDENT_IRRADIANCE: (r"incident irradiance", ""),
    _Q.IRRADIANCE: (
        r"ghi|global (horiz\w*|rad\w*|irr\w*|solar)|globalstrahlung|solar ?(rad\w*|irr\w*)"
        r"|shortwave radiation",
        r"global|irradiance|radiation|solar|sun|slr ?k? ?w?|pyranometer",
    ),
    _Q.PHASE_1: ("", _PHASE.format("a|r|l 1|1")),
    _Q.PHASE_2: ("", _PHASE.format("b|y|s|l 2|2")),
    _Q.PHASE_3: ("", _PHASE.format("c|t|l 3|3")),
    _Q.CURRENT: (r"current|strom", r"amps|amperes|i|load|line load"),
    _Q.REACTIVE_POWER: (r"reactive power|[mk] ?v ?ar", r"q"),
    _Q.APPARENT_POWER: (r"apparent power|[mk] ?va", r"s"),
    _Q.POWER: (r"(active|real) power|[mk] ?w", r"p|power|load|flow"),
    _Q.VOLTAGE: (r"voltage|volts|k ?v", r"u|v"),
    _Q.CONDUCTOR_TEMPERATURE: (
        r"(conductor|cond|line|wire|surface) ?(temp\w*|t)|t (conductor|cond)|seiltemperatur",
        r"temp|temperature|t|tc",
    ),
    _Q.SAG: (r"sag|durchhang", ""),
    _Q.CLEARANCE: (r"clearance|bodenabstand", ""),
    _Q.TENSION: (r"tension", ""),
}
_NEUTRAL = re.compile(
    r"\b(avg|average|mean|inst|instant|smp|sample|value|s wvt|d 1 wvt|wvt|at|\d+ (m|min|ft))\b"
)
_ANOTHER_THING = re.compile(
    r"\b(max\w*|min(imum)?|gust\w*|peak|hi|high|low|std\w*|sd|sigma|dev\w*|smm|tot|flag|qc|quality"
    r"|status|dew\w*|wet|chill|batt\w*|neutral|earth|rating|limit|tilt\w*|poa|diffuse|direct"
    r"|reflected|net|m v|mv)\b"
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_UNITS_AS_NAMES = (_Q.POWER, _Q.REACTIVE_POWER, _Q.APPARENT_POWER, _Q.VOLTAGE, _Q.CURRENT)


class Column(NamedTuple):
    position: int
    name: str
    quantity: Quantity
    unit: Unit | None
    foreign_unit: str | None = None  # one that is stated, and is not known


def candidates(
    names: Sequence[str], units: Sequence[str], feed: FeedKind
) -> dict[Quantity, list[Column]]:
    """For each quantity, the columns whose names fit it best."""
    ranked: dict[Quantity, list[tuple[int, Column]]] = {}
    for position, written in enumerate(names):
        name = written.translate(_WIDE_BRACKETS)
        stated = units[position] if position < len(units) else ""
        if (found := _identify(name[:200], stated, feed)) is not None:
            rank, quantity = found
            ranked.setdefault(quantity, []).append(
                (rank, column_of(position, name, stated, quantity))
            )
    return {
        quantity: [column for rank, column in found if rank == min(r for r, _ in found)]
        for quantity, found in ranked.items()
    }


def column_of(position: int, name: str, stated_unit: str, quantity: Quantity) -> Column:
    """A row of units wins over the name."""
    if stated_unit:
        unit = find_unit(quantity.dimension, stated_unit.strip("()[]"))
        return Column(position, name, quantity, unit, None if unit else stated_unit)
    unit, _ = _split_unit(name, quantity)
    if "_".join(words(name)) == "_".join(words(quantity.field)):
        unit = base_unit(quantity.dimension)
    odd = [
        text
        for text in _BRACKETS.findall(name)
        if re.search(r"[/%]|^.{1,4}$", text) and not text[:1].isdigit()
    ]
    return Column(position, name, quantity, unit, odd[0] if odd and not unit else None)


def _identify(name: str, stated_unit: str, feed: FeedKind) -> tuple[int, Quantity] | None:
    """The lower the rank, the surer."""
    for field, quantity in QUANTITY_OF_FIELD.items():
        if quantity.feed == feed and words(name) == words(field):
            return 0, quantity
    for quantity, (part, whole) in _PATTERNS.items():
        if quantity.feed != feed:
            continue
        unit, rest = _split_unit(name, quantity)
        unit = unit or find_unit(quantity.dimension, stated_unit)
        spellings = [" ".join(words(text)) for text in (rest, rest.lower())]
        if quantity in _UNITS_AS_NAMES:
            spellings.append(" ".join(words(name.lower())))
        elif quantity.dimension == "current":
            # In `Current A`, the A may be the unit or the phase. Either gives the same load.
            spellings.append(" ".join(words(_BRACKETS.sub("", name))))
        spellings = [" ".join(_NEUTRAL.sub("", text).split()) for text in spellings]
        if any(_ANOTHER_THING.search(text) for text in spellings):
            continue
        if part and any(re.search(rf"\b({part})\b", text) for text in spellings):
            return 1, quantity
        if whole and any(re.fullmatch(whole, text) for text in spellings):
            other_unit = (
                quantity in _UNITS_AS_NAMES and not unit and (stated_unit or _BRACKETS.search(name))
            )
            if not other_unit:
                return 2, quantity
    return None


def _split_unit(name: str, quantity: Quantity) -> tuple[Unit | None, str]:
    """The unit in a name, and the name without it."""
    dimension = quantity.dimension
    for match in _BRACKETS.finditer(name):
        if unit := find_unit(dimension, match[1].rpartition(",")[2].removeprefix("in ")):
            return unit, name[: match.start()] + " " + name[match.end() :]
    pieces = [p for p in re.split(r"[\s_,:]+|(?<=[a-z])(?=[A-Z°])", _BRACKETS.sub(" ", name)) if p]
    for start in range(quantity not in _UNITS_AS_NAMES, len(pieces)):
        for stop in range(min(start + 3, len(pieces)), start, -1):
            if unit := find_unit(dimension, "".join(pieces[start:stop])):
                return unit, " ".join(pieces[:start] + pieces[stop:])
    # Campbell's AirTC and SlrW, and Ecowitt's tempf and windspeedmph.
    joined = re.search(
        r"(?:air ?t|temp|speed)_?(c|f|mph|kmh|ms)\b|slr ?(k?) ?w\b", " ".join(pieces).lower()
    )
    return joined and find_unit(dimension, joined[1] or joined[2] + "wm2"), name

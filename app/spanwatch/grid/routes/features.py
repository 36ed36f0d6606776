"""The features of a map file, and what their attributes say of a power line."""

import re
from typing import Any, NamedTuple

_NAME_KEYS = (
    *("line_name", "name", "ref", "circuit", "id", "@id"),
    *("linename", "line", "line_id", "circuit_id", "circuit_na", "circuit_name", "label"),
)
_LINE_KEYS = (
    "line_name",
    "linename",
    "line",
    "line_id",
    "circuit",
    "circuit_id",
    "feeder",
    "route",
)
_VOLTAGE_KEY = re.compile(r"(\w*_)?(volt(age|s)?|kv|spannung|tension)(_?k?v)?")
_BURIED = re.compile(
    r"under ?(ground|water|sea)|sub-?(marine|sea)|buried|erdkabel|souterrain|subterr|ondergrond",
    re.I,
)
_CABLE = re.compile(r"\b(cables?|kabel|ug|u/g|cbl)\b", re.I)
_KIND_KEY = re.compile(
    r"type|location|constr|install|place|categ|class|situation|kind|oh_?ug|layer"
)


class Feature(NamedTuple):
    about: dict[str, Any]  # by keys in lower case
    parts: list[Any]  # each a list of positions
    points: list[Any]
    group: str = ""  # the folder or layer that it is in
    is_track: bool = False  # walked or flown, so its points are no towers
    fault: str = ""


def safe_id(text: str) -> str:
    safe = "".join(c if c.isprintable() and c not in "/+#" else "-" for c in " ".join(text.split()))
    return safe[:90].strip(" .")


def name_of(about: dict[str, Any], default: str) -> str:
    return (
        safe_id(str(next((about[key] for key in _NAME_KEYS if about.get(key)), default))) or "line"
    )


def line_of(tower: Feature) -> str:
    return str(next((tower.about[key] for key in _LINE_KEYS if tower.about.get(key)), tower.group))


def voltage_of(about: dict[str, Any]) -> float | None:
    keys = ["voltage_kv", "kv", "voltage", *filter(_VOLTAGE_KEY.fullmatch, about)]
    return kilovolts_in(next((str(about[key]) for key in keys if about.get(key)), ""))


def kilovolts_in(text: str) -> float | None:
    """OpenStreetMap gives volts, and may list several circuits'. The lowest overstates no MVA."""
    text = re.sub(
        r"(?<=\d)[ ,](?=000\b)|\b\d ?[x×] ?(?=\d)", "", re.sub(r"(?<=\d),(?=\d\b)", ".", text)
    )
    figures = re.findall(r"(?:(?<![\w.])-)?\d+\.?\d*", text)
    # Negative numbers and rows of nines are codes for a voltage that is not known.
    known = [float(f) for f in figures if not re.fullmatch(r"-.*|9{3,}(\.\d*)?", f)]
    kilovolts = (v / 1000 if v >= 1500 else v for v in known)
    return min((kv for kv in kilovolts if 0 < kv <= 1500), default=None)


def is_underground(feature: Feature) -> bool:
    """By an attribute that says so plainly."""
    for key, value in feature.about.items():
        text = str(value).strip()
        if _BURIED.search(key) and text.lower() in ("yes", "y", "true", "1"):
            return True
        says_so = _BURIED.search(text) or _CABLE.fullmatch(text)
        if _KIND_KEY.search(key) and says_so and "overhead" not in text.lower():
            return True
    return bool(_BURIED.search(feature.group)) and "overhead" not in feature.group.lower()


def may_be_underground(feature: Feature) -> bool:
    """By its name or a remark, which may as well be about a place or a part of it."""
    texts = [feature.group, *(str(value) for value in feature.about.values())]
    named = [feature.group, name_of(feature.about, "")]
    return any(map(_BURIED.search, texts)) or any(map(_CABLE.search, named))

"""Figures whose names end in their units, printed in SI or US units."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import typer

from spanwatch.base.units import FAHRENHEIT, FOOT, Dimension, Unit, require_unit
from spanwatch.cli.output import print_table

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, in the units of its names.")]
System = Annotated[
    Literal["si", "us"], typer.Option(help="Of the table, and of values given without one.")
]


class _Ending(NamedTuple):
    si: str
    format: str
    us: Unit | None = None
    dimension: Dimension | None = None


# The longer of two endings comes first.
_ENDINGS = {
    "_k_m_per_w": _Ending("K·m/W", ".4f", Unit("K·ft/W", FOOT)),
    "_j_per_m_k": _Ending("J/(m·K)", ".1f", Unit("J/(ft·K)", 1 / FOOT)),
    "_ohm_per_km": _Ending("Ω/km", "#.4g", Unit("Ω/kft", 1 / FOOT)),
    "_kg_per_m": _Ending("kg/m", "#.4g", Unit("lb/kft", 0.45359237e-3 / FOOT)),
    "_w_per_m": _Ending("W/m", ".2f", Unit("W/ft", 1 / FOOT)),
    "_wm2": _Ending("W/m²", ".1f", Unit("W/ft²", FOOT**-2), "irradiance"),
    "_kcmil": _Ending("kcmil", ".0f"),
    "_mm2": _Ending("mm²", ".0f"),
    "_deg": _Ending("°", ".1f", None, "angle"),
    "_mm": _Ending("mm", "#.4g", Unit("in", 25.4), "size"),
    "_ms": _Ending("m/s", ".2f", Unit("ft/s", FOOT), "speed"),
    "_hz": _Ending("Hz", "g"),
    "_c": _Ending("°C", ".2f", FAHRENHEIT, "temperature"),
    "_a": _Ending("A", ".1f", None, "current"),
    "_n": _Ending("N", ".0f", require_unit("force", "lbf"), "force"),
    "_m": _Ending("m", ".2f", Unit("ft", FOOT), "length"),
    "_s": _Ending("s", ".1f", None, "duration"),
    "": _Ending("", ".5g"),
}


def _suffix(name: str) -> str:
    return next(suffix for suffix in _ENDINGS if name.endswith(suffix))


def stem_of(name: str) -> str:
    return name.removesuffix(_suffix(name))


def dimension_of(name: str) -> Dimension | None:
    return _ENDINGS[_suffix(name)].dimension


def unit_of(name: str, system: str) -> Unit:
    ending = _ENDINGS[_suffix(name)]
    return ending.us if ending.us and system == "us" else Unit(ending.si)


def shown(name: str, value: float, system: str) -> str:
    text = format(unit_of(name, system).from_base(value), _ENDINGS[_suffix(name)].format)
    return text.rstrip(".")


def print_figures(result: Mapping[str, Any], as_json: bool, system: str) -> None:
    """A result's own figures, then its `terms` and its `note`."""
    if as_json:
        typer.echo(json.dumps(result))
        return

    def rows(figures: Mapping[str, Any]) -> list[tuple[str, str, str]]:
        return [
            (
                stem_of(k).replace("_", " ").capitalize(),
                unit_of(k, system).name,
                shown(k, v, system),
            )
            for k, v in figures.items()
            if isinstance(v, float)
        ]

    terms = rows(result.get("terms", {}))
    print_table(["Figure", "Unit", "Value"], [*rows(result), *[()] * bool(terms), *terms], 2)
    if "note" in result:
        typer.echo("\n" + result["note"])

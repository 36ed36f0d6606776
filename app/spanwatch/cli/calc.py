"""`spanwatch calc` and `spanwatch conductors`. A calculation's flags are its request's fields."""

import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from spanwatch.base.compiled import interpreted
from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.units import parse_value, unit_names
from spanwatch.cli.figures import (
    AsJson,
    System,
    dimension_of,
    print_figures,
    shown,
    stem_of,
    unit_of,
)
from spanwatch.cli.output import print_table, print_warnings
from spanwatch.grid import catalog
from spanwatch.grid.load import load_network
from spanwatch.grid.schema.conductors import (
    DEFAULT_FREQUENCY,
    Conductor,
    conductor_named,
    limit_doubt,
    make_of,
)
from spanwatch.library import calculator
from spanwatch.library.circuit import Cable
from spanwatch.library.circuit_calculator import BusbarRequest, CableRequest
from spanwatch.library.sag import SagRequest

app = typer.Typer(no_args_is_help=True, help="One calculation, with every heat term.")
_SHORT = {"air_temperature_c": "air", "wind_speed_ms": "wind", "attack_angle_deg": "attack"}
_OwnGrid = Annotated[Path | None, typer.Option(help="A grid file, for its conductors.")]


def _flag(field: str) -> str:
    return "--" + _SHORT.get(field, stem_of(field)).replace("_", "-")


def _parameter(name: str, field: FieldInfo) -> Parameter:
    dimension, choice = dimension_of(name), get_origin(field.annotation) is Literal
    hints = [field.description, dimension and f"In {unit_names(dimension)}."]
    if not field.is_required() and field.default is not None:
        hints.append(f"Default: {field.default}.")
    option = typer.Option(
        _flag(name),
        metavar="|".join(get_args(field.annotation)) if choice else "VALUE",
        help=" ".join(filter(None, hints)),
    )
    default = Parameter.empty if field.is_required() else None
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[str | None, option]
    )


def _values(texts: Mapping[str, str | None], system: str) -> dict[str, Any]:
    """A number without a unit is in the system's, which is said where that is not SI."""
    values: dict[str, Any] = {}
    for name, text in texts.items():
        if text is not None:
            try:
                dimension, unit = dimension_of(name), unit_of(name, system)
                values[name] = parse_value(dimension, text, unit) if dimension else text
                if dimension and values[name] != parse_value(dimension, text):
                    typer.echo(f"note: {_flag(name)} {text} is read in {unit.name}", err=True)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    return values


def _command(
    name: str, request: type[calculator.Request | BusbarRequest | SagRequest]
) -> Callable[..., None]:
    fields = {key: field for key, field in request.model_fields.items() if key != "calculation"}
    # Messages are written for the Python and REST names. Here the user typed flags.
    unit_named = re.compile(r"\b(" + "|".join(key for key in fields if "_" in key) + r")\b")

    @interpreted()
    def run(grid: Path | None, as_json: bool, units: str, **texts: str | None) -> None:
        own = load_network(grid).grid if grid else None
        preset = {"calculation": name} | (
            {"frequency_hz": own.frequency_hz} if own and "frequency_hz" in fields else {}
        )
        try:
            asked = request.model_validate(preset | _values(texts, units))
            named = partial(conductor_named, own=own.conductors if own else {})
            result = asked.answer(named)
        except ValidationError as error:
            problem = error.errors()[0]
            text = ": ".join([*(_flag(str(key)) for key in problem["loc"][:1]), explain(problem)])
        except InputError as error:
            text = str(error)
        else:
            limit = vars(asked).get("max_temperature_c")
            is_bare = (texts.get("max_temperature_c") or "")[-1:].isdigit() and units == "si"
            if limit and is_bare and name != "fault" and (given := vars(asked).get("conductor")):
                print_warnings(filter(None, [limit_doubt(named(given), limit)]))
            print_figures(result.model_dump(exclude_none=True), as_json, units)
            return
        raise InputError(unit_named.sub(lambda match: _flag(match[0]), text))

    parameters = sorted(
        (_parameter(*item) for item in fields.items()), key=lambda p: p.default is None
    )
    common = (("grid", _OwnGrid, None), ("as_json", AsJson, False), ("units", System, "si"))
    parameters += [
        Parameter(key, Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for key, kind, default in common
    ]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


for _request in (
    calculator.Rating,
    calculator.Temperature,
    calculator.Transient,
    calculator.Emergency,
    calculator.Fault,
    BusbarRequest,
    SagRequest,
):
    _name = _request.__name__.lower().removesuffix("request")
    app.command(_name, help=_request.__doc__)(_command(_name, _request))


@app.command()
def cable(
    file: Annotated[Path, typer.Argument(help="A cable, its installation and its ambient.")],
    ambient: Annotated[str | None, typer.Option(help="In place of the file's.")] = None,
    current: Annotated[str | None, typer.Option(help="Gives the temperature at this load.")] = None,
    duration: Annotated[
        str | None, typer.Option(help="Adds the emergency rating after that load.")
    ] = None,
    as_json: AsJson = False,
    units: System = "si",
) -> None:
    """A cable's rating by IEC 60287."""
    asked = _values(
        {"ambient_temperature_c": ambient, "current_a": current, "duration_s": duration}, units
    )
    request = CableRequest.model_construct(**vars(Cable.from_file(file)) | asked)
    print_figures(request.answer().model_dump(exclude_none=True), as_json, units)


def conductors(
    search: Annotated[
        str,
        typer.Argument(
            help="Part of a name, a family such as ACSS, or a size such as 795 or 400mm2."
        ),
    ] = "",
    frequency: Annotated[float, typer.Option(min=16, max=60, help="In Hz.")] = DEFAULT_FREQUENCY,
    as_json: AsJson = False,
    units: System = "si",
) -> None:
    """List the catalog, with the figures derived from each conductor's wires."""
    if not (found := catalog.search(search)):
        raise InputError(f"no conductor is like {search!r}" + catalog.advice(search))
    rows = [_data_sheet(entry, frequency) for entry in found]
    if as_json:
        typer.echo(json.dumps(rows))
        return
    figures = list(rows[0])[3:]
    titles = ("Diameter", "Mass", "DC 20 °C", "AC 25 °C", "AC 75 °C", "Size", "Size")
    print_table(
        ["Name", "Family", "Wires"]
        + [f"{t}\n{unit_of(key, units).name}" for t, key in zip(titles, figures, strict=True)],
        [[*list(row.values())[:3], *(shown(k, row[k], units) for k in figures)] for row in rows],
        text_columns=3,
    )


def _data_sheet(entry: catalog.Entry, frequency: float) -> dict[str, Any]:
    make, wires = make_of(Conductor(catalog=entry.name), frequency), entry.stranding
    assert make.stranding
    cool, hot = (1000 * make.resistance.at(np.array([25.0, 75.0]))).tolist()
    return {
        "name": entry.name,
        "family": entry.family,
        "wires": "/".join(filter(None, [wires["wires"], wires.get("core_wires")])),
        "diameter_mm": 1000 * make.diameter,
        "mass_kg_per_m": sum(make.masses.values()),
        "dc_resistance_20c_ohm_per_km": 1000 * make.stranding.dc_resistance(20),
        "ac_resistance_25c_ohm_per_km": cool,
        "ac_resistance_75c_ohm_per_km": hot,
        "size_kcmil": entry.area_mm2 / catalog.MM2_PER_KCMIL,
        "size_mm2": entry.area_mm2,
    }

"""Reading a grid file, with errors that name the line and the key."""

import re
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.text import read_text
from spanwatch.grid.document import Document
from spanwatch.grid.network import Network
from spanwatch.grid.routes.spans import Routes
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Route

_MOST_PROBLEMS = 10
_UNION_MEMBER = re.compile(r"^(\[key\]|constrained-|(dict|literal)\[)")
Model = TypeVar("Model", bound=BaseModel)
MAX_GRID_BYTES = 128 * 2**20


def load_network(path: Path) -> Network:
    return parse_network(read_text(path, MAX_GRID_BYTES), str(path))


def parse_network(text: str, name: str) -> Network:
    document = Document(text, name)
    if document.content is None:
        raise InputError(f"{name} is empty; `spanwatch init` writes a grid file to start from")
    routes = Routes(Path(name).parent)
    _follow_routes(document, routes)
    grid = validated(Grid, document)
    try:
        network = Network(grid, [Path(name), *routes.files])
    except ValidationError as error:
        raise _described(document, error) from None
    # A line without a load reading is assumed to carry its static rating, which so cannot be 0.
    # One that its survey leaves no room is rated 0 all the same, and `check` warns of it.
    impossible = (network.span_static_rating == 0).any(axis=0) & ~network.by_clearance
    by_survey = np.logical_or.reduceat(network.by_clearance, network.span_bounds[:-1])
    by_survey &= network.lowest_per_line(~impossible)
    for line in np.flatnonzero((network.monthly.rating.min(axis=0) == 0) & ~by_survey)[:1].tolist():
        text = "the static air and sun alone pass max_temperature_c; check both, or give rating_a"
        raise InputError(document.describe(["lines", line, "static"], text))
    return network


def _follow_routes(document: Document, routes: Routes) -> None:
    """Put each route's places into its line. The schema reports whatever is not of that shape."""
    lines = document.content.get("lines") if isinstance(document.content, dict) else None
    for number, line in enumerate(lines if isinstance(lines, list) else []):
        if isinstance(line, dict) and line.get("route") is not None:
            try:
                if line.get("spans") or line.get("towers"):
                    raise InputError("give only one of `spans`, `towers` and `route`")
                line |= routes.places(Route.model_validate(line["route"]))
            except ValidationError:
                continue
            except InputError as error:
                raise InputError(
                    document.describe(["lines", number, "route"], str(error))
                ) from None


def validated(model: type[Model], document: Document) -> Model:
    try:
        return model.model_validate(document.content)
    except ValidationError as error:
        raise _described(document, error) from None


def _described(document: Document, error: ValidationError) -> InputError:
    found = error.errors()
    # pydantic names the member of a union that it tried, which is no key of the file.
    lines = [
        document.describe(
            [k for k in problem["loc"] if not _UNION_MEMBER.search(str(k))], explain(problem)
        )
        for problem in found[:_MOST_PROBLEMS]
    ]
    if len(found) > _MOST_PROBLEMS:
        lines.append(f"and {len(found) - _MOST_PROBLEMS} more")
    return InputError("\n".join(lines))

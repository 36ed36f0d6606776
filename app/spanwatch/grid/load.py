"""Reading a grid file, with errors that name the line and the key."""

import re
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import SOURCE_OF
from spanwatch.base.sections import explain
from spanwatch.base.text import USUAL_CODE_PAGE, decode, doubts_of_code_page, read_bytes
from spanwatch.grid.document import Document, inherit, respell
from spanwatch.grid.network import Network
from spanwatch.grid.routes.spans import Routes
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line, Route

_MOST_PROBLEMS = 10
_UNION_MEMBER = re.compile(r"^(\[key\]|constrained-|(dict|literal)\[)")
Model = TypeVar("Model", bound=BaseModel)
MAX_GRID_BYTES = 128 * 2**20


def load_network(path: Path) -> Network:
    data = read_bytes(path, MAX_GRID_BYTES)
    network = parse_network(decode(data, path, USUAL_CODE_PAGE), str(path))
    ids = [name for feed in SOURCE_OF for name in network.feeds.sources(feed)]
    network.doubts_of_files += doubts_of_code_page(path, data, ids + network.span_ids)
    return network


def parse_network(text: str, name: str) -> Network:
    document = Document(text, name)
    if document.content is None:
        raise InputError(f"{name} is empty; `spanwatch init` writes a grid file to start from")
    routes = Routes(Path(name).parent)
    respell(document.content, [*Grid.model_fields, "defaults"])
    for line in _lines_of(document):
        respell(line, Line.model_fields)
    _apply_defaults(document)
    doubts = _follow_routes(document, routes)
    grid = validated(Grid, document)
    try:
        network = Network(grid, [Path(name), *routes.files])
    except ValidationError as error:
        raise _described(document, error) from None
    # A line without a load reading is assumed to carry its static rating, which so cannot be 0.
    # One that its survey leaves no room is rated 0 all the same, and `check` warns of it.
    impossible = (network.static.span_a == 0).any(axis=0) & ~network.by_clearance
    by_survey = np.logical_or.reduceat(network.by_clearance, network.span_bounds[:-1])
    by_survey &= network.lowest_per_line(~impossible)
    for line in np.flatnonzero((network.static.monthly_a.min(axis=0) == 0) & ~by_survey)[
        :1
    ].tolist():
        text = "the static air and sun alone pass max_temperature_c; check both, or give rating_a"
        raise InputError(document.describe(["lines", line, "static"], text))
    network.doubts_of_files += doubts
    return network


def _lines_of(document: Document) -> list[Any]:
    """The schema reports whatever is not of this shape."""
    lines = document.content.get("lines") if isinstance(document.content, dict) else None
    return lines if isinstance(lines, list) else []


def _apply_defaults(document: Document) -> None:
    """Give each line the `defaults` that it does not set. A route's are for lines with a route."""
    if not isinstance(document.content, dict) or "defaults" not in document.content:
        return
    if not isinstance(defaults := document.content["defaults"] or {}, dict) or "id" in defaults:
        text = "should be a mapping of a line's keys, other than its id, to values"
        raise InputError(document.describe(["defaults"], text))
    del document.content["defaults"]
    respell(defaults, Line.model_fields)
    for line in _lines_of(document):
        if isinstance(line, dict):
            inherit(line, defaults, but="route")
            if isinstance(line.get("route"), dict) and isinstance(defaults.get("route"), dict):
                inherit(line["route"], defaults["route"])


def _follow_routes(document: Document, routes: Routes) -> list[str]:
    """Put each route's places into its line, and give the doubts about them."""
    doubts = []
    for number, line in enumerate(_lines_of(document)):
        if isinstance(line, dict) and line.get("route") is not None:
            try:
                if line.get("spans") or line.get("towers"):
                    raise InputError("give only one of `spans`, `towers` and `route`")
                places, own = routes.places(Route.model_validate(line["route"]))
                line |= places
                doubts += [f"{line.get('id')}: {doubt}" for doubt in own]
            except ValidationError as error:
                if error.title == "grid":  # of its towers, and not of the route's keys
                    problem = f"a tower {explain(error.errors()[0])}"
                    raise InputError(
                        document.describe(["lines", number, "route"], problem)
                    ) from None
            except InputError as error:
                raise InputError(
                    document.describe(["lines", number, "route"], str(error))
                ) from None
    return doubts


def validated(model: type[Model], document: Document) -> Model:
    try:
        return model.model_validate(document.content)
    except ValidationError as error:
        # Only the schema knows which texts are numbers, so only now can their commas be mended.
        numbers = [each["loc"] for each in error.errors() if each["type"] == "float_parsing"]
        if sum(map(document.mend_decimal_comma, numbers)):
            return validated(model, document)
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

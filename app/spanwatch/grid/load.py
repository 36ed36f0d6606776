"""Reading a grid file, with errors that name the line and the key."""

from pathlib import Path

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from spanwatch.errors import InputError
from spanwatch.grid.document import Document
from spanwatch.grid.network import Network
from spanwatch.grid.schema import Grid
from spanwatch.text import read_text

_MOST_PROBLEMS = 10
_WORDING = {
    "missing": "this key is required",
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "list_type": "should be a list",
}


def load_network(path: Path) -> Network:
    return parse_network(read_text(path), str(path))


def parse_network(text: str, name: str) -> Network:
    document = Document(text, name)
    if document.content is None:
        raise InputError(f"{name} is empty; `spanwatch init` writes a grid file to start from")
    network = Network(_validate(document))
    # A line without a load reading is assumed to carry its static rating, which so cannot be 0.
    for line in np.flatnonzero(network.static_rating.min(axis=0) == 0)[:1].tolist():
        text = "the static air and sun alone pass max_temperature_c; check both, or give rating_a"
        raise InputError(document.describe(["lines", line, "static"], text))
    return network


def _validate(document: Document) -> Grid:
    try:
        return Grid.model_validate(document.content)
    except ValidationError as error:
        found = error.errors()
        lines = [
            document.describe([key for key in problem["loc"] if key != "[key]"], explain(problem))
            for problem in found[:_MOST_PROBLEMS]
        ]
        if len(found) > _MOST_PROBLEMS:
            lines.append(f"and {len(found) - _MOST_PROBLEMS} more")
        raise InputError("\n".join(lines)) from None


def explain(problem: ErrorDetails) -> str:
    """One of pydantic's findings in plain words, with the value that was given."""
    text = _WORDING.get(problem["type"]) or problem["msg"].removeprefix("Value error, ")
    text, given = text.removeprefix("Input "), problem["input"]
    if problem["type"] in ("grid", "missing", "value_error") or isinstance(given, dict | list):
        return text
    return f"{text}, not {'empty' if given is None else repr(given)[:60]}"

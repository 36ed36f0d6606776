"""The rules of docs/development.md on how the safety code is written, where a test can tell."""

import ast
import inspect
from pathlib import Path

import pytest

import spanwatch

PACKAGE = Path(spanwatch.__file__).parent
SAFETY_CODE = "engine", "forecast", "service/cycles", "studies/backtest"
FILES = [path for folder in SAFETY_CODE for path in sorted((PACKAGE / folder).rglob("*.py"))]
FILES += [PACKAGE / "grid/network.py", PACKAGE / "views/served.py"]
PUBLIC = [getattr(spanwatch, name) for name in spanwatch.__all__]


def test_a_docstring_first_says_what_a_function_returns():
    silent = []
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef):
                text = ast.get_docstring(node) or ""
                returns_something = ast.unparse(node.returns) != "None"
                if not text or (returns_something and not text.startswith(("Return", "Yield"))):
                    silent.append(f"{path.relative_to(PACKAGE)}: {node.name}")
    assert silent == []


@pytest.mark.parametrize("function", filter(inspect.isfunction, PUBLIC))
def test_a_public_function_documents_its_arguments_and_its_errors(function):
    assert function.__doc__.startswith("Return")
    arguments = inspect.signature(function).parameters
    assert [name for name in arguments if f"{name}:" not in function.__doc__] == []
    assert "InputError" in function.__doc__ or not arguments

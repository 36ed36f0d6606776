"""Where the files that ship with the package lie."""

from importlib.resources import files
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
DASHBOARD = _PACKAGE / "api" / "static"


def plotly_script() -> Path:
    return Path(str(files("plotly"))) / "package_data" / "plotly.min.js"


def bundled(folder: str) -> Path:
    """A folder at the top of a checkout, which is inside the package in a wheel."""
    in_wheel = _PACKAGE / "_bundled" / folder
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent.parent / folder

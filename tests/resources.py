"""What the tests need from outside the checkout. Each skips the test when it is absent."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DTU_JULY = "data/weather/dtu_2018_07.csv.gz"


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path

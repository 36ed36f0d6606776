"""The examples of docs/development.md, run as they are written there."""

import re
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pytest

from spanwatch.base import array_types
from spanwatch.engine import results, stage, step
from spanwatch.grid.elements import in_series, kind
from spanwatch.grid.schema.lines import Line
from tests import grids
from tests.engine.driver import Driver
from tests.physics.textbook import Case

GUIDE = Path(__file__).parents[2] / "docs/development.md"


def example(heading):
    """Return the names that the Python under a heading defines."""
    code = re.search(rf"### {heading}\n.*?```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    names = {"np": np, "Any": Any, "NamedTuple": NamedTuple, "Sequence": Sequence}
    for module in (array_types, results, stage, kind):
        names |= vars(module)
    exec(code, names)
    return SimpleNamespace(**names)


def test_a_new_stage_needs_only_its_place_in_the_list(monkeypatch):
    new = example("A stage")
    monkeypatch.setattr(step, "STAGES", [*step.STAGES, new.PeakStage])
    driver = Driver(grids.network(quality=grids.NEVER_STUCK))
    for minute in range(60):
        driver.feed(minute, 1200 if minute < 10 else 300)
    driver.cycles(*range(30))
    driver.restart(grids.network(grids.line("added"), grids.line(), quality=grids.NEVER_STUCK))
    driver.cycles(*range(30, 60))
    assert driver.outcome.get(new.Peaks).highest_c[1] == pytest.approx(Case().steady(1200), abs=0.1)


def test_a_new_kind_of_element_needs_only_its_place_in_the_list(monkeypatch):
    *kinds, caps = in_series.ELEMENT_KINDS
    traps = example("A kind of element").LineTraps
    monkeypatch.setattr(in_series, "ELEMENT_KINDS", [*kinds, traps, caps])
    trap = SimpleNamespace(id="trap-1", station=None, rating_a=500)
    monkeypatch.setattr(Line, "traps", [trap], raising=False)
    driver = Driver(grids.network())
    driver.feed(0, 300, air=44)
    row = driver.cycle(0)
    assert (row.limited_by_kind, row.limited_by_id) == ("line_trap", "trap-1")
    assert row.continuous_a == pytest.approx(490, abs=0.1)

import numpy as np

from spanwatch.base import threads
from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.engine.step import Engine
from spanwatch.engine.tracking import stage
from spanwatch.feeds.readings import Reading
from tests import grids


def test_two_threads_give_what_one_does(monkeypatch):
    route = [grids.span(f"s{n}", 7 * n) for n in range(23)]
    engine = Engine(grids.network(grids.line("b"), grids.line("c"), grids.line(spans=route)))
    values = {"air_temperature_c": 20, "wind_speed_ms": 2, "wind_direction_deg": 10}
    readings = [Reading("hill", QUANTITY_OF_FIELD[name], 10**12, v) for name, v in values.items()]
    readings += [
        Reading("north-1", QUANTITY_OF_FIELD["current_a"], 10**12 + 20_000 * n, 500 + 300 * n)
        for n in range(4)
    ]
    times = 10**12 + 60_000 * np.arange(3)
    alone = engine.step(engine.start(times[0]), readings, times)[1]
    monkeypatch.setattr(threads, "BLOCK", 7)
    monkeypatch.setattr(stage, "_SPAN_PIECES_AT_ONCE", 7)
    monkeypatch.setattr(threads, "core_count", lambda: 2)
    shared = engine.step(engine.start(times[0]), readings, times)[1]
    np.testing.assert_allclose(shared.spans, alone.spans, rtol=1e-6)
    np.testing.assert_allclose(shared.lines.emergency_a, alone.lines.emergency_a, rtol=1e-6)

"""The law of doubt on the outlets of the service, with its store, its restarts and its overrides.

Beside the exceptions in tests/engine/law.py, there are two here:
4. While no cycle runs nothing is calculated, so an outage is held to the last rating before it.
5. Forecasts are compared as issued at the same moment, within one hour of history.
"""

from contextlib import ExitStack
from functools import cache
from itertools import count

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from spanwatch.base.times import to_text
from tests.api.test_trolie import FORECAST, REALTIME, amps_of, ask, ours
from tests.bench import Bench
from tests.engine import law
from tests.service.rig import Clock

network, stores = cache(law.network), count()
CHECKED = (0, 17, 34, 51)
NAMED_AHEAD = 6  # hours of each forecast that are compared


def outlets(bench):
    """Each line's ratings, from every route that gives any: rows of now, and rows of hours."""
    lines = bench.get("lines")["items"]
    now = [
        [ours(line["rating"]) for line in lines],
        [ours(bench.get(f"lines/{line['id']}")["rating"]) for line in lines],
        [
            [row["continuous_a"], *(row[f"emergency_{m}_a"] for m in (240, 30, 15))]
            for row in bench.get("ratings")["items"]
        ],
        [amps_of(entry) for entry in ask(bench, REALTIME).json()["limits"]],
    ]
    until = to_text(bench.clock.now + (NAMED_AHEAD - 1) * 3_600_000)
    hourly = ask(bench, f"{FORECAST}?period-end={until}").json()["limits"]
    ahead = [
        [
            [
                ours(period)
                for period in bench.get(f"lines/{line['id']}/forecast", **query)["periods"]
            ]
            for line in lines
        ]
        for query in ({}, {"basis": "ambient_adjusted"})
    ]
    trolie = [[amps_of(period) for period in line["periods"]] for line in hourly]
    return np.array(now), np.array([*np.array(ahead)[:, :, :NAMED_AHEAD], trolie])


def run(folder, trial, percent, disturbed):
    clock, url = (
        Clock(f"2026-07-15T{trial.start_hour:02}:02Z"),
        f"sqlite:///{folder}/{next(stores)}",
    )
    start, grid, found = clock.now, network(), []
    arrivals = trial.readings(lambda minute: start + minute * 60_000, disturbed)
    events = trial.events if disturbed else {}
    with ExitStack() as stack:
        bench = Bench(stack, url, grid, clock)
        fair = {"air_temperature_c": 10, "wind_speed_ms": 6, "wind_direction_deg": 50}
        periods = [{"time": to_text(start + h * 3_600_000)} | fair for h in range(-1, 12)]
        body = {"latitude": 55.79, "longitude": 12.52, "periods": periods}
        bench.http.post("/api/v1/weather-forecasts/here", json=body).raise_for_status()
        order = {"kind": "derate", "percent": percent, "reason": "x", "end": "2026-07-17T00:00Z"}
        bench.http.post("/api/v1/lines/spans/overrides", json=order).raise_for_status()
        waiting = []
        for minute in range(trial.minutes[0], CHECKED[-1] + 1):
            clock.now, waiting = start + minute * 60_000, waiting + arrivals[minute]
            if events.get(minute) == "rename":
                grid = network("new-near", "new-yard")
            if minute in events or minute in CHECKED:  # a new process issues its forecasts anew
                bench = Bench(stack, url, grid, clock)
            if {minute, minute + 1} & events.keys() or minute in (trial.minutes[0], *CHECKED):
                bench.service.intake.commit(waiting)
                bench.service.scheduler.run_cycles()
                waiting = []
            if minute in CHECKED:
                bench.service.scheduler.forecasts.run()
                found.append(outlets(bench))
        clock.now += 5 * 60_000
        return found, outlets(bench)


@pytest.mark.slow
@settings(max_examples=5, phases=[Phase.generate])
@given(law.trials(), st.sampled_from([100, 50]))
def test_no_outlet_offers_more_for_a_fault_a_restart_or_an_outage(tmp_path_factory, trial, percent):
    check(tmp_path_factory.getbasetemp(), trial, percent)


def check(folder, trial, percent):
    (found, stopped), (sound, _) = (run(folder, trial, percent, each) for each in (True, False))
    for (now, ahead), (sound_now, sound_ahead) in zip(found, sound, strict=True):
        assert np.argwhere(now > sound_now + 0.11).tolist() == []
        assert np.argwhere(ahead > sound_ahead + 0.11).tolist() == []
    for before, after in zip(found[-1], stopped, strict=True):
        assert np.argwhere(after > before + 0.11).tolist() == []
    for now, ahead in [*found, stopped]:
        assert (ahead[:, :, 0, 0] <= np.maximum(now[0, :, 0] + 0.11, 1)).all()  # TROLIE says 0 as 1

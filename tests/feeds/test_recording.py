import gc

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.cli.inputs import Files
from spanwatch.feeds import recording
from spanwatch.feeds.readings import Reading
from spanwatch.feeds.tables.cells import Cells
from spanwatch.feeds.tables.opened import OpenTable
from tests import grids


def test_any_period_gives_just_its_own_readings(monkeypatch):
    monkeypatch.setattr(recording, "_PAGE", 4)
    monkeypatch.setattr(recording, "_BYTES_IN_MEMORY", 100)
    readings = [Reading(s, Quantity.CURRENT, t, t / 2) for s in "ab" for t in range(ord(s), 160, 3)]
    kept = recording.Recording.of(readings)
    for after, until in np.sort(np.random.default_rng(0).integers(90, 170, (200, 2))):
        found = [each for track in kept.between(after, until) for each in track.readings()]
        assert found == [each for each in readings if after < each.time <= until]


def test_parquet_has_its_own_types_units_and_gaps(tmp_path):
    times = pa.array([1_784_116_800 + 600 * n for n in range(3)], pa.timestamp("s", "Europe/Oslo"))
    wind = pa.field("wind_speed", pa.float32(), metadata={"units": "km/h"})
    schema = pa.schema([("timestamp", times.type), wind, ("notes", pa.list_(pa.int8()))])
    parquet.write_table(
        pa.table([times, [36, None, 7.2], [[1], [], []]], schema), tmp_path / "hill.parquet"
    )
    found = [each[2:] for each in Files(weather=[str(tmp_path)]).read(grids.network()).readings]
    assert found == [(1_784_116_800_000, pytest.approx(10)), (1_784_118_000_000, pytest.approx(2))]
    (tmp_path / "hill.parquet").write_bytes((tmp_path / "hill.parquet").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"hill\.parquet cannot be read as Parquet"):
        Files(weather=[str(tmp_path)]).read(grids.network())


def test_no_table_is_left_for_the_garbage_collector_which_a_study_seldom_runs(tmp_path):
    (tmp_path / "hill.csv").write_text("time,wind_speed_ms\n2026-07-01T00:00Z,3\n")
    gc.collect()
    gc.disable()
    try:
        Files(weather=[str(tmp_path)]).read(grids.network())
        assert not [each for each in gc.get_objects() if type(each) in (OpenTable, Cells)]
    finally:
        gc.enable()

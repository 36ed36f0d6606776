"""The hourly ratings, loaded in the planning tools that they are for, and Parquet both ways."""

import subprocess
import sys
from math import sqrt

import numpy as np
import pandas as pd
import pytest

from spanwatch.studies.backtest import exports, stretches
from tests import grids
from tests.resources import spanwatch
from tests.studies import fleet
from tests.studies.studying import plan_of, ratings_of, study_of

LINES = fleet.LINES[:2]


def weather_table(hours):
    rows = pd.DataFrame(fleet.weather(hours))
    rows = rows.assign(quantity=[q.field for q in map(fleet.Quantity, rows.quantity)])
    table = rows.pivot(index=["time", "source"], columns="quantity", values="value").reset_index()
    table["time"] = pd.to_datetime(table.time, unit="ms", utc=True).dt.tz_convert("Asia/Kolkata")
    return table.rename(columns={"source": "station"})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    (folder / "grid.yaml").write_text(grids.grid_text(*LINES, stations=fleet.STATIONS))
    weather_table(6).to_parquet(folder / "all.parquet")
    flags = "--grid", "grid.yaml", "--weather", "all.parquet"
    spanwatch("backtest", *flags, "--export", "out", cwd=folder)
    spanwatch("replay", *flags, "--out", "replay.parquet", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def lowest(folder):
    """Each hour's, by pandas from the replay's every minute."""
    rows = pd.read_parquet(folder / "replay.parquet")
    return rows.pivot(index="time", columns="line", values="continuous_a").resample("h").min()


def test_parquet_is_read_as_the_readings_that_it_holds(lowest):
    ratings = ratings_of(fleet.network(LINES), fleet.weather(6))[0]
    assert lowest.iloc[2].to_numpy() == pytest.approx(ratings[120:180].min(axis=0), abs=0.11)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_pypsa_dispatches_up_to_each_hour_s_rating(folder, lowest):
    import pypsa

    limits = pd.read_csv(folder / "out/pypsa_s_max_pu.csv", index_col=0, parse_dates=True)
    s_nom = pd.read_csv(folder / "out/pypsa_s_nom.csv", index_col=0).s_nom
    net = pypsa.Network()
    net.set_snapshots(limits.index)
    net.add("Bus", "plant", v_nom=132)
    net.add("Generator", "cheap", bus="plant", p_nom=1e4, marginal_cost=1)
    for name in limits:
        net.add("Bus", f"end of {name}", v_nom=132)
        net.add("Line", name, bus0="plant", bus1=f"end of {name}", x=10, r=1, s_nom=s_nom[name])
        net.add("Load", name, bus=f"end of {name}", p_set=1000)
        net.add("Generator", name, bus=f"end of {name}", p_nom=1e4, marginal_cost=100)
    net.lines_t.s_max_pu = limits
    net.optimize()
    flows = net.lines_t.p0[lowest.columns].to_numpy()
    assert flows == pytest.approx(sqrt(3) * 0.132 * lowest.to_numpy(), rel=2e-4)


_PANDAPOWER = """
import pandapower as pp, pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData, OutputWriter, run_timeseries

limits = pd.read_csv("out/pandapower_max_i_ka.csv", index_col=0).reset_index(drop=True)
net = pp.create_empty_network()
pp.create_ext_grid(net, plant := pp.create_bus(net, 132))
for name in limits:
    pp.create_load(net, end := pp.create_bus(net, 132), p_mw=100)
    pp.create_line_from_parameters(net, plant, end, 0.1, 0.07, 0.4, 0, 9.9, name=name)
names = list(net.line.name)
ConstControl(net, "line", "max_i_ka", net.line.index, names, DFData(limits))
writer = OutputWriter(net, log_variables=[("res_line", "loading_percent")])
run_timeseries(net, limits.index, verbose=False, numba=False)
writer.output["res_line.loading_percent"].to_csv("loading.csv")
"""


@pytest.mark.slow
def test_pandapower_gives_each_hour_s_loading_against_its_rating(folder, lowest):
    subprocess.run([sys.executable, "-c", _PANDAPOWER], cwd=folder, check=True)
    loading = pd.read_csv(folder / "loading.csv", index_col=0).to_numpy()
    assert loading == pytest.approx(100 * 100 / (sqrt(3) * 0.132) / lowest.to_numpy(), rel=1e-3)


def test_an_hour_across_two_stretches_has_the_lowest_that_stood_in_it(monkeypatch, tmp_path):
    monkeypatch.setattr(stretches, "_MOST_READINGS", 100)
    given = fleet.network(LINES), fleet.weather(6), 7 * 60_000
    paths = [tmp_path / f"{name}.parquet" for name in exports.NAMES]
    with study_of(plan_of(*given, every=0)) as study:
        study.run(lambda _: None)
        exports.export(study, paths)
    minutes = pd.DataFrame(np.repeat(ratings_of(*given)[0], 7, axis=0))
    expected = minutes.groupby(minutes.index // 60).min().to_numpy()
    assert pd.read_parquet(paths[0]).set_index("time").to_numpy() == pytest.approx(
        expected, abs=0.1
    )

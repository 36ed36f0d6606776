import socket

import pytest
from typer.testing import CliRunner

from spanwatch.base.errors import InputError
from spanwatch.cli.main import app
from tests import grids
from tests.physics.textbook import Case
from tests.resources import free_port, read_csv, spanwatch

WEATHER = """time,air_temperature_c,wind_speed_ms,wind_direction_deg,incident_irradiance_wm2
2026-07-15T12:00:00Z,20,2,0,0
2026-07-15T12:10:30Z,20,1,0,0
2026-07-15T12:20:00Z,20,-99,0,0
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    (tmp_path / "w.csv").write_text(WEATHER)
    (tmp_path / "bad.env").write_text("SPANWATCH_INTERVAL=5\n")
    return lambda line: spanwatch(*line.split(), cwd=tmp_path)


def test_init_writes_a_grid_that_checks_and_never_overwrites(run):
    assert run("init --out new.yaml").returncode == 0
    checked = run("check --grid new.yaml")
    assert "863 A" in checked.stdout
    assert "new.yaml is valid: 1 line, 2 spans, 1 station." in checked.stdout
    assert "cannot write grid.yaml: File exists" in run("init").stderr


def test_replay_writes_a_row_a_minute_from_steady_state_using_no_later_reading(run, tmp_path):
    done = run("replay --grid grid.yaml --weather hill=w.csv --current north-1=900 --out out.csv")
    assert "1 impossible. The first: w.csv:4: wind_speed_ms is -99," in done.stderr
    rows = read_csv(tmp_path / "out.csv")
    assert ",".join(rows[0]).startswith(
        "time,line,current_a,temperature_c,continuous_a,instantaneous_a,static_a,basis,limited_by,"
        "emergency_15_a,emergency_30_a,emergency_240_a"
    )
    assert [row["time"] for row in rows] == [f"2026-07-15T12:{m:02}:00Z" for m in range(21)]
    start = Case().steady(900)
    expected = [start] * 11 + [Case(wind=1).after(start, 900, 60 * m - 30) for m in range(1, 11)]
    assert [float(row["temperature_c"]) for row in rows] == pytest.approx(expected, abs=0.02)
    assert {(row["current_a"], row["quality"]) for row in rows} == {("900.0", "")}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check --grid absent.yaml", "cannot read absent.yaml: No such file"),
        ("serve", "name a grid file with --grid"),
        ("serve --grid grid.yaml --interval-s 0", "SPANWATCH_INTERVAL_S: should be greater"),
        ("serve --grid grid.yaml --settings bad.env", "did you mean 'SPANWATCH_INTERVAL_S'?"),
        ("serve --grid grid.yaml --http-port {free} --mqtt-url http://x", "must be like mqtt://"),
        (
            "serve --grid grid.yaml --http-port {free} --database-url mysql://x",
            "must be like sqlite",
        ),
        (
            "serve --grid grid.yaml --http-port {free} --database-url sqlite:///w.csv",
            "not a database",
        ),
        (
            "serve --grid grid.yaml --http-port {taken}",
            "already in use. Choose another with --http-port",
        ),
        (
            "serve --grid grid.yaml --http-port {free} --mqtt-port {taken}",
            "Choose another with --mqtt-port",
        ),
        ("replay --grid grid.yaml --weather hil=w.csv --out o.csv", "did you mean 'hill'?"),
        ("replay --grid grid.yaml --weather hill=w.csv --select w --out o.csv", "takes ID=NAME"),
        ("replay --grid grid.yaml --current north-1=nan --out o.csv", "current_a is nan"),
        ("replay --grid grid.yaml --weather hill=w.csv --out w.csv", "would be overwritten"),
    ],
)
def test_a_mistake_gets_one_clear_message(run, line, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run(line.format(taken=taken.getsockname()[1], free=free_port()))
    (message,) = [text for text in done.stderr.splitlines() if not text.startswith(("w.csv", " "))]
    assert (done.returncode, message.startswith("error: ")) == (2, True)
    assert cause in message


@pytest.mark.parametrize("command", ["", "backtest", "calc rating", "token create"])
def test_short_help_shows_switches_without_a_type(command):
    result = CliRunner().invoke(app, [*command.split(), "-h"])
    assert (result.exit_code, "--help" in result.stdout, "bool" in result.stdout) == (
        0,
        True,
        False,
    )


def test_an_unlisted_family_says_how_to_define_one():
    with pytest.raises(InputError, match=r"For ACCC, define it .* under `conductors`"):
        CliRunner().invoke(app, ["conductors", "ACCC"], catch_exceptions=False)
    with pytest.raises(InputError, match=r"For ACCC, define it"):
        grids.network(grids.line(conductor="ACCC Drake"))


@pytest.mark.parametrize(
    ("conductor", "limit", "doubt"),
    [
        ("Drake", 176, "is 80 °C"),
        ("Drake", 212, "is 100 °C"),
        ("Drake", 150, ""),
        ("Drake/ACSS", 212, ""),
    ],
)
def test_a_limit_that_looks_like_fahrenheit_is_questioned(tmp_path, conductor, limit, doubt):
    (grid := tmp_path / "g.yaml").write_text(
        grids.grid_text(grids.line(conductor=conductor, max_temperature_c=limit))
    )
    calc = f"calc rating --conductor {conductor} --max-temperature {limit} --air 30 --wind 1"
    for command in (["check", str(grid)], calc):
        output = CliRunner().invoke(app, command, catch_exceptions=False).output
        assert ("Fahrenheit" in output, doubt in output) == (bool(doubt), True)

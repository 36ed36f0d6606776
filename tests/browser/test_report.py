import json

import pytest
from playwright.sync_api import expect

from tests import grids
from tests.resources import dtu_day, spanwatch


@pytest.fixture
def day(tmp_path):
    """Before the page, which fails a test that has loaded nothing, even one that skips."""
    dtu_day("2018-07-02", tmp_path / "day.csv")


def test_the_report_stands_alone_and_gives_the_backtests_figures(day, page, tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    flags = "--grid", "grid.yaml", "--weather", "hill=day.csv", "--report", "study.html", "--json"
    flags += "--warm-up-hours", "2"
    (line,) = json.loads(spanwatch("backtest", *flags, cwd=tmp_path).stdout)["lines"]
    page.context.set_offline(True)
    page.goto((tmp_path / "study.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    peak = line["held_at_rating"]["peak_temperature_c"]
    for text in (
        "span s1",
        "hold only at that station",
        "By the top tenth",
        f"+{line['gain_percent']:.1f} %",
        f"{peak} °C",
    ):
        expect(page.locator("body")).to_contain_text(text)

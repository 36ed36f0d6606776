import csv
import json
from hashlib import sha256

import pytest
from playwright.sync_api import expect

from spanwatch.base.times import to_text
from tests import grids
from tests.resources import dtu_day, spanwatch, write_csv
from tests.studies import fleet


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
        str(peak),
    ):
        expect(page.locator("body")).to_contain_text(text)


def test_a_fleet_is_ranked_flagged_exported_and_opened_line_by_line(page, tmp_path):
    odd = "</script><b>=x"
    lines = [*fleet.LINES, fleet.route("=sum", 3, 2, voltage_kv=400)]
    (tmp_path / "grid.yaml").write_text(grids.grid_text(*lines, stations=fleet.STATIONS, name=odd))
    rows = [
        {"time": to_text(r.time), "station": r.source, "tag": r.quantity.field, "value": r.value}
        for r in fleet.weather(12)
    ]
    write_csv(tmp_path / "w.csv", rows)
    flags = "--grid", "grid.yaml", "--weather", "w.csv", "--current", "zebra=1000", "--json"
    figures = json.loads(spanwatch("backtest", *flags, "--report", "r.html", cwd=tmp_path).stdout)
    page.context.set_offline(True)
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("h1").first).to_contain_text(odd)

    ranking = page.locator(".panel", has_text="Lines by capacity gained")
    with page.expect_download() as saved:
        ranking.get_by_role("button", name="CSV").click()
    table = list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))
    gains = {line["id"].replace("=", "'="): line["gain_mva"] for line in figures["lines"]}
    assert [row["Line"] for row in table] == sorted(gains, key=gains.get, reverse=True)
    assert float(table[0]["Gain, MVA"]) == pytest.approx(max(gains.values()), abs=0.06)
    assert "little data" in table[0]["Flags"]

    ranking.get_by_text("Mean, A").click()
    highest = max(figures["lines"], key=lambda line: line["mean_rating_a"])
    expect(ranking.locator("td").first).to_have_text(highest["id"])
    expect(page.locator(".sheet")).to_have_count(0)
    ranking.get_by_role("link", name="beyond").click()
    expect(page.locator(".sheet").last).to_contain_text("no station in reach")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    for title, text in {
        "New equipment would free": "equipment trap",
        "A new station would free": "span s",
        "The recorded load": "zebra",
        "To repeat this study": "spanwatch backtest " + " ".join(flags),
        "SHA-256": sha256((tmp_path / "w.csv").read_bytes()).hexdigest(),
        "Conductors and limits": "1 × Zebra",
    }.items():
        expect(page.locator(".panel", has_text=title)).to_contain_text(text)

"""The dashboard in a flood, on a phone, and for a reader who may not act."""

import re

import pytest
from playwright.sync_api import expect

from tests import grids
from tests.browser.test_dashboard import BREEZE, feed, load, panel
from tests.resources import free_port, read_csv, spanwatch, until
from tests.service.rig import Served

LINES = [grids.line(f"line-{n}", spans=[grids.span(**grids.north(n / 20))]) for n in range(150)]


@pytest.fixture
def flooded(tmp_path, stack):
    """The first 120 lines are overheated, and the last has no load."""
    (tmp_path / "grid.yaml").write_text(grids.grid_text(*LINES, timezone="Asia/Kolkata"))
    service = stack.enter_context(Served(tmp_path, "--mqtt-port", free_port()))
    loads = (load(f"line-{n}", 2000 if n < 120 else 300) for n in range(149))
    feed(service, {"station": "hill", **BREEZE}, *loads)
    until(lambda: service.get("alarms/board")["total"] == 120)
    service.url = str(service.http.base_url)
    return service


def test_a_flood_is_filtered_shelved_and_acknowledged_at_once(flooded, page):
    page.goto(f"{flooded.url}/#/feeds")
    expect(page).to_have_title(re.compile(r"^\(120\) ■ Over temperature on line-"))
    page.locator("#annunciator a").click()
    entries = panel(page, "Active alarms").get_by_role("listitem")
    expect(entries).to_have_count(100)
    expect(panel(page, "Alarm rates")).to_contain_text("which is a flood")
    page.get_by_label("Line or cause").fill("line-77")
    expect(entries).to_have_count(1)
    entries.get_by_role("button", name="Shelve").click()
    page.get_by_label("Reason").fill("Known")
    page.get_by_role("dialog").get_by_role("button", name="Shelve").click()
    expect(panel(page, "Shelves")).to_contain_text("Known (local user)")
    page.get_by_label("Line or cause").fill("")
    page.get_by_role("button", name="Acknowledge all 120").click()
    page.get_by_role("dialog").get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#annunciator")).to_be_hidden()
    expect(page).to_have_title("Alarms · Spanwatch")


def test_a_reader_on_a_phone_sees_trouble_in_their_units_and_cannot_act(flooded, page, tmp_path):
    token = spanwatch("token", "create", "wall", "--role", "read", cwd=tmp_path).stdout.strip()
    until(lambda: flooded.http.get("/api/v1/grid").status_code == 401)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(flooded.url)
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="°F, ft, mph").click()
    page.get_by_role("button", name="MVA").click()
    row = panel(page, "Lines").locator("tbody tr").first
    expect(row).to_contain_text("2,000 A · 457 MVA")
    expect(row.locator("td").nth(4).locator(".critical")).to_contain_text("°F")
    box = row.locator("td").nth(2).bounding_box()
    assert box["x"] + box["width"] <= 360
    expect(page.get_by_role("button", name="Acknowledge", exact=True).first).to_be_disabled()
    expect(panel(page, "Active alarms")).to_contain_text("over its limit of 176.0 °F")
    page.get_by_label("Search the lines").fill("line-149")
    expect(row).to_contain_text("? Unknown")
    expect(panel(page, "Map").locator("path.unknown, path.critical")).to_have_count(2)
    page.get_by_label("Find a line on the map").fill("line-130")
    expect(panel(page, "Map").locator("path.critical")).to_have_count(0)
    panel(page, "Map").get_by_role("img").click()
    expect(page).to_have_url(re.compile("#/lines/line-130$"))
    expect(panel(page, "Overrides")).to_contain_text("needs the role operate")


def test_history_explains_a_clicked_moment_and_exports_its_period(flooded, page):
    until(lambda: len(flooded.get("lines/line-130/history")["items"]) > 3)
    first, *_, last = flooded.get("lines/line-130/history")["items"]
    page.goto(f"{flooded.url}/#/history/line-130?start={first['time']}&end={last['time']}")
    expect(panel(page, "Record")).to_contain_text("m/s")
    page.locator(".nsewdrag").first.click(force=True)
    expect(panel(page, "Why this rating?")).to_contain_text("limited by span s1")
    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").click()
    assert read_csv(download.value.path())[0]["time"][:19] == first["time"][:19]
    page.get_by_label("From").fill("2026-01-02T05:30")
    page.get_by_label("To", exact=True).fill("2026-01-03T05:30")
    page.get_by_role("button", name="Show").click()
    expect(page).to_have_url(re.compile("start=2026-01-02T00%3A00"))
    expect(panel(page, "Record")).to_contain_text("Nothing is on record")

import math
import re

import pytest
from playwright.sync_api import expect

from tests import grids
from tests.resources import free_port, spanwatch, until
from tests.service.rig import Served

MARKUP = "<img src=x onerror=console.log(1)>"
BREEZE = {"air_temperature_c": 20, "wind_speed_ms": 2, "wind_direction_deg": 0}


@pytest.fixture
def weather():
    return BREEZE


@pytest.fixture
def served(tmp_path, stack, weather):
    lines = (
        grids.line(),
        grids.line("south-2", spans=[grids.span("a"), grids.span("b", 10, **grids.north(3))]),
    )
    (tmp_path / "grid.yaml").write_text(grids.grid_text(*lines, name=MARKUP))
    service = stack.enter_context(Served(tmp_path, "--mqtt-port", free_port()))
    feed(service, {"station": "hill", **weather}, load("north-1", 300), load("south-2", 500))
    until(lambda: service.get("lines/south-2")["current_a"] == 500)
    service.url = str(service.http.base_url)
    return service


def load(line, amps):
    return {"line": line, "current_a": amps}


def feed(served, *items):
    return served.http.post("/api/v1/readings", json=items)


def panel(page, name):
    return page.get_by_role("region", name=name, exact=True)


def shows_amps(locator, served, line):
    """The rating still moves a little with each cycle, so both are read until they agree."""

    def agree():
        amps = served.get(f"lines/{line}")["rating"]["continuous_a"]
        return f"{math.floor(amps):,} A" in locator.inner_text()

    return until(agree)


def test_the_views_show_what_the_api_gives(served, page):
    page.goto(served.url)
    rows = panel(page, "Lines").locator("tbody tr")
    expect(rows).to_contain_text(["south-2", "north-1"])
    expect(rows.first).to_contain_text("500 A")
    assert shows_amps(rows.first, served, "south-2")
    expect(panel(page, "Map").locator("circle")).to_have_count(1)
    page.get_by_role("button", name="Line", exact=True).click()
    expect(rows).to_contain_text(["north-1", "south-2"])
    page.get_by_label("Search the lines").fill("SOUTH")
    expect(rows).to_have_count(1)

    rows.get_by_role("link").press("Enter")
    expect(page).to_have_url(f"{served.url}/#/lines/south-2")
    assert shows_amps(panel(page, "Emergency ratings"), served, "south-2")
    expect(panel(page, "Along the route").locator(".textpoint")).to_have_text("b")
    expect(panel(page, "Current and rating")).to_contain_text("Forecast, 98 % sure")
    expect(panel(page, "Weather used")).to_contain_text("20.0 °C")
    expect(panel(page, "Weather used")).to_contain_text("hill3.0 km100 %")
    expect(panel(page, "Temperature")).to_contain_text("Upper bound")
    page.get_by_label("Load in A").fill("3000")
    page.get_by_role("button", name="Calculate").click()
    expect(panel(page, "What if")).to_contain_text("It reaches its limit")


@pytest.mark.parametrize("weather", [BREEZE | {"wind_speed_ms": 12}])
def test_a_line_in_a_gale_says_what_the_overshoot_limit_costs(served, page):
    page.goto(f"{served.url}/#/lines/north-1")
    expect(panel(page, "Emergency ratings")).to_contain_text("The overshoot limit takes")
    expect(panel(page, "Emergency ratings")).to_contain_text("Firm")
    expect(page.locator(".tiles")).to_contain_text("span, if the wind stopped")


def test_names_and_refused_messages_stay_text(served, page):
    feed(served, {"station": "hill", "wind_speed_ms": MARKUP})
    reply = page.goto(f"{served.url}/#/feeds")
    assert "script-src 'self'" in reply.headers["content-security-policy"]
    expect(page.locator("#grid-name")).to_contain_text(MARKUP)
    expect(panel(page, "Refused messages")).to_contain_text("<img src=x")
    expect(panel(page, "Current feeds").locator("tbody tr")).to_contain_text(["300 A", "500 A"])
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_an_operator_signs_in_acknowledges_and_overrides(served, page, tmp_path):
    feed(served, load("north-1", 2500))
    made = spanwatch("token", "create", "desk", "--role", "operate", cwd=tmp_path)
    token = made.stdout.strip()
    until(lambda: served.http.get("/api/v1/grid").status_code == 401)
    served.http.headers["Authorization"] = f"Bearer {token}"
    page.goto(f"{served.url}/#/lines/north-1")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")

    alarm = panel(page, "Active alarms").get_by_role("listitem")
    expect(page).to_have_title(re.compile(r"^\(1\) ■ Over .* on north-1"))
    alarm.get_by_role("button", name="Acknowledge").click()
    until(lambda: all(a["acknowledged_by"] for a in served.get("alarms?kind=over_rating")["items"]))
    seen = {a["kind"]: a["acknowledged_by"] for a in served.get("alarms")["items"]}
    assert seen["over_rating"] == "desk"

    page.get_by_label("Value").fill("400")
    page.get_by_label("Reason").fill(MARKUP)
    page.get_by_role("button", name="Set override").click()
    expect(page.get_by_role("dialog")).to_contain_text("2,500 A would be 2,100 A over the rating")
    assert served.get("overrides")["items"] == []
    page.get_by_role("button", name="Apply, and overload the line").click()
    expect(panel(page, "Overrides")).to_contain_text(f"{MARKUP} (desk)")
    expect(page.locator(".tiles")).to_contain_text(f"Limited by{MARKUP}override by desk")
    until(lambda: served.get("lines/north-1")["rating"]["continuous_a"] == 400)
    page.get_by_role("button", name="End", exact=True).click()
    page.get_by_role("button", name="End it").click()
    expect(panel(page, "Overrides")).to_contain_text("None is in force.")
    until(lambda: served.get("lines/north-1")["rating"]["basis"] == "dynamic")


def test_stale_ratings_and_a_lost_service_are_announced(served, page):
    def expire(route):
        body = route.fetch().json()
        for row in body["items"]:
            row |= {"valid_until": None, "quality": "cycles_stopped"}
        route.fulfill(json=body)

    page.route("**/api/v1/ratings*", expire)
    page.goto(served.url)
    expect(page.locator("#banner")).to_contain_text("STALE")
    page.unroute_all()
    expect(page.locator("#banner")).to_be_hidden()
    served.process.terminate()
    expect(page.locator("#banner")).to_contain_text("The service cannot be reached.")
    page.goto("about:blank")
    page.complaints[:] = [text for text in page.complaints if "net::ERR_" not in text]

"""The report, in a real browser."""

import json
import re

import pytest

import feeds
import fleets
from tbi_graph import find_bottlenecks, list_stops, write_report
from tbi_loaders import load_gps, load_roads

HOSTILE = "</script><img src=x onerror=console.error(1)>{{js}}"
VIEWS = ["Bottlenecks", "Through the day", "Propagation", "Cascades", "Hot spots", "Two models", "Data"]
DRAWN = "() => mainMap.map.loaded() && mainMap.map.queryRenderedFeatures({layers: ['edges', 'dots']}).length"


@pytest.fixture(scope="module")
def report(neo4j, city, tmp_path_factory):
    folder, roads = tmp_path_factory.mktemp("report"), json.loads(city.roads.read_text())
    for feature in roads["features"]:
        if feature["properties"]["id"] in city.bottlenecks + city.incidents:
            feature["properties"]["name"] = HOSTILE
    (folder / "roads.json").write_text(json.dumps(roads))
    load_roads(folder / "roads.json", workspace=folder)
    load_gps(city.gps, workspace=folder)
    find_bottlenecks(workspace=folder, start="07:30", k=3)
    write_report(folder / "report.html", workspace=folder, title=HOSTILE)
    return folder / "report.html"


@pytest.fixture
def visit(chromium):
    """Open a report, and afterwards check that it logged no error and asked the network for nothing."""
    context, problems = chromium.new_context(offline=True), []

    def open_page(path, width=1300):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 850})
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "blob:", "data:")) or problems.append(request.url),
        )
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert problems == []


def test_selecting_a_bottleneck_shows_its_queue_and_its_diagram(visit, report):
    page = visit(report)
    page.wait_for_function(DRAWN)
    page.locator("#panel tbody tr").nth(1).click()
    assert page.locator("#detail h3").inner_text().startswith(f"2. {HOSTILE}")
    assert page.locator("#diagram rect").count() > 100
    page.wait_for_function(
        "() => mainMap.map.getCenter().distanceTo(maplibregl.LngLat.convert(DATA.bottlenecks.bottlenecks[1])) < 300"
    )
    assert page.locator("h1").inner_text() == HOSTILE
    assert page.locator("img").count() == 0


def test_the_slider_moves_the_congestion(visit, report):
    page, jammed = (
        visit(report),
        "() => mainMap.map.queryRenderedFeatures().some((f) => f.properties.colour === SPEEDS[0].colour)",
    )
    page.get_by_role("tab", name="Through the day").click()
    page.wait_for_function(jammed)
    page.locator("#slider").fill("1")
    assert page.locator("#now").inner_text() == "07:05"
    page.wait_for_function(f"() => mainMap.map.loaded() && !({jammed})()")


@pytest.mark.parametrize("width", [1300, 380])
def test_every_view_draws_and_fits(visit, report, width):
    page = visit(report, width)
    for view in VIEWS:
        page.get_by_role("tab", name=view).click()
        page.wait_for_function(DRAWN)
        assert page.locator("#legend span").count() >= 3
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if page.locator("#panel tr[tabindex]").count():
            page.locator("#panel tr[tabindex]").last.click()


def test_a_report_on_too_little_data_says_so(visit, fresh, town, tbi):
    workspace = fresh()
    output = tbi("run", "--roads", town.roads, "--gps", min(town.gps.iterdir()), "--workspace", workspace)
    assert "No cascades: To know what is normal" in output.err
    page = visit(workspace / "report.html")
    for view in VIEWS:
        page.get_by_role("tab", name=view).click()
    page.get_by_role("tab", name="Cascades").click()
    assert "at least 2 other" in page.locator("#panel").inner_text()


def test_a_bus_fleet_shows_the_places_that_were_set_aside(visit, neo4j, tmp_path):
    workspace = fleets.load(tmp_path / "buses", fleets.fleet())
    write_report(tmp_path / "report.html", workspace=workspace)
    page = visit(tmp_path / "report.html")
    page.get_by_role("tab", name="Service stops").click()
    page.wait_for_function(DRAWN)
    assert page.locator("#panel tbody tr").count() == len(list_stops(workspace=workspace)) > 0


def test_a_speed_feed_has_every_view_that_needs_no_vehicles(visit, neo4j, tmp_path):
    write_report(tmp_path / "report.html", workspace=feeds.load(tmp_path / "feed"))
    page = visit(tmp_path / "report.html")
    assert "costs each vehicle 270 s" in page.locator("#summary").inner_text()
    for view in ["Bottlenecks", "Through the day", "Propagation", "Cascades", "Data"]:
        page.get_by_role("tab", name=view).click()
        page.wait_for_function(DRAWN)
        assert not re.search("probe|undefined|null|NaN", page.locator("#panel").inner_text())
    assert page.get_by_role("tab", name="Two models").count() == 0

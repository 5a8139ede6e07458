"""The report, in a real browser."""

import json
import re

import pandas as pd
import pytest

import feeds
import fleets
from tbi_graph import find_bottlenecks, find_cascades, find_corridor, find_patterns, list_stops, write_report
from tbi_graph.report.choice import choose_ranking, choose_runs
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads

HOSTILE = "</script><img src=x onerror=console.error(1)>{{js}}"
VIEWS = [
    "Bottlenecks",
    "Whole day",
    "Through the day",
    "Junctions",
    "Propagation",
    "Cascades",
    "Hot spots",
    "Two models",
    "Data",
]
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
    find_corridor(road="Avenue 2", save=HOSTILE, workspace=folder)
    find_corridor(road="Avenue 3", direction="N", workspace=folder)
    write_report(folder / "report.html", workspace=folder, title=HOSTILE)
    return folder / "report.html"


@pytest.fixture
def visit(chromium):
    """Open a report, and afterwards check that it logged no error and asked the network for nothing."""
    context, problems = chromium.new_context(offline=True), []

    def open_page(path, width=1300, link=""):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 850})
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "blob:", "data:")) or problems.append(request.url),
        )
        page.goto(path.as_uri() + link)
        return page

    yield open_page
    context.close()
    assert problems == []


def test_selecting_a_bottleneck_shows_its_queue_and_its_diagram(visit, report):
    page = visit(report)
    page.wait_for_function(DRAWN)
    page.locator("#panel tbody tr").nth(1).click()
    assert page.locator("#detail h3").inner_text().startswith(f"2. {HOSTILE}")
    assert page.locator(".diagram rect").count() > 10
    assert page.locator('.pin[aria-pressed="true"]').inner_text() == "2"
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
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
    for view in [*VIEWS, "Corridors"]:
        page.get_by_role("tab", name=view).click()
        page.wait_for_function(DRAWN)
        assert page.locator("#legend div:first-child span").count() >= 3
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if page.locator("#panel tr[tabindex]").count():
            page.locator("#panel tr[tabindex]").last.click()


def test_each_part_of_the_day_has_its_ranking_and_the_causes_are_added_up(visit, report):
    page = visit(report, link="#view=whole-day")
    assert page.locator(".choices button").all_inner_texts() == ["Overall", "Morning peak"]
    assert page.locator("#panel tbody tr").count() == 3
    page.get_by_role("button", name="Morning peak").click()
    page.wait_for_function(DRAWN)
    assert "06:00 to 10:00" in page.locator("#panel").inner_text()
    page.go_back()
    page.get_by_role("link", name="its page").click()
    assert "Morning peak, 06:00 to 10:00" in page.locator("article").inner_text()


def test_each_corridor_has_a_contour_with_its_cross_streets(visit, report):
    page = visit(report, link="#view=corridors")
    assert page.locator("#panel h2").inner_text() == HOSTILE
    page.get_by_role("button", name="Avenue 3 N").click()
    assert page.locator("#panel h2").inner_text().startswith("Avenue 3 N")
    assert page.locator(".contour g rect").count() >= 9
    assert "Street 5" in page.locator(".contour .cross").all_text_contents()


def test_a_day_of_the_calendar_opens_its_events(visit, report, city):
    page = visit(report, link=f"#view=cascades&date={city.dates[1]}")
    assert page.locator("#calendar button").count() == len(city.dates)
    assert page.locator("#day").inner_text().endswith("3 March 2026")
    assert page.locator("#panel tr[tabindex]").count() == 0
    page.locator(f'[data-date="{city.dates[-1]}"]').click()
    page.wait_for_function(DRAWN)
    assert page.locator("#detail h3").inner_text().startswith(f"1. {HOSTILE}")


def test_the_map_has_names_classes_and_directions(visit, report):
    page = visit(report, link="#row=1")
    for layer in ("labels", "edges arrows", "roads arrows"):
        page.wait_for_function(
            f"() => mainMap.map.loaded() && mainMap.map.queryRenderedFeatures({{layers: ['{layer}']}}).length"
        )
    assert "local street" in page.locator("#legend .classes").inner_text()


def test_a_click_selects_the_direction_on_that_side_of_the_road(visit, report, city):
    page = visit(report, link="#row=1")
    page.wait_for_function(f"() => ({DRAWN})() && !mainMap.map.isMoving()")
    x, y, head = page.evaluate("""() => {
        const head = DATA.bottlenecks.bottlenecks[0].edge_id;
        const [from, to] = LINES[ROW_OF.get(head)].slice(-2).map((at) => mainMap.map.project(at));
        const beside = from.add(to).div(2).add(to.sub(from).unit().perp().mult(3));
        return [beside.x, beside.y, head];
    }""")
    page.locator("#map canvas").click(position={"x": x, "y": y})
    card = page.locator("#road").inner_text()
    assert re.search(rf"\d+ vehicles in all. Edge {head}\.", card)
    assert "07:30 to 08:30: it heads the queue of" in card
    assert page.locator("#profile circle").count() > 10
    assert visit(report, link="#" + page.url.partition("#")[2]).locator("#road").inner_text() == card


def test_a_street_is_found_by_its_name(visit, report):
    page = visit(report)
    page.locator("#search").fill("nowhere")
    assert page.locator("#matches").inner_text() == "No road has that name."
    page.locator("#search").fill("4 aVENue")
    page.locator("#search").press("Enter")
    assert page.locator("#road h3").inner_text().startswith("Avenue 4")


@pytest.mark.parametrize("width", [1300, 380])
def test_each_bottleneck_has_a_page_that_prints_on_one_sheet(visit, report, width):
    page = visit(report, width)
    page.get_by_role("link", name="Open its page").click()
    assert re.match(r"On 5 of 5 observed days, \S+ traffic queues", page.locator(".lead").inner_text())
    assert page.locator(".trend .day").count() == 5
    assert page.locator(".locator .street").count() > 1
    assert page.locator(".diagram .cross").count() > 1
    assert "How sure we are: well supported" in page.locator("article").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("link", name="All 3").click()
    page.locator("article").nth(2).wait_for()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 3
    assert page.locator("img").count() == 0


def test_miles_are_shown_in_every_view_once_chosen(visit, report):
    page = visit(report)
    queue_m = page.evaluate("DATA.bottlenecks.bottlenecks[0].queue_m")
    page.get_by_role("button", name="Show miles").click()
    assert f"{queue_m / 1609.344:.2f}\xa0mi" in page.locator("#summary").inner_text()
    for view in VIEWS:
        page.get_by_role("tab", name=view).click()
        assert not re.search(
            r"\d\s(m|km)\b", page.locator("#summary").inner_text() + page.locator("#panel").inner_text()
        )


def test_a_repeated_report_moves_on_to_the_newest_day(fresh, inbox, town, tmp_path):
    def days_shown():
        write_report(tmp_path / "report.html", workspace=workspace)
        data = json.loads(re.search(r'application/json">(.*?)</script>', (tmp_path / "report.html").read_text())[1])
        return data["cascades"]["parameters"]["date"], data["hotspots"]["time"][:10]

    load_gps(inbox, workspace=(workspace := fresh()))
    assert days_shown() == (town.dates[-1],) * 2
    later = pd.read_csv(max(inbox.iterdir()))
    load_gps(later.assign(timestamp=pd.to_datetime(later["timestamp"]) + pd.Timedelta(days=1)), workspace=workspace)
    assert days_shown() == ("2026-03-05",) * 2
    find_cascades(town.dates[0], workspace=workspace)
    assert days_shown() == (town.dates[0], "2026-03-05")


def test_a_stale_ranking_keeps_its_limits_and_the_side_of_the_road(visit, neo4j, city, tmp_path):
    *earlier, latest = sorted(city.gps.iterdir())
    load_roads(city.roads, workspace=(workspace := tmp_path / "city"))
    load_gps(earlier, workspace=workspace)
    worst = find_bottlenecks(workspace=workspace).rows()[0]["edge_id"]
    find_bottlenecks(workspace=workspace, exclude=[worst], budget=2, congestion_ratio=2.5)
    find_patterns(workspace=workspace, drive_on="left")
    load_gps(latest, workspace=workspace)
    write_report(tmp_path / "report.html", workspace=workspace)

    page = visit(tmp_path / "report.html")
    ranking, whole_day = page.evaluate("[DATA.bottlenecks, DATA.whole_day.parameters]")
    assert len(ranking["parameters"]["dates"]) == len(city.dates)
    assert worst not in [row["edge_id"] for row in ranking["bottlenecks"]]
    assert (whole_day["k"], whole_day["congestion_ratio"]) == (10, 2.5)
    assert "a budget of 2 and 1 road(s) ruled out" in page.locator("#summary").inner_text()
    assert page.evaluate("DATA.drive_on") == "left"


def test_a_page_says_usually_only_of_a_queue_that_several_days_show(visit, report):
    page = visit(report, link="#view=page&row=1")
    assert page.locator(".verdict").inner_text() == "well supported"
    assert "usually" in page.locator(".lead").inner_text()
    for change in (
        "run.bad_days[0] = null; run.bottlenecks[0].days_observed = 2",
        "run.bad_days[0] = { date: '2026-03-02', share: 0.9 }; run.bottlenecks[0].days_observed = 5",
    ):
        page.evaluate(f"(() => {{ const run = DATA.bottlenecks; {change}; showLinkedView(); }})()")
        assert "usually" not in page.locator(".lead").inner_text()
    assert "holds 90% of its delay" in page.locator("article").inner_text()


def test_every_view_takes_the_holidays_of_the_ranking(loaded, city):
    find_cascades(workspace=loaded)
    find_patterns(workspace=loaded)
    ranking = find_bottlenecks(workspace=loaded, holidays=[city.dates[0]], resamples=0)
    shown, _ = choose_runs(Workspace(loaded), [ranking], choose_ranking(Workspace(loaded), [ranking]))
    assert [shown[name].parameters["holidays"] for name in ("spread", "patterns", "cascades")] == 3 * [[city.dates[0]]]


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
    assert "costs each vehicle 270 seconds" in page.locator("#summary").inner_text()
    for view in ["Bottlenecks", "Whole day", "Through the day", "Propagation", "Cascades", "Data"]:
        page.get_by_role("tab", name=view).click()
        page.wait_for_function(DRAWN)
        assert not re.search("probe|undefined|null|NaN", page.locator("#panel").inner_text())
    assert page.get_by_role("tab", name="Two models").count() == 0


@pytest.mark.parametrize("width", [1300, 390])
def test_a_junction_has_a_page_with_its_movements_and_its_folded_paths(visit, report, width):
    page = visit(report, width, "#view=junctions")
    rank = page.evaluate("DATA.junctions.junctions.find((row) => row.cycle_s).rank")
    page.locator("#panel tbody tr").nth(rank - 1).click()
    page.locator("#detail a").click()
    page.wait_for_selector("article.junction")
    assert "the cycle is 40 s" in page.locator("article").inner_text()
    assert page.locator("article polygon").count() >= 4
    assert page.locator("article polyline").count() >= 60
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

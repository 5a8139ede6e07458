"""The report of a simulated city, in a real browser."""

import json
import re

import pytest

from pages import DRAWN, ROWS, STILL, check_every_view, search, text
from tbi_graph import find_bottlenecks, find_corridor, find_junctions, find_measures, write_report
from tbi_loaders import load_gps, load_roads

HOSTILE = "</script><img src=x onerror=console.error(1)>{{js}}"
QUESTIONS = [
    "What causes delay?",
    "When is it slow?",
    "Which junctions?",
    "How long do trips take?",
    "How does it spread?",
    "What went wrong?",
    "Where next?",
    "Data and methods",
]
PHONE = 380


@pytest.fixture(scope="module")
def report(neo4j, city, tmp_path_factory):
    folder, roads = tmp_path_factory.mktemp("report"), json.loads(city.roads.read_text())
    for feature in roads["features"]:
        if feature["properties"]["id"] in city.bottlenecks[1:] + city.incidents:
            feature["properties"]["name"] = HOSTILE
    (folder / "roads.json").write_text(json.dumps(roads))
    load_roads(folder / "roads.json", workspace=folder)
    load_gps(city.gps, workspace=folder)
    find_bottlenecks(workspace=folder, start="07:30", k=3)
    find_corridor(road="Avenue 2", save=HOSTILE, workspace=folder, start="07:00")
    find_corridor(saved=HOSTILE, workspace=folder, start="08:00")
    find_corridor(road="Avenue 3", direction="N", workspace=folder)
    find_measures(workspace=folder)
    find_junctions(workspace=folder, at=city.bottlenecks[0])
    write_report(folder / "report.html", workspace=folder, title=HOSTILE)
    return folder / "report.html"


def test_every_question_draws_on_the_map(visit, report):
    page = visit(report, with_map=True)
    assert page.get_by_role("tab").all_inner_texts() == QUESTIONS
    for question in QUESTIONS:
        page.get_by_role("tab", name=question).click()
        page.wait_for_function(DRAWN)
        assert page.locator("#legend .key").count() >= 2


@pytest.mark.parametrize("width", [1280, PHONE])
def test_every_view_fits_and_states_its_period(visit, report, width):
    views = check_every_view(visit(report, width=width))
    assert "it tells a dispatcher" in views["view=hot-spots"]
    assert re.search(r"The table has the first 10 of \d+", views["view=hot-spots"])
    assert "LOTTR" in views["view=measures"]
    assert "(CDH)" in views["view=five-rankings"]
    assert "they agree on" in views["view=two-models"]
    assert re.search(r"The table has 30 of the \d+ junctions", views["view=junctions"])  # not the look at one


def test_the_table_says_when_and_how_sure_without_scrolling(visit, report):
    page = visit(report)
    assert {"When", "How sure"} <= set(page.locator("#panel th").all_inner_texts())
    assert re.search(r"07:3\d–08:\d\d\+? firm 5/5 days", text(page, ROWS))
    last = page.locator(ROWS).last.bounding_box()
    assert last["y"] + last["height"] < page.locator("footer").bounding_box()["y"] < 800
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_each_headline_has_its_period_and_none_adds_up_savings(visit, report):
    page = visit(report)
    cards = page.locator("#summary li").all_inner_texts()
    assert [card.splitlines()[1].partition(",")[0] for card in cards] == ["07:30 to 08:30"] * 2 + ["All day"]
    assert not re.search("[Ss]av(e|ing)", "".join(cards))
    assert "must not be added" in text(page)


def test_selecting_a_bottleneck_shows_its_queue_and_its_diagram(visit, report):
    page = visit(report, with_map=True)
    page.locator(ROWS).nth(1).click()
    assert page.locator("#detail .diagram rect").count() > 10
    assert page.locator('.pin[aria-pressed="true"]').inner_text() == "2"
    page.wait_for_function(f"""() => ({STILL})() && map.getZoom() > 15
        && map.queryRenderedFeatures({{layers: ['selected arrows']}}).length""")
    for layer in ("labels", "roads arrows"):
        assert page.evaluate(f"map.queryRenderedFeatures({{layers: ['{layer}']}}).length")
    assert "local street" in text(page, "#legend .classes")
    assert page.locator("h1").inner_text() == HOSTILE


def test_the_slider_moves_the_congestion(visit, report):
    page = visit(report, "view=through-the-day", with_map=True)
    jammed = "() => map.queryRenderedFeatures().some((f) => f.properties.colour === '#2d0b4e')"
    page.wait_for_function(jammed)
    page.locator("#slider").fill("1")
    page.wait_for_function(f"() => map.loaded() && !({jammed})()")
    page.reload()
    assert page.locator("#now").inner_text() == "07:05"


def test_the_week_leads_to_each_parts_ranking_and_pages(visit, report):
    page = visit(report, "view=whole-day&row=1")
    assert page.locator(".choices button").all_inner_texts() == ["07:30 to 08:30", "The whole week", "Morning peak"]
    page.get_by_role("button", name="Morning peak").click()
    assert "06:00 to 10:00" in text(page, ".period")
    page.go_back()
    page.get_by_role("link", name="its page").click()
    assert "in the morning peak. 06:00 to 10:00" in text(page, "article")


def test_a_corridor_has_a_contour_for_each_of_its_periods(visit, report):
    page = visit(report, "view=corridors")
    assert [choice.count(HOSTILE) for choice in page.locator(".choices button").all_inner_texts()] == [1, 1, 0, 0]
    page.get_by_role("button", name="Avenue 3 N").click()
    assert page.locator(".contour g rect").count() >= 9
    assert "Street 5" in page.locator(".contour .cross").all_text_contents()


def test_a_day_of_the_calendar_opens_its_events(visit, report, city):
    page = visit(report, f"view=cascades&date={city.dates[1]}")
    assert page.locator("#calendar button").count() == len(city.dates)
    assert text(page, "#panel h3") == "Tuesday 3 March 2026, all day"
    assert page.locator(ROWS).count() == 0
    page.locator("#calendar button").last.click()
    assert HOSTILE in text(page, ROWS)


def test_a_click_selects_the_direction_on_that_side_of_the_road(visit, report):
    page = visit(report, "row=1", with_map=True)
    page.wait_for_function(STILL)
    x, y, head = page.evaluate("""() => {
        const head = DATA.rankings[0].queues[0].head;
        const [from, to] = LINES[ROW_OF.get(head)].slice(-2).map((at) => map.project(at));
        const beside = from.add(to).div(2).add(to.sub(from).unit().perp().mult(3));
        return [beside.x, beside.y, head];
    }""")
    page.locator("#map canvas").click(position={"x": x, "y": y})
    card = text(page, "#road")
    assert re.search(rf"Edge {head}, .* probe vehicles, on 5 of the 5 days", card)
    assert re.search(r"07:30 to 08:30, [^:]* Bottleneck: .* \(rank 1\)", card)
    assert page.locator("#profile circle").count() > 10
    page.reload()
    assert text(page, "#road") == card


def test_a_street_is_found_whole_and_a_place_by_the_reports_own_words(visit, report, city):
    page = visit(report)
    named = page.evaluate("(id) => DATA.rankings[0].queues.find((own) => own.head === id).name", city.bottlenecks[0])
    street, _, rest = named.partition(" at ")
    assert search(page, "nowhere") == []
    assert text(page, "#matches") == "No road has that name."
    assert search(page, "4 aVENue")[0] == "Avenue 4"
    assert search(page, "Avenue 1")[0] == "Avenue 1"
    assert "Avenue 10" in search(page, "Avenue 1") + search(page, "Avenue 10")
    assert {"Street 1 at Avenue 2, E", "Street 1 at Avenue 2, W"} <= set(search(page, "street 1 and avenue 2"))
    assert named in search(page, f"{street} at {rest.partition(',')[0]}")
    assert search(page, named)[0] == named
    page.locator("#search").press("Enter")
    assert f"Edge {city.bottlenecks[0]}," in text(page, "#road")

    search(page, f"{rest.partition(',')[0]} at {street}")
    page.locator("#search").press("Enter")
    assert re.search(rf"(Bottleneck|On another approach to its junction): {named}", text(page, "#road"))
    assert "It leads into" in text(page, "#road")

    search(page, street)
    page.locator("#search").press("Enter")
    page.reload()
    assert text(page, "#road h3") == street
    assert f"Bottleneck: {named}" in text(page, "#road")


@pytest.mark.parametrize("width", [1280, PHONE])
def test_each_bottleneck_has_a_page_that_prints_on_one_sheet(visit, report, width):
    page = visit(report, "row=1", width)
    page.get_by_role("link", name="Open its page").click()
    assert re.match(r"On 5 of 5 observed days, \S+ traffic queues .* usually from", text(page, ".lead"))
    assert re.search(r"It moves at \d+ km/h there, against \d+ km/h", text(page, ".lead"))
    assert re.search(r"under \d+ km/h \(15%\)", text(page, "article"))
    assert page.locator(".trend .day").count() == 5
    assert page.locator(".locator .street").count() > 1
    assert "How sure we are: firm" in text(page, "article")
    page.get_by_role("link", name="All 3").click()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 3


def test_the_units_and_the_selection_survive_a_link_a_reload_and_back(visit, report):
    page = visit(report)
    page.locator(ROWS).nth(1).click()
    page.get_by_role("tab", name="Which junctions?").click()
    page.get_by_role("button", name="Show miles").click()
    page.go_back()
    page.wait_for_url(re.compile("row=2.*units=miles"))
    for same in (page, visit(report, page.url.partition("#")[2])):
        same.reload()
        assert same.locator('tr[aria-selected="true"] td').first.inner_text() == "2"
        assert re.search(r"reaches 0\.\d\d mi", text(same, "#summary"))
    for address, words in check_every_view(visit(report, "units=miles")).items():
        assert not re.search(r"\d\s(m|km|km/h)\b", words), address


def test_a_link_to_something_absent_says_so(visit, report):
    page = visit(report)
    for link, lacking in {
        "view=nowhere": "view nowhere",
        "view=cascades&date=1999-01-01": "date 1999-01-01",
        "view=page&rank=9": "rank 9",
        "view=corridors&corridor=Main+%25": "corridor Main %",
        "row=9": "row 9",
        "road=e-1": "edge e-1",
        "street=Elm": "Elm",
        "view=through-the-day&time=23:00": "the time 23:00",
    }.items():
        page.goto(f"{report.as_uri()}#{link}")
        page.locator("#absent", has_text=lacking).wait_for()
    page.goto(f"{report.as_uri()}#view=cascades&date=2001-01-01")
    page.locator("#absent", has_text="does not have: date 2001-01-01.").wait_for()
    page.get_by_role("tab", name="Where next?").click()
    assert not page.locator("#absent").is_visible()


def test_on_a_phone_a_tapped_rows_map_is_in_view(visit, report):
    page = visit(report, "view=junctions", PHONE)
    page.locator(ROWS).last.click()
    shown, row = (page.locator(own).bounding_box() for own in ("#maps", 'tr[aria-selected="true"]'))
    assert shown["y"] == 0
    assert shown["height"] <= row["y"] + 1 < 800 - row["height"]


def test_the_keyboard_selects_and_keeps_its_place(visit, report):
    page = visit(report, with_map=True)

    def press(control, *keys):
        control.focus()
        for key in keys:
            page.keyboard.press(key)
        return " ".join(page.evaluate("document.activeElement.innerText").split())

    assert press(page.locator(ROWS).first, "ArrowDown", " ").startswith("2 ")
    assert "row=2" in page.url
    assert press(page.get_by_role("button", name=re.compile(r"^3: .+, [NESW]+$")), " ") == "3"
    assert "row=3" in page.url
    assert press(page.get_by_role("link", name="Open its page"), "Enter") == text(page, "article h2")
    assert press(page.get_by_role("link", name="Previous"), "Enter") == "Previous"
    assert press(page.get_by_role("tab", name="What went wrong?"), " ") == "What went wrong?"
    assert press(page.locator("#calendar button").first, " ") == "2"
    assert "date=2026-03-02" in page.url


def test_a_junction_has_a_page_with_its_movements_and_its_folded_paths(visit, report):
    page = visit(report, "view=junctions")
    rank = page.evaluate("""() => DATA.views.find((view) => JSON.stringify(view).includes('"folded","number"'))
        .address.split("=").at(-1)""")
    page.locator(ROWS).nth(int(rank) - 1).click()
    page.locator("#detail a").click()
    assert "the cycle is 40 s" in text(page, "article")
    assert page.locator("article polygon").count() >= 4
    assert page.locator("article polyline").count() >= 60

"""What the tests of the report ask of an open page."""

import re

DRAWN = "() => map.loaded() && map.queryRenderedFeatures({layers: ['view lines', 'view dots']}).length"
STILL = f"() => ({DRAWN})() && !map.isMoving()"
ROWS = "#panel tr[tabindex]"


def text(page, selector="#panel"):
    """The words in an element, with every kind of space made plain."""
    return " ".join(page.locator(selector).first.inner_text().split())


def search(page, words):
    """Type into the search, and return what it lists."""
    page.locator("#search").fill(words)
    return page.locator("#matches button").all_inner_texts()


def check_every_view(page):
    """Show each view with its first row selected. None may overflow, lack its period, or show a missing value."""
    views = page.evaluate("""() => DATA.views.map(({ address }) => {
        go(address);
        document.querySelector("#panel tr[tabindex]")?.click();
        const [panel, whole] = [document.getElementById("panel"), document.documentElement];
        const hasNoAnswer = [...panel.querySelectorAll("#view > :not(h2, .note, .choices)")].length === 0;
        const fits = panel.scrollWidth <= panel.clientWidth && whole.scrollWidth <= innerWidth;
        return [address, panel.innerText, fits, document.getElementById("absent").hidden, hasNoAnswer];
    })""")
    for address, words, fits, is_there, has_no_answer in views:
        assert fits, address
        assert is_there, address
        assert not re.search(r"\b(undefined|null|None(?! that| of)|NaN|nan|object)\b", words), address
        assert re.search(r"\b(Mar|March) 2026", words) or has_no_answer, address
    return {address: words for address, words, *_ in views}

import re
import runpy
from dataclasses import asdict
from pathlib import Path

import tbi_graph
import tbi_loaders
from tbi_graph.queues.parameters import DEFAULTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"].items():
        assert path.read_text(encoding="utf-8") == text, "run docs/generate.py"


def test_every_public_name_is_on_the_api_page_or_that_of_its_analysis():
    pages = [ROOT / f"docs/{name}.md" for name in ("api", *tbi_graph.ANALYSIS_NAMES)]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert [name for name in tbi_graph.__all__ + tbi_loaders.__all__ if f"`{name}" not in text] == []


def test_one_table_has_every_parameter_of_the_queue_model():
    page = (ROOT / "docs/queues.md").read_text(encoding="utf-8")
    listed = {name: float(value) for name, value in re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", page, re.MULTILINE)}
    assert listed == {name: value for name, value in asdict(DEFAULTS).items() if value is not None}
    assert len(listed) <= 25


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / file).exists(), f"{page.name}: {file}"
            headings = (
                re.findall(r"^#+ (.*)", (page.parent / file).read_text(encoding="utf-8"), re.MULTILINE)
                if anchor
                else [""]
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"

"""Neo4j Browser's style sheet and favourite queries."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import quote, urlencode

from tbi_graph.atomic import write_text
from tbi_graph.store.queries import QUERIES

FOLDER = QUERIES / "browser"
_OPENING_QUERY = "02-queues.cypher"
_RULE = re.compile(r"([\w.]+) \{(.*?)\n\}", re.DOTALL)  # selector { body }
_DECLARATION = re.compile(r'([\w-]+): "?(.*?)"?;')  # name: value;


def style_command() -> str:
    """Return the command that applies the style sheet. It is written as JSON, since a semicolon would end it."""
    sheet = (FOLDER / "tbi.grass").read_text()
    styles = {selector: dict(_DECLARATION.findall(body)) for selector, body in _RULE.findall(sheet)}
    return f"style {json.dumps(styles)}"


def opening_url(browser_url: str, bolt_uri: str, dataset: str) -> str:
    """Return an address that fills in the server, the user and a first query. The password is never in it."""
    fields = {
        "dbms": bolt_uri.replace("://", "://neo4j@"),
        "cmd": "edit",
        "arg": favourite(FOLDER / _OPENING_QUERY, dataset),
    }
    return f"{browser_url}?{urlencode(fields, quote_via=quote)}"


def copy_to(folder: Path, dataset: str) -> Path:
    """Put one dataset's favourites and the style sheet in a folder, to drag into Browser, and return that folder."""
    folder.mkdir(exist_ok=True)
    shutil.copyfile(FOLDER / "tbi.grass", folder / "tbi.grass")
    for path in FOLDER.glob("*.cypher"):
        write_text(folder / path.name, favourite(path, dataset))
    return folder


def favourite(path: Path, dataset: str) -> str:
    """Return a query with a dataset's name written in, since Browser would not know `$dataset`."""
    return path.read_text(encoding="utf-8").replace("$dataset", json.dumps(dataset, ensure_ascii=False))

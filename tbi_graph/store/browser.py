"""Neo4j Browser's style sheet and favourite queries."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import quote, urlencode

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


def opening_url(browser_url: str, bolt_uri: str) -> str:
    """Return an address that fills in the server, the user and a first query. The password is never in it."""
    fields = {
        "dbms": bolt_uri.replace("://", "://neo4j@"),
        "cmd": "edit",
        "arg": (FOLDER / _OPENING_QUERY).read_text(),
    }
    return f"{browser_url}?{urlencode(fields, quote_via=quote)}"


def copy_to(folder: Path) -> Path:
    """Copy the files into a folder, from which the user can drag them into Browser, and return that folder."""
    return Path(shutil.copytree(FOLDER, folder, dirs_exist_ok=True, copy_function=shutil.copyfile))

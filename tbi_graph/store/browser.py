"""Neo4j Browser's style sheet and favourite queries."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import quote, urlencode

from tbi_graph.store.queries import QUERIES

FOLDER = QUERIES / "browser"
_OPENING_QUERY = "02-queues.cypher"


def style_command() -> str:
    """The command that applies the style sheet. It is written as JSON, since a semicolon would end it."""
    rules = re.findall(r"([\w.]+) \{(.*?)\n\}", (FOLDER / "tbi.grass").read_text(), re.DOTALL)
    return "style " + json.dumps(
        {selector: dict(re.findall(r'([\w-]+): "?(.*?)"?;', body)) for selector, body in rules}
    )


def opening_url(browser_url: str, bolt_uri: str) -> str:
    """An address that fills in the server, the user and a first query. The password is never in it."""
    fields = {"dbms": bolt_uri.replace("://", "://neo4j@"), "cmd": "edit", "arg": (FOLDER / _OPENING_QUERY).read_text()}
    return f"{browser_url}?{urlencode(fields, quote_via=quote)}"


def copy_to(folder: Path) -> Path:
    """Put the files where the user can drag them into Browser."""
    return Path(shutil.copytree(FOLDER, folder, dirs_exist_ok=True, copy_function=shutil.copyfile))

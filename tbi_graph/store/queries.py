"""Where the query files are."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A checkout keeps the queries beside the package; a wheel keeps them inside it.
QUERIES = next(folder for folder in (_PACKAGE / "cypher", _PACKAGE.parent / "cypher") if folder.is_dir())


@cache
def query_text(name: str) -> str:
    """Return the text of `cypher/<name>.cypher`."""
    return (QUERIES / f"{name}.cypher").read_text(encoding="utf-8")

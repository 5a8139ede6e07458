"""Fetch Neo4j's jars into the user's cache, each checked against its pinned hash.

Neo4j Community is GPL-3, so it is downloaded on first use and never shipped.
"""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

import platformdirs
from filelock import FileLock

from tbi_graph.atomic import replacing
from tbi_graph.errors import DatabaseError
from tbi_graph.progress import log, report_progress
from tbi_graph.store.server.repository import Repository, chosen_repository

VERSION = "5.26.30"
_DOWNLOADS_AT_ONCE = 6


def pinned() -> dict[str, str]:
    """Return the SHA-256 of every jar, by its path in a Maven repository."""
    sha256_by_path = {}
    for line in files(__package__).joinpath("jars.txt").read_text().splitlines():
        if not line.startswith("#"):
            sha256, path = line.split()
            sha256_by_path[path] = sha256
    return sha256_by_path


def provision() -> Path:
    """Return the folder of Neo4j's jars, after fetching any that is missing or altered."""
    cache = Path(os.environ.get("TBI_CACHE") or platformdirs.user_cache_path("tbi-graph")).resolve()
    folder = cache / f"neo4j-{VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "provision.lock"):
        missing = {path: sha256 for path, sha256 in pinned().items() if _sha256_of(folder / Path(path).name) != sha256}
        if missing:
            log.info("Fetching Neo4j Community %s (about 140 MB, once) into %s", VERSION, folder)
            _fetch_all(missing, folder)
    return folder


def _fetch_all(sha256_by_path: dict[str, str], folder: Path) -> None:
    """Put some jars in `folder`, several at a time. The first failure cancels those that have not begun."""
    repository = chosen_repository()
    pool = ThreadPoolExecutor(_DOWNLOADS_AT_ONCE)
    try:
        downloads = [pool.submit(fetch, repository, path, sha256, folder) for path, sha256 in sha256_by_path.items()]
        for done, download in enumerate(downloads, 1):
            download.result()
            report_progress("Fetching Neo4j", done, len(downloads))
    finally:
        pool.shutdown(cancel_futures=True)


def fetch(repository: Repository, path: str, sha256: str, folder: Path) -> None:
    """Put one jar in `folder`, from the local Maven repository if it is there and sound."""
    local = Path.home() / ".m2" / "repository" / path
    content = local.read_bytes() if _sha256_of(local) == sha256 else repository.download(path)
    found = hashlib.sha256(content).hexdigest()
    if found != sha256:
        raise DatabaseError(
            f"Refused {local.name}: its SHA-256 is {found}, not the pinned {sha256}. "
            "Check the mirror or proxy that served it, or set TBI_MAVEN_MIRROR to another."
        )
    with replacing(folder / local.name) as scratch:
        scratch.write_bytes(content)


def _sha256_of(path: Path) -> str | None:
    """Return a file's SHA-256, or None if there is no such file."""
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None

"""Fingerprints of source code, so that what is cached does not outlive the code that made it."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGITS = 8


@cache
def package_digest(folder: Path = Path(__file__).parent) -> str:
    """Return a few hexadecimal digits that change with any module in a folder: by default, with this library."""
    sources = b"".join(file.read_bytes() for file in sorted(folder.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:_DIGITS]


@cache
def source_digest(module: str) -> str:
    """Return a few hexadecimal digits that change with an imported module's code, or with any that it relies on."""
    package, _, _ = module.partition(".")
    folder = Path(sys.modules[package].__path__[0])
    reached = set()
    waiting = {module}
    while waiting:
        reached |= waiting
        waiting = {other for name in waiting for other in _imported_by(folder, name)} - reached
    sources = "".join(_source_of(folder, name) for name in sorted(reached))
    return hashlib.sha256(sources.encode()).hexdigest()[:_DIGITS]


@cache
def _imported_by(folder: Path, module: str) -> list[str]:
    """Return the modules of the package in `folder` that one of them imports as it loads."""
    imported = []
    for origin, names in _IMPORT.findall(_source_of(folder, module)):
        package, *path = origin.split(".")
        if package != folder.name:
            continue
        if folder.joinpath(*path).is_dir():
            imported += [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
        else:
            imported.append(origin)
    return imported


@cache
def _source_of(folder: Path, module: str) -> str:
    """Return the text of a module of the package in `folder`. A name that is no module has none."""
    _, *path = module.split(".")
    file = folder.joinpath(*path).with_suffix(".py")
    return file.read_text(encoding="utf-8") if file.is_file() else ""

"""A program that was written against a release keeps working. Lines may join surface.txt, but never leave it."""

import os
from pathlib import Path

from released.surface import whole_surface

LISTED = Path(__file__).with_name("surface.txt")


def test_nothing_that_was_released_has_gone(loaded, city, tmp_path):
    released = set(LISTED.read_text(encoding="utf-8").splitlines())
    current = whole_surface(loaded, city, tmp_path)
    assert sorted(released - current) == []
    if os.environ.get("TBI_RECORD_SURFACE"):
        LISTED.write_text("".join(f"{line}\n" for line in sorted(current)), encoding="utf-8")

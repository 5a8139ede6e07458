"""The short fingerprints that name stored files, and show whether something has changed."""

import hashlib


def short_digest(text: str) -> str:
    """Return the first 16 hexadecimal digits of a text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]

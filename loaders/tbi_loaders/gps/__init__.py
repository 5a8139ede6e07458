"""GPS readers."""

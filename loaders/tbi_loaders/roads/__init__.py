"""Road network readers."""

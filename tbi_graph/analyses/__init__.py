"""The analyses. Each is whole in its own folder."""

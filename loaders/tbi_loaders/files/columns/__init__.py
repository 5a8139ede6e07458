"""Which column of a table plays which role, and what its values mean."""

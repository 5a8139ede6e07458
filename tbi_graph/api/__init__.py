"""The public functions: each joins the store to an analysis."""

"""Why a junction is bad, and what would help."""

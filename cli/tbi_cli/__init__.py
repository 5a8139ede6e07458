"""The `tbi` command."""

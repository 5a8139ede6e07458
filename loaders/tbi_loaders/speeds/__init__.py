"""Readers of segment speeds."""

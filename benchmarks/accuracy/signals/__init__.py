"""Signals in SUMO scenarios: whether their timing is found, and whether the advice saves time."""

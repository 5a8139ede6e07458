"""Recurring congestion and how it propagates, after Lee et al. (2011)."""

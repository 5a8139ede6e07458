"""Influence sets and maximum coverage, after Luo et al. (2021)."""

"""Sweeps, tracks, boundaries and comparisons."""

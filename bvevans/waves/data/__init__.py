"""Readers of sampled profiles."""

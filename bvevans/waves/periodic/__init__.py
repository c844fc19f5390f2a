"""Waves that are periodic in x."""

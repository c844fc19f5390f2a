"""Singular ends, one file a kind, and the change of variables that makes them regular."""

"""Equations, compiled and linearised. This is the only importer of SymPy."""

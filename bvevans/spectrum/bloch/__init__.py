"""The spectrum of a periodic system, as curves in the Bloch number."""

"""The eigenvalue problem of a radial wave, one angular mode at a time."""

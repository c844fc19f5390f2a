"""What sweeps and tracks write, and reading it back."""

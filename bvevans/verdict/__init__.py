"""From the spectrum of a wave to a verdict and its evidence."""

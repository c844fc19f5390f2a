"""Waves of balance laws without viscosity: a jump, with a smooth zone or a constant on each side."""

"""From equations to a profile, and from a profile to a System."""

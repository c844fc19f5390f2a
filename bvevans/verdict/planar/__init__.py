"""The verdict on a planar wave, over all its transverse wave numbers."""

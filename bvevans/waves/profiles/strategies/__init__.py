"""Ways from a rough guess to a profile, one file each, and the search that tries them in turn."""

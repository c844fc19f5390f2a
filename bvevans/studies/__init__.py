"""Case files, and the work that is done with them."""

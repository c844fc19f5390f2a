"""Finding a profile: its description, its end states, and collocation."""

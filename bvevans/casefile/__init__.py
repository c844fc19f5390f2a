"""From TOML to a Case, and the bundled cases."""

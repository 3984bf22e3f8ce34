"""TOML recipes. They are data only: nothing in one is imported or evaluated."""

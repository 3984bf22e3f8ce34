"""Run any formulation through time, at once or lazily."""

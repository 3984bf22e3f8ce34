"""One description of a run, from a recipe, a parfile or Python objects."""

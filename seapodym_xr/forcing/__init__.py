"""Ocean fields, made ready for a model."""

"""A complete synthetic run directory, to try the model without any data."""

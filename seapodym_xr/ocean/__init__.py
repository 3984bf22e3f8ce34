"""Forcing: from xarray or DYM files, to the model's cells."""

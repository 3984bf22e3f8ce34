"""Surveys of larvae: densities or classes of density, by date or by season."""

"""Biomass under other fishing, forcing and parameters, and its trends."""

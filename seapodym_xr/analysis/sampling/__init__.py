"""Draws from the posterior of the free parameters."""

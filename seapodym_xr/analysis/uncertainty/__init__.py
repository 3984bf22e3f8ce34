"""Errors of a fit, and checks of it."""

"""Formulations: their laws, parameters and time step."""

"""Laws that any formulation can use."""

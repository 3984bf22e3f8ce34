"""Analyses. They see a cost and its gradient, and do not know which model gives them."""

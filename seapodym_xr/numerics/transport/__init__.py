"""Operators that move fish between cells and cohorts, each with its adjoint."""

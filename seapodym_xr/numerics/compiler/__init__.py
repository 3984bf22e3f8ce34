"""From laws to compiled time steps, and their derivatives."""

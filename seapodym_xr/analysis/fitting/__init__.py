"""The search for the least cost, and its result."""

"""Catch, effort and length data: where they lie, what the fisheries take, and what scenarios do to them."""

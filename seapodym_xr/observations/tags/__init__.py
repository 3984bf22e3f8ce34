"""Conventional tags: their records, the likelihood given recapture, and the C++ programs' costs by box."""

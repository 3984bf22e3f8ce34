"""Gear, records and likelihoods, for any model."""

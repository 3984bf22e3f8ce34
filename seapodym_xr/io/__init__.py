"""Readers and writers. Only this room touches files."""

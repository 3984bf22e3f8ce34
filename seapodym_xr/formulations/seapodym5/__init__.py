"""SEAPODYM 5: only what differs from ``seapodym4``."""

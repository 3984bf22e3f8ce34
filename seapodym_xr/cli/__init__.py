"""The ``seapodym-xr`` command."""

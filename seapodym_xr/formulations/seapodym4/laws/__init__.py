"""The equations of SEAPODYM 4.1."""

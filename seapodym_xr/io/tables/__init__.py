"""SEAPODYM's own text tables, and others of that plain kind."""

"""SEAPODYM 4 run directories: the XML parfile and the files that it names."""

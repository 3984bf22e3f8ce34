"""SEAPODYM run directories, of version 4 or 2.0: the XML parfile and the files that it names."""

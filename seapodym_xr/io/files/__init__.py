"""Find, read and safely write files of any kind."""

"""The output files of the C++ program, under their old names and in their old layouts."""

"""What the C++ program does to catch records for other steps, for zones and for protected areas."""

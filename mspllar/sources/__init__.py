"""Example data, users' files, FRED, transforms and alignment."""

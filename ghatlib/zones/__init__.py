"""A zone's counts, names and provinces."""

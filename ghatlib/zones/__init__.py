"""This package holds a zone's counts, and the names of zones and provinces."""

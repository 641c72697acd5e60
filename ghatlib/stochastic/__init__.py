"""Whole people: random counts, realisations and times to extinction."""

"""Sampling posteriors and comparing variants. Nothing here knows of files."""

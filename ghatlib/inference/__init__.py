"""This package samples posteriors and compares variants. Nothing here knows of files."""

"""This package is the application around the library: its files, workers and pages."""

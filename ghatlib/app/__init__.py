"""This package is the application around the library: its files, workers and pages."""

from ghatlib.app import texts  # noqa: F401  (which adds its messages to the library's)

"""The application around the library: files, workers and pages."""

from ghatlib.app import texts  # noqa: F401  (which adds its messages to the library's)

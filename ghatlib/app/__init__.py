"""The application around the library: files, workers and pages."""

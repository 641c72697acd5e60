"""This package runs the work on many zones, sharing it among many workers."""

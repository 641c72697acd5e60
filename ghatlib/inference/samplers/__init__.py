"""This package samples any ``Target``. Nothing here knows the model."""

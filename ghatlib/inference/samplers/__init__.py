"""Samplers of any ``Target``. Nothing here knows the model."""

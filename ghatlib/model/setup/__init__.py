"""The model set up for one zone: its years, its limits, and ``Model``."""

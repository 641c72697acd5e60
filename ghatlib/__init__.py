"""Fit and project transmission models of gambiense sleeping sickness, zone by zone."""

import lazy_loader

from ghatlib import aliases

__version__ = "0.1.0"

# The names in __init__.pyi are imported on first use, so a command loads only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
aliases.install()

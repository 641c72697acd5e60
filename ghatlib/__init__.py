"""Fit and project transmission models of gambiense sleeping sickness, zone by zone."""

import os
import sys

# `python -m ghatlib` looks for modules in the current folder first, which may be someone else's.
if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("ghatlib", "-mghatlib"):
    sys.path[:] = [
        entry
        for entry in sys.path
        if entry != os.getcwd() or os.path.join(entry, "ghatlib") in __path__  # noqa: PTH109, PTH118
    ]

import lazy_loader

from ghatlib import aliases

__version__ = "0.1.0"

# The names in __init__.pyi are imported on first use, so a command loads only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
aliases.install()

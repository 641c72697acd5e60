"""Decorators for compiled code, with a cache that is never stale and needs no writable install."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_INSTALL_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (ghatlib[\w.]*) import", re.MULTILINE)


def inlined(function: Function) -> Function:
    """Make a function usable inside compiled code, at no cost, and leave it callable in Python."""
    return register_jitable(forceinline=True, error_model="numpy")(function)


def subroutine(function: Function) -> Function:
    """Like ``inlined``, for a function too large to copy into each of its callers."""
    return register_jitable(error_model="numpy")(function)


def compiled(function: Function) -> Function:
    """Compile an entry point on first use, and keep the machine code between runs."""
    folder = _cache_folder(function.__module__)
    default_folder = numba.config.CACHE_DIR
    # numba reads this setting once, when a function is decorated.
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(cache=folder is not None, error_model="numpy", nogil=True)(function)
    finally:
        numba.config.CACHE_DIR = default_folder


def source_digest(module: str, root: Path = _INSTALL_ROOT) -> str:
    """A hash of a module and all of ours that it imports; numba itself watches only one file."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = root.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.exists():
            sources[name] = path.read_text(encoding="utf-8")
            waiting += _OWN_IMPORT.findall(sources[name])
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def _cache_folder(module: str) -> Path | None:
    if not module.startswith("ghatlib."):
        return None
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        base = Path(chosen, "ghatlib") if chosen else user_cache_path("ghatlib", appauthor=False)
        folder = base / source_digest(module)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder

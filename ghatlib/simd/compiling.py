"""Compile code with numba, using an optional cache that is never stale and repairs itself."""

import hashlib
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import register_jitable
from platformdirs import user_cache_path

from ghatlib.simd import elementary  # noqa: F401  (it teaches numba to use NumPy's on lanes)
from ghatlib.simd.plain import Function, register_with

_INSTALL_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (ghatlib[\w.]*) import ([\w, ]*)", re.MULTILINE)

register_with(register_jitable)


def compiled(function: Function) -> Function:
    """Compile an entry point on first use, and keep the machine code between runs."""
    dispatcher = numba.njit(error_model="numpy", nogil=True)(function)
    if folder := _cache_folder(function.__module__):
        dispatcher._cache = _Cache(folder, function.__qualname__)
    return dispatcher


class _Cache(NullCache):
    """This cache has a checksummed file for each signature and processor. Any fault is a miss.

    numba's own cache fails for good once a file is cut short, and its test of whether it may
    write can spin for hours on Windows.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, packed = content[:32], content[32:]
            if checksum == hashlib.sha256(packed).digest():
                stored, parts = pickle.loads(packed)
                if stored == signature:  # two types may print alike
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        packed = dumps((signature, result._reduce()))
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(packed).digest() + packed)
                partial.replace(self._path(signature, result.codegen))
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()  # the system, the model and its instruction sets
        versions = (sys.implementation.cache_tag, numba.__version__, np.__version__)
        key = hashlib.sha256(repr((str(signature), processor, versions)).encode()).hexdigest()
        return self._folder / f"{self._name}-{key[:16]}.nbc"


def source_digest(module: str, root: Path = _INSTALL_ROOT) -> str:
    """Return a hash of a module and all of ours that it imports; numba watches only one file."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = root.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.exists():
            sources[name] = path.read_text(encoding="utf-8")
            for package, names in _OWN_IMPORT.findall(sources[name]):  # which may be modules
                waiting += [package, *(f"{package}.{k}" for k in re.findall(r"\w+", names))]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


def is_yet_to_cache(module: str) -> bool:
    """Return whether there is a cache and none of this module's compiled code is in it yet."""
    folder = _cache_folder(module)
    return folder is not None and not os.access(folder, os.F_OK)


@cache
def _cache_folder(module: str) -> Path | None:
    if not module.startswith("ghatlib."):
        return None
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        base = Path(chosen, "ghatlib") if chosen else user_cache_path("ghatlib", appauthor=False)
        return base.absolute() / source_digest(module)
    except (OSError, RuntimeError):  # such as no home folder
        return None

"""Key random streams by name, so that no result depends on the order of the work."""

import hashlib
import json

import numpy as np

from ghatlib.errors import InputError


def stream(seed: int, *names: str | int | None) -> np.random.Generator:
    """Return the random generator for a seed and a purpose, such as a zone, variant and chain."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")
    digest = hashlib.sha256(json.dumps([int(seed), *names]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))

"""A zone's projection, least effort and least cut need some of the same runs."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from ghatlib.model.solver import Batch, advance

_Result = tuple[np.ndarray, np.ndarray]
_MOST_BYTES = 64e6
_kept: ContextVar[list[tuple[list[Any], _Result]] | None] = ContextVar("runs", default=None)
_made: ContextVar[dict[Hashable, Any] | None] = ContextVar("made", default=None)
Made = TypeVar("Made")


@contextmanager
def sharing_runs() -> Iterator[None]:
    """Within this, ``advance_once`` and ``made_once`` keep results, which must not be changed."""
    runs, made = _kept.set([]), _made.set({})
    try:
        yield
    finally:
        _kept.reset(runs)
        _made.reset(made)


def made_once(key: Hashable, make: Callable[[], Made]) -> Made:
    if (made := _made.get()) is None:
        return make()
    if key not in made:
        made[key] = make()
    return made[key]


def advance_once(batch: Batch, *schedule: Any) -> _Result:
    """``advance``, with all its arguments."""
    if found := recall(batch, *schedule):
        return found
    found, kept = advance(batch, *schedule), _kept.get()
    if kept is not None and (len(kept) + 1) * found[0].nbytes <= _MOST_BYTES:
        kept.append((_inputs(batch, *schedule), found))
    return found


def recall(batch: Batch, *schedule: Any) -> _Result | None:
    """What ``advance_once`` gave for these very inputs, if it is kept."""
    inputs = _inputs(batch, *schedule)
    for earlier, found in _kept.get() or ():
        if all(map(np.array_equal, earlier, inputs)):
            return found
    return None


def _inputs(
    batch: Batch, population: np.ndarray, screened: np.ndarray, year: int, state: np.ndarray | None
) -> list[Any]:
    screened = np.broadcast_to(screened, (len(batch), len(population)))
    # As bits, since an input that differs between sets is NaN among those that they share.
    small = [population, year, batch.shared.view(np.int64), batch.rows, batch.variant.group_codes]
    return [*small, batch.variant.animals, screened, batch.values, batch.drift, batch.pauses, state]

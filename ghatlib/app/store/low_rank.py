"""This module stores draws in a tenth of the space, each value to a stated relative error.

A zone's few parameters decide all its years and strategies, so the logarithms of its draws are
nearly a product of two thin matrices. Those are stored, with the number of steps by which each
value still differs, which is mostly 0. Less orderly draws take more space, but are as exact.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ghatlib.app.store.netcdf import Group

_SCORE_GRAIN = 0.7  # in steps. Rounding a factor only makes the corrections a little larger
_MOST_LOADING_ERROR = 1 / 8  # in steps, for a typical draw
_MEAN_GRAIN = 1 / 8


def compressed(
    rows: np.ndarray,
    error: float,
    rank: int,
    coarse: Callable[[np.ndarray], np.ndarray],
    negligible: float = 0.0,
) -> Group:
    """Return the variables from which ``restored`` rebuilds ``rows``, an array of (row, draw).

    Rows that repeat, as the past does under each strategy, are stored once. Those with zeros, whole
    numbers, one value or nothing above ``negligible`` are stored as ``coarse`` makes them.
    """
    source, firsts = _distinct(rows)
    low, high = rows.min(axis=1)[firsts], rows.max(axis=1)[firsts]
    smooth = (low > 0) & (high > np.maximum(low, negligible)) & (high < np.inf)
    smooth &= (low % 1 > 0) | (high % 1 > 0)
    order = np.argsort(~smooth, kind="stable")
    step = 2 * np.log1p(error)
    logs = np.log(rows[firsts[smooth]], dtype=float)
    logs *= 1 / step
    means = np.rint(logs.mean(axis=1) / _MEAN_GRAIN)
    logs -= _MEAN_GRAIN * means[:, None]
    loadings, scores, scales = _factors(logs, min(rank, min(logs.shape) // 4))
    logs -= (loadings.T * scales) @ scores
    return {
        "source": (("row",), _whole(np.argsort(order)[source])),
        "step": (("one",), np.array([step])),
        "means": (("smooth_row",), _whole(means)),
        "scales": (("factor",), scales),
        "loadings": (("factor", "smooth_row"), _whole(loadings)),
        "scores": (("factor", "draw"), _whole(scores)),
        "corrections": (("smooth_row", "draw"), _whole(np.rint(logs, out=logs))),
        "plain": (("plain_row", "draw"), coarse(rows[firsts[~smooth]])),
    }


def restored(group: Mapping[str, Any]) -> np.ndarray:
    """Return the array of (row, draw) that ``compressed`` stored in this group."""
    means, loadings, scores, corrections, source = (
        _signed(group[name][()])
        for name in ("means", "loadings", "scores", "corrections", "source")
    )
    plain = group["plain"][()]
    rows = np.empty((len(means) + len(plain), plain.shape[1]))
    logs, rows[len(means) :] = rows[: len(means)], plain
    np.matmul(loadings.T * group["scales"][()], scores.astype(float), out=logs)
    logs += corrections
    logs += _MEAN_GRAIN * means[:, None]
    logs *= group["step"][0]
    np.exp(logs, out=logs)
    return rows[source]


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's index among the distinct rows, and where each distinct row first occurs."""
    places: dict[bytes, int] = {}
    source, firsts = np.empty(len(rows), int), list[int]()
    for k, row in enumerate(rows):
        place = places.setdefault(row[:4].tobytes(), len(firsts))
        if place < len(firsts) and row.tobytes() != rows[firsts[place]].tobytes():
            place = places.setdefault(row.tobytes(), len(firsts))
        if place == len(firsts):
            firsts.append(k)
        source[k] = place
    return source, np.array(firsts)


def _factors(logs: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return integer loadings and scores, and their scales, whose product approximates ``logs``."""
    if not rank:
        return np.empty((0, len(logs))), np.empty((0, logs.shape[1])), np.empty(0)
    sample = logs[np.linspace(0, len(logs) - 1, 2 * rank).astype(int)]  # spans nearly all the rows
    directions = np.linalg.eigh(sample @ sample.T)[1][:, -rank:]
    scores = np.rint(directions.T @ sample / _SCORE_GRAIN)
    scores = scores[scores.any(axis=1)]
    sizes = np.sqrt((scores**2).mean(axis=1))
    unit = scores / sizes[:, None]
    gram = unit @ unit.T + 1e-6 * np.eye(len(unit))
    loadings = np.linalg.solve(gram, unit @ logs.T) / sizes[:, None]
    scales = 2 ** np.floor(np.log2(_MOST_LOADING_ERROR / np.maximum(sizes, 1)))
    return np.rint(loadings / scales[:, None]), scores, scales


def _whole(values: np.ndarray) -> np.ndarray:
    """Return integers in zigzag encoding, in the smallest unsigned type that holds them.

    That maps 0, -1, 1, -2 to 0, 1, 2, 3, so that the high bytes of small values are 0.
    """
    most = int(max(values.max(initial=0), -values.min(initial=0)))
    size = np.min_scalar_type(2 * most).itemsize
    signed = values.astype(f"i{size}")
    return ((signed << 1) ^ (signed >> (8 * size - 1))).view(f"u{size}")


def _signed(values: np.ndarray) -> np.ndarray:
    kind = f"i{values.itemsize}"
    return (values >> 1).view(kind) ^ -(values & 1).view(kind)

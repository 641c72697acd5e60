"""These are the joint prior's compiled parts. ``tables`` and ``shapes`` come from a ``Space``."""

import math
from typing import Any

import numpy as np

from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import Real, inlined, maximum, minimum, where
from ghatlib.simd.rows import rows_of
from ghatlib.simd.vector import WIDTH, spread


@inlined
def interval(j: int, x: Any, tables: tuple[np.ndarray, ...], zero: Real) -> tuple[Real, Real]:
    """Return the lower and upper ends left for parameter j, given the earlier ones in ``x``.

    Both have the type of ``zero``, which is a float or lanes.
    """
    ends, weights, room = tables
    lower, upper = ends[j, 0] + zero, ends[j, 1] + zero
    for limit in range(len(weights)):
        if weights[limit, j] != 0.0:
            left = room[limit, j] + zero
            for k in range(j):
                left = left - weights[limit, k] * x[k]
            if weights[limit, j] > 0.0:
                upper = minimum(upper, left / weights[limit, j])
            else:
                lower = maximum(lower, left / weights[limit, j])
    return lower, upper


@inlined
def log_shape(x: Real, shape: np.ndarray) -> Real:
    lower, upper, rise, fall, rate, mean, precision, logarithmic = shape
    total = -rate * x
    if rise != 0.0:
        total += rise * np.log(x - lower)
    if fall != 0.0:
        total += fall * np.log(upper - x)
    if precision != 0.0:
        gap = (np.log(x - lower) if logarithmic else x) - mean
        total -= 0.5 * precision * gap * gap
    return total


@compiled
def constrain(
    coordinates: np.ndarray, tables: tuple[np.ndarray, ...], shapes: np.ndarray, scaled: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    by, count, least = scaled
    sets, size = coordinates.shape
    values, buffer = np.empty_like(coordinates), np.zeros((size + 2, WIDTH))
    log_densities, log_jacobians, x = np.empty(sets), np.empty(sets), rows_of(buffer)
    for first in range(0, sets, WIDTH):
        used = min(WIDTH, sets - first)
        for lane in range(used):
            for j in range(size):
                buffer[j, lane] = coordinates[first + lane, j]
        log_density, log_jacobian = spread(0.0), spread(0.0)
        for j in range(size):
            if by < j <= by + count:
                shrink = 1.0 / np.sqrt(least * least + x[by] * x[by])
                x[j] *= shrink
                log_jacobian += np.log(shrink)
            lower, upper = interval(j, x, tables, spread(0.0))
            odds, endless = np.exp(x[j]), upper > 1e300
            share = where(endless, 1.0, 1.0 / (1.0 + odds))
            value = lower + where(endless, odds, (upper - lower) * odds * share)
            inside = (lower < value) & (value < upper) & (abs(x[j]) < 700.0)
            x[j] = where(inside, value, lower)
            log_density += where(inside, log_shape(x[j], shapes[j]), -np.inf)
            log_jacobian += np.log(where(endless, odds, (x[j] - lower) * share))
        x[size], x[size + 1] = log_density, log_jacobian
        for lane in range(used):
            log_densities[first + lane] = buffer[size, lane]
            log_jacobians[first + lane] = buffer[size + 1, lane]
            for j in range(size):
                values[first + lane, j] = buffer[j, lane]
    buffer[0, 0] = 0.0  # the rows are a bare pointer: keep their memory alive to the end
    return values, log_densities, log_jacobians


@compiled
def log_prior(values: np.ndarray, tables: tuple[np.ndarray, ...], shapes: np.ndarray) -> np.ndarray:
    log_density = np.zeros(len(values))
    for i in range(len(values)):
        for j in range(values.shape[1]):
            lower, upper = interval(j, values[i], tables, 0.0)
            inside = lower < values[i, j] < upper
            log_density[i] += log_shape(values[i, j], shapes[j]) if inside else -math.inf
    return log_density

"""The compiled parts of the joint prior. ``tables`` and ``shapes`` are a ``Space``'s."""

import math
from typing import Any

import numpy as np

from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import Real, inlined, maximum, minimum


@inlined
def interval(j: int, x: Any, tables: tuple[np.ndarray, ...]) -> tuple[Real, Real]:
    """The values left for parameter j once those before it are ``x``."""
    ends, weights, room = tables
    lower, upper = ends[j, 0], ends[j, 1]
    for limit in range(len(weights)):
        if weights[limit, j] != 0.0:
            left = room[limit, j]
            for k in range(j):
                left = left - weights[limit, k] * x[k]
            if weights[limit, j] > 0.0:
                upper = minimum(upper, left / weights[limit, j])
            else:
                lower = maximum(lower, left / weights[limit, j])
    return lower, upper


@inlined
def log_shape(x: float, shape: np.ndarray) -> float:
    lower, upper, rise, fall, rate, mean, precision, logarithmic = shape
    total = -rate * x
    if rise != 0.0:
        total += rise * math.log(x - lower)
    if fall != 0.0:
        total += fall * math.log(upper - x)
    if precision != 0.0:
        total -= 0.5 * precision * ((math.log(x - lower) if logarithmic else x) - mean) ** 2
    return total


@compiled
def constrain(
    coordinates: np.ndarray, tables: tuple[np.ndarray, ...], shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values = np.empty_like(coordinates)
    log_density, log_jacobian = np.zeros(len(values)), np.zeros(len(values))
    for i in range(len(values)):
        x, jacobian = values[i], 1.0
        for j in range(len(x)):
            lower, upper = interval(j, x, tables)
            odds = math.exp(coordinates[i, j])
            if upper == math.inf:
                x[j], slope = lower + odds, odds
            else:
                x[j] = lower + (upper - lower) * odds / (1.0 + odds)
                slope = (x[j] - lower) / (1.0 + odds)
            if lower < x[j] < upper:
                log_density[i] += log_shape(x[j], shapes[j])
                jacobian *= slope
                if not 1e-100 < jacobian < 1e100:  # one logarithm for many parameters
                    log_jacobian[i] += math.log(jacobian)
                    jacobian = 1.0
            else:
                log_density[i], x[j] = -math.inf, lower
        log_jacobian[i] += math.log(jacobian)
    return values, log_density, log_jacobian


@compiled
def log_prior(values: np.ndarray, tables: tuple[np.ndarray, ...], shapes: np.ndarray) -> np.ndarray:
    log_density = np.zeros(len(values))
    for i in range(len(values)):
        for j in range(values.shape[1]):
            lower, upper = interval(j, values[i], tables)
            inside = lower < values[i, j] < upper
            log_density[i] += log_shape(values[i, j], shapes[j]) if inside else -math.inf
    return log_density

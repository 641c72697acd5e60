"""A change of coordinates that straightens a curved posterior.

The data pin down a few curved combinations of the parameters, so a posterior is a thin, bent
sheet. Here each coordinate is a quadratic in the earlier ones, plus a residual whose scale
depends on them and whose shape is read off its quantiles. Least squares fits all of it, and the
map has an exact inverse and Jacobian.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr

from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import Real, exp, inlined, where
from ghatlib.simd.rows import rows_from, rows_of
from ghatlib.simd.vector import WIDTH, spread

_KNOTS = np.array([-2.4, -1.7, -0.9, 0.0, 0.9, 1.7, 2.4])
_BEND = 2.5  # standard deviations
_WORTH_A_FEATURE = 2.5  # its squared t statistic
_OWN_FEATURES = 4


@inlined
def _width(j: int) -> int:
    """How many features the first j coordinates make."""
    return 1 + _OWN_FEATURES * j + j * (j + 1) // 2


@inlined
def _add_features(features: Any, soft: Any, j: int, x: Real) -> None:
    """Far out on a log or logit scale a parameter stops mattering, so products use a coordinate
    that levels off, and each tail gets a slope of its own."""
    hyperbola = np.sqrt(1.0 + x * x * (1 / _BEND**2))
    level = soft[j + 1] = x / hyperbola
    first = _width(j)
    features[first] = x
    features[first + 1] = level
    features[first + 2] = level * level * level * (1 / 3)
    features[first + 3] = _BEND * (hyperbola - 1.0)
    for k in range(j + 1):
        features[first + _OWN_FEATURES + k] = soft[k + 1] * level


class Transport(NamedTuple):
    """A map from nearly standard normal latent points. Its tables have a row per coordinate."""

    order: np.ndarray
    standard: np.ndarray  # the centre, the spread and its logarithm
    means: np.ndarray  # coefficients on the features
    log_scales: np.ndarray  # coefficients on the softened coordinates
    segments: np.ndarray  # the residual's straight pieces: start, offset, slope, log slope

    def backward(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The latent points of (point, coordinate), and the log Jacobian of ``forward`` there."""
        return sweep(self, np.ascontiguousarray(points), False)

    def forward(self, latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points, and the log Jacobian."""
        return sweep(self, np.ascontiguousarray(latent), True)


@compiled
def sweep(transport: Any, given: np.ndarray, forward: bool) -> tuple[np.ndarray, np.ndarray]:
    order, standard, means, log_scales, segments = transport
    count, size = given.shape
    results, log_jacobians = np.empty_like(given), np.empty(count)
    buffer = np.ones((2 * size + 2 + _width(size), WIDTH))
    x = rows_of(buffer)
    soft, features = rows_from(x, size + 1), rows_from(x, 2 * size + 2)
    for first in range(0, count, WIDTH):
        used = min(WIDTH, count - first)
        for lane in range(used):
            for j in range(size):
                buffer[j, lane] = given[first + lane, j if forward else order[j]]
        log_jacobian = spread(0.0)
        for j in range(size):
            mean, log_scale = spread(0.0), spread(0.0)
            for k in range(_width(j)):
                if means[j, k] != 0.0:
                    mean += means[j, k] * features[k]
            for k in range(j + 1):
                log_scale += log_scales[j, k] * soft[k]
            scale = exp(log_scale)
            standardised = (x[j] - standard[j, 0]) / standard[j, 1]
            known = x[j] if forward else (standardised - mean) / scale
            offset, slope, log_slope = spread(0.0), spread(1.0), spread(0.0)
            for k in range(len(_KNOTS) + 1):
                edge = _KNOTS[k - 1] if forward else segments[j, k, 0]
                inside = known > (edge if k else -np.inf)
                offset = where(inside, segments[j, k, 1], offset)
                slope = where(inside, segments[j, k, 2], slope)
                log_slope = where(inside, segments[j, k, 3], log_slope)
            if forward:
                standardised = mean + scale * (offset + slope * known)
                x[j] = standard[j, 0] + standard[j, 1] * standardised
            else:
                x[j] = (known - offset) / slope
            log_jacobian += log_scale + log_slope + standard[j, 2]
            _add_features(features, soft, j, standardised)
        x[size] = log_jacobian
        for lane in range(used):
            log_jacobians[first + lane] = buffer[size, lane]
            for j in range(size):
                results[first + lane, order[j] if forward else j] = buffer[j, lane]
    return results, log_jacobians


def fit_transport(points: np.ndarray, weights: np.ndarray, effective: float) -> Transport:
    """The map for weighted points that are worth ``effective`` independent ones."""
    weights = weights / weights.sum()
    centre = weights @ points
    spreads = np.sqrt(weights @ (points - centre) ** 2) + 1e-9
    x = ((points - centre) / spreads).T
    order = _order((x * weights) @ x.T)
    x = np.ascontiguousarray(x[order])
    size, count = x.shape
    features, soft = np.ones((_width(size), count)), np.ones((size + 1, count))
    for j in range(size):
        _add_features(features, soft, j, x[j])

    rooted = features * np.sqrt(weights)
    widths = np.array([_width(j) for j in range(size)])
    means, used = _sparse_regressions(rooted @ rooted.T, widths, _WORTH_A_FEATURE / effective)
    residuals = x - means @ features

    log_scales = _fit_log_scales(residuals, soft, weights, effective)
    scaled = residuals * np.exp(-log_scales @ soft)
    # Fitted residuals are smaller than new ones will be, and it is safer to err wide.
    scaled *= 1.08 + np.minimum(1.0, np.c_[used] / effective)
    standard = np.column_stack([centre, spreads, np.log(spreads)])[order]
    return Transport(order, standard, means, log_scales, _segments(scaled, weights))


@compiled
def _sparse_regressions(
    gram: np.ndarray, widths: np.ndarray, least_gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each coordinate on the features before its own, and how many of them it uses.

    Most features do not matter to most coordinates, and would only add noise. So they enter one
    at a time, for as long as the best takes this share off the residual variance.
    """
    means, used = np.zeros((len(widths), len(gram))), np.zeros(len(widths))
    root, chosen = np.empty_like(gram), np.empty(len(gram), np.int64)
    own, shared, scores = np.empty(len(gram)), np.empty(len(gram)), np.empty(len(gram))
    for j in range(len(widths)):
        width, count, best = widths[j], 0, 0  # the constant enters first
        left = gram[width, width]
        for k in range(width):
            own[k], shared[k] = gram[k, k] + 1e-9, gram[k, width]
        while best >= 0:
            pivot = np.sqrt(own[best])
            for k in range(width):
                root[count, k] = gram[best, k] / pivot
            for earlier in range(count):
                overlap = root[earlier, best] / pivot
                for k in range(width):
                    root[count, k] -= overlap * root[earlier, k]
            chosen[count], scores[count] = best, shared[best] / pivot
            left -= scores[count] ** 2
            best, most = -1, least_gain * max(left, 1e-9)
            for k in range(width):
                own[k] -= root[count, k] ** 2
                shared[k] -= root[count, k] * scores[count]
                # The extra variance keeps out a feature that is all but a copy of those chosen.
                gain = shared[k] ** 2 / (abs(own[k]) + 1e-3)
                if gain > most and own[k] > 1e-6 and (count + 1) * least_gain < 0.5:
                    best, most = k, gain
            count += 1
        for step in range(count - 1, -1, -1):
            rest = scores[step]
            for later in range(step + 1, count):
                rest -= root[step, chosen[later]] * means[j, chosen[later]]
            means[j, chosen[step]] = rest / root[step, chosen[step]]
        used[j] = count
    return means, used


def _order(covariance: np.ndarray) -> np.ndarray:
    """Put last whichever coordinate the others determine best."""
    precision = np.linalg.inv(covariance + 1e-9 * np.eye(len(covariance)))
    backwards = []
    for _ in range(len(precision)):
        last = int(np.argmax(np.diag(precision)))
        backwards.append(last)
        precision = precision - np.outer(precision[last], precision[last]) / precision[last, last]
        precision[backwards, backwards] = -np.inf
    return np.array(backwards[::-1])


def _fit_log_scales(
    residuals: np.ndarray, soft: np.ndarray, weights: np.ndarray, effective: float
) -> np.ndarray:
    """A scoring step for a Laplace likelihood, which outliers sway less than a normal one."""
    size = np.abs(residuals) + 1e-12
    typical = size @ weights
    excess = np.minimum(size / typical[:, None], 8.0) - 1
    factor = np.linalg.cholesky((soft * weights) @ soft.T + 1e-6 * np.eye(len(soft)))
    scores = np.triu(solve_triangular(factor, soft @ (weights * excess).T, lower=True))
    scores *= scores**2 / (scores**2 + 1 / effective)  # shrink those that may be noise
    coefficients = np.ascontiguousarray(solve_triangular(factor.T, scores).T)
    coefficients[:, 0] += np.log(typical)
    return coefficients


def _segments(scaled: np.ndarray, weights: np.ndarray) -> np.ndarray:
    quantiles = np.empty((len(scaled), len(_KNOTS)))
    for j, ranked in enumerate(np.argsort(scaled)):
        below = np.cumsum(weights[ranked]) - weights[ranked] / 2
        quantiles[j] = np.interp(ndtr(_KNOTS), below, scaled[j, ranked])
    inner = np.maximum(np.diff(quantiles) / np.diff(_KNOTS), 0.3)
    rises = np.pad(np.cumsum(inner * np.diff(_KNOTS), axis=1), ((0, 0), (1, 0)))
    middle = [len(_KNOTS) // 2]
    quantiles = quantiles[:, middle] + rises - rises[:, middle]
    # A tail is never made thinner than the centre: too wide wastes draws, too thin traps chains.
    tails = np.maximum(1.2 * inner[:, [0, -1]], np.median(inner, axis=1, keepdims=True))
    slopes = np.hstack([tails[:, :1], inner, tails[:, 1:]])
    starts = np.hstack([quantiles[:, :1], quantiles])
    offsets = starts - slopes * np.r_[_KNOTS[0], _KNOTS]
    return np.stack([starts, offsets, slopes, np.log(slopes)], axis=-1)

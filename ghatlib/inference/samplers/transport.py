"""A transport is a change of coordinates that straightens a curved posterior.

The data pin down a few curved combinations of the parameters, so a posterior is a thin, bent
sheet. Here each coordinate is a quadratic in the earlier ones, plus a residual whose scale
depends on them and whose shape is read off its quantiles. Least squares fits all of it, and the
map has an exact inverse and Jacobian.

A funnel's coordinates come first. Their features are made from their effects on the rest, which
shrink in the funnel's neck.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ghatlib.inference.samplers.target import NO_FUNNEL, Funnel
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import Real, inlined, where
from ghatlib.simd.rows import rows_from, rows_of
from ghatlib.simd.vector import WIDTH, spread

_KNOTS = np.array([-2.4, -1.7, -0.9, 0.0, 0.9, 1.7, 2.4])
_BEND = 2.5  # standard deviations
_WORTH_A_FEATURE = 4.5  # its squared t statistic
_OWN_FEATURES = 4
_WIDER = 1.2


@inlined
def _width(j: int) -> int:
    """Return how many features the first j coordinates make."""
    return 1 + _OWN_FEATURES * j + j * (j + 1) // 2


@inlined
def _own_features(x: Real) -> tuple[Real, Real, Real, Real]:
    """Return the four regression features that one coordinate makes on its own.

    Far out on a log or logit scale a parameter stops mattering. So products use the second feature,
    which levels off, and each tail gets a slope of its own.
    """
    hyperbola = np.sqrt(1.0 + x * x * (1 / _BEND**2))
    level = x / hyperbola
    return 1.0 * x, level, level * level * level * (1 / 3), _BEND * (hyperbola - 1.0)


@inlined
def _opening(gap: Real) -> Real:
    """Return the funnel's width, as a share of its full width, at ``gap`` past its neck."""
    return 1.0 / np.sqrt(1.0 + np.exp(-2.0 * gap))


class Transport(NamedTuple):
    """A transport maps near-standard-normal latent points to the target's points.

    Its tables have a row for each coordinate.
    """

    order: np.ndarray
    standard: np.ndarray  # the centre, the spread and its logarithm
    terms: np.ndarray  # the features that its mean uses
    means: np.ndarray  # coefficients on those, and then zeros
    log_scales: np.ndarray  # coefficients on the softened coordinates
    segments: np.ndarray  # the residual's straight pieces: start, offset, slope, log slope
    funnel: tuple[int, float] = (0, 0.0)  # a ``Funnel``'s followers and neck

    def backward(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the latent points of ``points``, and the log Jacobian of ``forward`` there."""
        return sweep(tuple(self), np.ascontiguousarray(points), False)

    def forward(self, latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points that these latent points map to, and the log Jacobian at each."""
        return sweep(tuple(self), np.ascontiguousarray(latent), True)


@compiled
def sweep(transport: Any, given: np.ndarray, forward: bool) -> tuple[np.ndarray, np.ndarray]:
    order, standard, terms, means, log_scales, segments, (funnelled, neck) = transport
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
        log_jacobian, opening = spread(0.0), spread(1.0)
        for j in range(size):
            mean, log_scale = spread(0.0), spread(0.0)
            for k in range(terms.shape[1]):
                if means[j, k] == 0.0:
                    break
                mean += means[j, k] * features[terms[j, k]]
            for k in range(j + 1):
                log_scale += log_scales[j, k] * soft[k]
            scale = np.exp(log_scale)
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
            if j == 0 and funnelled:
                opening = _opening(standard[j, 0] + standard[j, 1] * standardised - neck)
            elif j <= funnelled:
                standardised += (opening - 1.0) * (standardised + standard[j, 0] / standard[j, 1])
            own, start = _own_features(standardised), _width(j)
            features[start], features[start + 1], features[start + 2], features[start + 3] = own
            soft[j + 1] = own[1]
            for k in range(j + 1):
                features[start + _OWN_FEATURES + k] = soft[k + 1] * own[1]
        x[size] = log_jacobian
        for lane in range(used):
            log_jacobians[first + lane] = buffer[size, lane]
            for j in range(size):
                results[first + lane, order[j] if forward else j] = buffer[j, lane]
    return results, log_jacobians


def fit_transport(
    points: np.ndarray, weights: np.ndarray, effective: float, funnel: Funnel = NO_FUNNEL
) -> Transport:
    """Return a transport fitted to weighted points worth ``effective`` independent ones."""
    weights = weights / weights.sum()
    centre = weights @ points
    centred = points - centre
    covariance = (centred.T * weights) @ centred
    spreads = np.sqrt(np.diag(covariance)) + 1e-9
    order = _order(covariance / np.outer(spreads, spreads))
    if funnel.followers:
        head = funnel.place + np.array([0, *range(funnel.followers, 0, -1)])
        order = np.concatenate([head, order[(order < head[0]) | (order > head[1])]])
    # Single precision halves the work. It only shapes proposals, so the posterior stays exact.
    x = np.ascontiguousarray((centred / spreads).T[order], np.float32)
    roots = np.sqrt(weights).astype(np.float32) + np.float32(1e-12)
    effects = x.copy()
    if funnel.followers:
        closed = _opening(np.maximum(points[:, funnel.place] - funnel.neck, -99.0)) - 1.0
        effects[1 : len(head)] += closed * (points[:, head[1:]] / spreads[head[1:]]).T
    rooted, soft = _weighted_features(effects, roots)
    rooted[-len(x) :] = x * roots

    widths = np.array([_width(j) for j in range(len(x))])
    gram = (rooted @ rooted.T).astype(float)
    means, used = _sparse_regressions(gram, widths, _WORTH_A_FEATURE / effective)
    residuals = x - means.astype(np.float32) @ rooted / roots

    log_scales = _fit_log_scales(residuals, soft, roots * roots, effective)
    scaled = residuals * np.exp(-log_scales.astype(np.float32) @ soft)
    # Fitted residuals are smaller than new ones will be, and it is safer to err wide.
    scaled *= _WIDER + np.minimum(1.0, used[:, None] / effective)
    standard = np.column_stack([centre, spreads, np.log(spreads)])[order]
    terms = np.argsort(means == 0.0, axis=1, kind="stable")[:, : int(used.max())].copy()
    coefficients = np.take_along_axis(means, terms, axis=1)
    segments = _segments(scaled, weights)
    return Transport(order, standard, terms, coefficients, log_scales, segments, funnel[1:])


@compiled
def _weighted_features(x: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the features times the weights' roots, and the softened coordinates.

    Both have a column a point. The features end with a spare row for each coordinate.
    """
    size, count = x.shape
    rooted = np.empty((_width(size) + size, count), np.float32)
    soft = np.ones((size + 1, count), np.float32)
    for i in range(count):
        rooted[0, i] = roots[i]
    for j in range(size):
        first = _width(j)
        for i in range(count):
            own = _own_features(x[j, i])
            soft[j + 1, i] = own[1]
            for k in range(_OWN_FEATURES):
                rooted[first + k, i] = own[k] * roots[i]
        for k in range(j + 1):
            product = rooted[first + _OWN_FEATURES + k]
            level, other = rooted[first + 1], soft[k + 1]
            for i in range(count):
                product[i] = level[i] * other[i]
    return rooted, soft


@compiled
def _sparse_regressions(
    gram: np.ndarray, widths: np.ndarray, least_gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each coordinate's regression on the features before its own, and how many it uses.

    Most features do not matter to most coordinates, and would only add noise. So they enter one at
    a time, for as long as the best takes the share ``least_gain`` off the residual variance.
    """
    means, used = np.zeros((len(widths), len(gram))), np.zeros(len(widths))
    root, chosen = np.empty_like(gram), np.empty(len(gram), np.int64)
    own, shared, scores = np.empty(len(gram)), np.empty(len(gram)), np.empty(len(gram))
    for j in range(len(widths)):
        width, count, best = widths[j], 0, 0  # the constant enters first
        row = len(gram) - len(widths) + j
        left = gram[row, row]
        for k in range(width):
            own[k], shared[k] = gram[k, k] + 1e-9, gram[row, k]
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
    """Return an order of the coordinates, with those that the others determine best put last."""
    precision = np.linalg.inv(covariance + 1e-9 * np.eye(len(covariance)))
    backwards = []
    for _ in range(len(precision)):
        last = int(precision.diagonal().argmax())
        backwards.append(last)
        precision -= precision[last, :, None] * (precision[last] / precision[last, last])
        precision[last, last] = -np.inf
    return np.array(backwards[::-1])


def _fit_log_scales(
    residuals: np.ndarray, soft: np.ndarray, weights: np.ndarray, effective: float
) -> np.ndarray:
    """Return the coefficients of each residual's log scale on the softened coordinates.

    They are one scoring step for a Laplace likelihood, which outliers sway less than a normal one.
    """
    size = np.abs(residuals) + 1e-12
    typical = size @ weights
    excess = np.minimum(size / typical[:, None], 8.0) - 1
    weighted = soft * weights
    whitening = np.linalg.inv(np.linalg.cholesky(weighted @ soft.T + 1e-4 * np.eye(len(soft))))
    scores = np.triu(whitening @ (weighted @ excess.T))
    scores *= scores**2 / (scores**2 + 1 / effective)  # shrink those that may be noise
    coefficients = np.tril(scores.T @ whitening)
    coefficients[:, 0] += np.log(typical)
    return coefficients


def _segments(scaled: np.ndarray, weights: np.ndarray) -> np.ndarray:
    count = len(weights)
    resampled = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + 0.5) / count)
    ranked = np.sort(scaled.take(resampled, axis=1))
    quantiles = ranked[:, (ndtr(_KNOTS) * count).astype(int)].astype(float)
    inner = np.maximum(np.diff(quantiles) / np.diff(_KNOTS), 0.3)
    rises = np.hstack([np.zeros((len(inner), 1)), np.cumsum(inner * np.diff(_KNOTS), axis=1)])
    middle = [len(_KNOTS) // 2]
    quantiles = quantiles[:, middle] + rises - rises[:, middle]
    # A tail is never made thinner than the centre: too wide wastes draws, too thin traps chains.
    tails = np.maximum(1.2 * inner[:, [0, -1]], np.median(inner, axis=1, keepdims=True))
    slopes = np.hstack([tails[:, :1], inner, tails[:, 1:]])
    starts = np.hstack([quantiles[:, :1], quantiles])
    offsets = starts - slopes * np.r_[_KNOTS[0], _KNOTS]
    return np.stack([starts, offsets, slopes, np.log(slopes)], axis=-1)

"""Warm-up runs sequential Monte Carlo from the prior to the posterior, and a multi-start search.

The search is for a narrow mode, which the particles are apt to lose before its height counts.
"""

import numpy as np

from ghatlib.inference.samplers.target import NoStartError, Target, funnel_of
from ghatlib.inference.samplers.transport import fit_transport
from ghatlib.inference.samplers.walkers import Cloud, Noise, independent_draws, walk

_KEPT_SHARE = 0.4  # of the particles' effective number, at each step of the temperature
_MOST_MOVES, _FORGOTTEN = 20, 0.45
_START_TRIES = 20
_MOST_STAGES = 200

_DRAWN_A_PARAMETER, _GROWTH, _MOST_REFINEMENTS = 55, 1.2, 15
_LIGHTEST = 0.2  # of an effective point's weight. Lighter points are thinned to that
_LEAST_SHARE = 0.13  # weights are flattened until they are worth this share of the points
_WORTH_A_PAIR = 8  # of parameters: the effective points that a good transport needs


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective_size(log_weights: np.ndarray) -> float:
    weights = _normalised(log_weights)
    return float(1 / (weights @ weights))


def _flattening(log_weights: np.ndarray, wanted: float, most: float) -> float:
    """Return the largest power, up to ``most``, at which the weights have the ``wanted`` ESS."""
    from scipy.optimize import brentq

    if _effective_size(most * log_weights) >= wanted:
        return most

    def surplus(log_power: float) -> float:
        return _effective_size(np.exp(log_power) * log_weights) - wanted

    return float(np.exp(brentq(surplus, -60, np.log(most), xtol=0.01))) if surplus(-60) > 0 else 0.0


def first_cloud(target: Target, rng: np.random.Generator, count: int) -> Cloud:
    """Return points at which the target has density: at least ``count`` / 2, if possible."""
    found = []
    for _ in range(_START_TRIES):
        points = target.start(rng, count)
        base, factor = target.evaluate(points)
        possible = np.isfinite(base + factor)
        found.append(Cloud(points, base, factor).take(possible))
        if sum(len(part[0]) for part in found) >= count / 2:
            break
    cloud = Cloud(*(np.concatenate(parts) for parts in zip(*found, strict=True)))
    if len(cloud.points) < 2 * cloud.points.shape[1]:
        raise NoStartError
    return cloud


def sequential_monte_carlo(target: Target, rng: np.random.Generator, count: int) -> Cloud:
    """Return particles that are spread roughly as the target is, by tempering from its base."""
    cloud, power, stride = first_cloud(target, rng, count), 0.0, 1.0
    for _ in range(_MOST_STAGES):
        rise = _flattening(cloud.factor, _KEPT_SHARE * len(cloud.factor), most=1 - power)
        weights = _normalised(rise * cloud.factor)
        power += rise
        worth = 0.5 / (weights @ weights)
        transport = fit_transport(cloud.points, weights, worth, funnel_of(target))
        ticks = (rng.random() + np.arange(count)) / count
        cloud = cloud.take(np.searchsorted(np.cumsum(weights)[:-1], ticks))
        memory = 1.0  # roughly, the particles' correlation with where they were
        for _ in range(_MOST_MOVES):
            noise = Noise.draw(rng, (1, count, 1), cloud.points.shape[1])
            strides = np.full((1, count), stride)
            _, (accepted,) = walk(target, transport, cloud, noise, strides, power)
            memory *= 1 - accepted * min(1.0, 2 * stride**2)
            stride = min(1.0, stride * np.exp(2 * (accepted - 0.35)))
            if memory < _FORGOTTEN:
                break
        if power > 1 - 1e-9:
            break
    return cloud


def refine(
    target: Target, points: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return more points, their weights and their effective sample size, by importance sampling.

    Each turn samples from a transport fitted to the points so far. That improves a transport
    several times as much as a chain's moves would.
    """
    weights, worth = np.full(len(points), 1 / len(points)), len(points) / 4
    size = points.shape[1]
    for turn in range(_MOST_REFINEMENTS):
        count = int(_DRAWN_A_PARAMETER * size * _GROWTH**turn)
        transport = fit_transport(points, weights, worth, funnel_of(target))
        fresh, log_density = independent_draws(transport, rng, count)
        log_weights = np.add(*target.evaluate(fresh)) - log_density
        fresh, log_weights = fresh[log_weights > -np.inf], log_weights[log_weights > -np.inf]
        if not len(fresh):
            break
        power = _flattening(log_weights, _LEAST_SHARE * count, most=1.0)
        gained = _effective_size(power * log_weights)
        kept = worth * power**2  # a poor transport's points are soon forgotten
        points = np.vstack([points, fresh])
        weights = np.r_[kept * weights, gained * _normalised(power * log_weights)] / (kept + gained)
        worth = kept + gained
        # At random, since simply to drop the light ones would narrow the next transport.
        heavy = weights > _LIGHTEST / worth * rng.random(len(weights))
        points, weights = points[heavy], np.maximum(weights[heavy], _LIGHTEST / worth)
        weights /= weights.sum()
        if worth > _WORTH_A_PAIR * size**2:
            break
    return points, weights, worth


_SURVEYED, _STARTS, _STEPS = 1024, 24, 64
_FIRST_STRIDE = 0.1  # of the base's spread


def highest_point(target: Target, rng: np.random.Generator) -> Cloud:
    """Return the highest point found by climbing from those that lie furthest from a higher one."""
    cloud = first_cloud(target, rng, _SURVEYED)
    spread, height = cloud.points.std(axis=0), cloud.base + cloud.factor
    scaled = (cloud.points - cloud.points.mean(axis=0)) / spread
    lengths = (scaled**2).sum(axis=1)
    gaps = np.maximum(lengths[:, None] + lengths - 2 * scaled @ scaled.T, 0.0)
    isolation = np.where(height > height[:, None], gaps, np.inf).min(axis=1)
    # Far out in the base every point is isolated, so the usual gap there is allowed for.
    isolation /= np.partition(gaps, 4, axis=1)[:, 4] + 1e-12
    climbers = cloud.take(np.argsort(-isolation)[:_STARTS])
    strides = np.full((len(climbers.points), 1), _FIRST_STRIDE)
    for _ in range(_STEPS):
        tried = climbers.points + strides * spread * rng.standard_normal(climbers.points.shape)
        found = Cloud(tried, *target.evaluate(tried))
        higher = found.base + found.factor > climbers.base + climbers.factor
        for own, new in zip(climbers, found, strict=True):
            own[higher] = new[higher]
        strides[:, 0] *= np.where(higher, 1.4, 0.9)
    return climbers.take(np.argmax(climbers.base + climbers.factor, keepdims=True))

"""Warm-up: a cloud of particles led from the prior to the posterior by degrees."""

import numpy as np
from scipy.optimize import brentq

from ghatlib.inference.samplers.target import NoStartError, Target
from ghatlib.inference.samplers.transport import fit_transport
from ghatlib.inference.samplers.walkers import Cloud, Noise, walk

_KEPT_SHARE = 0.4  # of the particles' effective number, at each step of the temperature
_MOST_MOVES = 20
_START_TRIES = 20
_MOST_STAGES = 200


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective_size(log_weights: np.ndarray) -> float:
    weights = _normalised(log_weights)
    return float(1 / (weights @ weights))


def _flattening(log_weights: np.ndarray, wanted: float, most: float) -> float:
    """The largest power, up to ``most``, of the weights that has this effective size."""
    if _effective_size(most * log_weights) >= wanted:
        return most

    def surplus(log_power: float) -> float:
        return _effective_size(np.exp(log_power) * log_weights) - wanted

    return float(np.exp(brentq(surplus, -60, np.log(most), xtol=0.01))) if surplus(-60) > 0 else 0.0


def _first_cloud(target: Target, rng: np.random.Generator, count: int) -> Cloud:
    """At least ``count`` / 2 points, if they can be found, at which the target has density."""
    found = []
    for _ in range(_START_TRIES):
        points = target.start(rng, count)
        base, factor = target.evaluate(points)
        possible = np.isfinite(base + factor)
        found.append((points[possible], base[possible], factor[possible]))
        if sum(len(part[0]) for part in found) >= count / 2:
            break
    cloud = Cloud(*(np.concatenate(parts) for parts in zip(*found, strict=True)))
    if len(cloud.points) < 2 * cloud.points.shape[1]:
        raise NoStartError
    return cloud


def temper(target: Target, rng: np.random.Generator, count: int) -> Cloud:
    """Particles spread roughly as the target is."""
    cloud, power, stride = _first_cloud(target, rng, count), 0.0, 1.0
    for _ in range(_MOST_STAGES):
        rise = _flattening(cloud.factor, _KEPT_SHARE * len(cloud.factor), most=1 - power)
        weights = _normalised(rise * cloud.factor)
        power += rise
        transport = fit_transport(cloud.points, weights, 0.5 / (weights @ weights))
        ticks = (rng.random() + np.arange(count)) / count
        cloud = cloud.take(np.searchsorted(np.cumsum(weights)[:-1], ticks))
        memory = 1.0  # roughly, the particles' correlation with where they were
        for _ in range(_MOST_MOVES):
            noise = Noise.draw(rng, (1, count, 1), cloud.points.shape[1])
            _, (accepted,) = walk(
                target, transport, cloud, noise, np.full((1, count), stride), power
            )
            memory *= 1 - accepted * min(1.0, 2 * stride**2)
            stride = min(1.0, stride * np.exp(2 * (accepted - 0.35)))
            if memory < 0.3:
                break
        if power > 1 - 1e-9:
            break
    return cloud

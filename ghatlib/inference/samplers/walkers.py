"""This module moves many walkers by Metropolis-Hastings, in a transport's latent coordinates.

There the target is close to a Student-t reference. A *jump* proposes a fresh draw from the
reference. A *step* proposes a nearby point by a Crank-Nicolson move that is reversible with
respect to it, which frees a walker from places where the transport fits badly. Both are accepted
by the same ratio, of target to reference.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ghatlib.inference.samplers.target import Target
from ghatlib.inference.samplers.transport import Transport, sweep
from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import inlined

_DEGREES = 12.0


class Noise(NamedTuple):
    """These are the moves' random numbers, as (round, walker, move). Move 0 is the step."""

    normal: np.ndarray  # and then coordinate
    chi_squared: np.ndarray  # over the reference's degrees of freedom
    luck: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator, shape: tuple[int, int, int], size: int) -> "Noise":
        degrees = np.where(np.arange(shape[-1]) == 0, _DEGREES + size, _DEGREES)
        return cls(
            rng.standard_normal((*shape, size)),
            rng.chisquare(degrees, shape) / _DEGREES,
            rng.standard_exponential(shape),
        )


@inlined
def _log_reference(squared_length: Any, size: int) -> Any:
    return -0.5 * (_DEGREES + size) * np.log1p(squared_length / _DEGREES)


@compiled
def _propose(
    transport: Any,
    latent: np.ndarray,
    strides: np.ndarray,
    normal: np.ndarray,
    chi_squared: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    walkers, moves, size = normal.shape
    proposed, log_reference = np.empty((walkers * moves, size)), np.empty(walkers * moves)
    for walker in range(walkers):
        stride, length = strides[walker], 0.0
        for j in range(size):
            length += latent[walker, j] ** 2
        for move in range(moves):
            kept, variance = 0.0, 1.0
            if move == 0:
                kept, variance = math.sqrt(1 - stride**2), stride**2 * (1 + length / _DEGREES)
            scale = math.sqrt(variance / chi_squared[walker, move])
            row, squared = walker * moves + move, 0.0
            for j in range(size):
                proposed[row, j] = kept * latent[walker, j] + scale * normal[walker, move, j]
                squared += proposed[row, j] ** 2
            log_reference[row] = _log_reference(squared, size)
    points, correction = sweep(transport, proposed, True)
    for row in range(len(points)):
        correction[row] -= log_reference[row]
    return proposed, points, correction


@compiled
def _decide(
    current: tuple[np.ndarray, ...],
    offered: tuple[np.ndarray, ...],
    power: float,
    luck: np.ndarray,
    taken: np.ndarray,
) -> None:
    latent, points, correction, base, factor = current
    new_latent, new_points, new_correction, new_base, new_factor = offered
    walkers, moves = luck.shape
    for walker in range(walkers):
        for move in range(moves):
            row = walker * moves + move
            gain = new_base[row] + new_correction[row] - base[walker] - correction[walker]
            if gain + power * (new_factor[row] - factor[walker]) + luck[walker, move] > 0.0:
                for j in range(latent.shape[1]):
                    latent[walker, j], points[walker, j] = new_latent[row, j], new_points[row, j]
                correction[walker] = new_correction[row]
                base[walker], factor[walker] = new_base[row], new_factor[row]
                taken[move] += 1.0


class Cloud(NamedTuple):
    """A cloud holds points, with the logarithms of the target's base and factor at each."""

    points: np.ndarray
    base: np.ndarray
    factor: np.ndarray

    def take(self, chosen: np.ndarray) -> "Cloud":
        return Cloud(*(part[chosen] for part in self))


def walk(
    target: Target,
    transport: Transport,
    cloud: Cloud,
    noise: Noise,
    strides: np.ndarray,
    power: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Move the cloud in place, under base × factor ** ``power``.

    ``strides`` are the steps' sizes, by (round, walker): near 0 barely moves, 1 forgets the point.

    Returns:
        The points after each round, and the share of each kind of move that was accepted.
    """
    latent, log_jacobian = transport.backward(cloud.points)
    correction = log_jacobian - _log_reference((latent**2).sum(axis=1), latent.shape[1])
    current = (latent, cloud.points, correction, cloud.base, cloud.factor)
    rounds, walkers, moves = noise.luck.shape
    path, taken = np.empty((rounds, *latent.shape)), np.zeros(moves)
    tables = tuple(transport)  # numba is slow to recognise a named tuple
    for i, (normal, chi_squared, luck) in enumerate(zip(*noise, strict=True)):
        offer = _propose(tables, latent, strides[i], normal, chi_squared)
        _decide(current, (*offer, *target.evaluate(offer[1])), power, luck, taken)
        path[i] = cloud.points
    return path, taken / (rounds * walkers)


def _normalised_reference(latent: np.ndarray) -> np.ndarray:
    size = latent.shape[1]
    constant = gammaln((_DEGREES + size) / 2) - gammaln(_DEGREES / 2)
    constant -= size / 2 * math.log(_DEGREES * math.pi)
    return constant + _log_reference((latent**2).sum(axis=1), size)


def reference_log_density(transport: Transport, points: np.ndarray) -> np.ndarray:
    """Return the normalised log-density of the transported reference at these points."""
    latent, log_jacobian = transport.backward(points)
    return _normalised_reference(latent) - log_jacobian


def independent_draws(
    transport: Transport, rng: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return draws from the transported reference, and its normalised log-density at them."""
    scale = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
    latent = rng.standard_normal((count, len(transport.order))) * scale
    points, log_jacobian = transport.forward(latent)
    return points, _normalised_reference(latent) - log_jacobian

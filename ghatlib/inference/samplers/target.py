"""What a sampler needs to know of a distribution, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

Streams: TypeAlias = Callable[[str], np.random.Generator]  # a generator for each named purpose


class Target(Protocol):
    """A density on unbounded coordinates: a broad base, times a factor that holds the data."""

    def start(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Points spread roughly as the base is, as (point, coordinate)."""

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of the base and of the factor. Never NaN."""

    def values(self, points: np.ndarray) -> np.ndarray:
        """The parameters that users see, on which convergence is judged."""

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Of those parameters, for a sampler that moves them directly. Never NaN."""


@dataclass(frozen=True)
class Chains:
    """A sampler's result."""

    values: np.ndarray  # (chain, draw, parameter)
    converged: bool
    flags: tuple[str, ...] = ()  # why not, or what else deserves a look


class NoStartError(RuntimeError):
    """No point was found at which the target has any density."""

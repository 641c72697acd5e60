"""This module has what every sampler shares: its target, its result and the test of convergence.

Convergence is judged as in Vehtari et al. 2021, by ArviZ's own estimators. Linear algebra runs on
one thread: the matrices are small, and sums must not depend on the cores.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

Streams: TypeAlias = Callable[[str], np.random.Generator]  # a generator for each named purpose


class Funnel(NamedTuple):
    """In a funnel, some coordinates' effect shrinks as an earlier one, a log size, falls."""

    place: int  # of the size
    followers: int  # how many, straight after it
    neck: float  # below this their effect is in proportion to the size


NO_FUNNEL = Funnel(0, 0, 0.0)


def funnel_of(target: "Target") -> Funnel:
    """Return the target's ``funnel``, or ``NO_FUNNEL`` if it names none."""
    return getattr(target, "funnel", NO_FUNNEL)


class Target(Protocol):
    """A target is a density on unbounded coordinates: a broad base times a factor from the data."""

    def start(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return points that are spread roughly as the base is, as (point, coordinate)."""

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the logarithms of the base and the factor at each point. They are never NaN."""

    def values(self, points: np.ndarray) -> np.ndarray:
        """Return the points as the parameters that users see, on which convergence is judged."""

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Return the log-density of parameter ``values``, which is never NaN.

        This is for a sampler that moves the parameters on their own scales.
        """


@dataclass(frozen=True)
class Chains:
    """The chains hold a sampler's draws, and whether they converged."""

    values: np.ndarray  # (chain, draw, parameter)
    converged: bool
    flags: tuple[str, ...] = ()  # why not, or what else deserves a look
    diagnostics: dict[str, np.ndarray] | None = None  # if ``diagnose`` has given them already


class NoStartError(RuntimeError):
    """No point was found at which the target has any density."""


MAX_RHAT = 1.01
MIN_ESS = 1000


def diagnose(values: np.ndarray) -> dict[str, np.ndarray]:
    """Return each parameter's rank-normalised R-hat, bulk ESS and tail ESS.

    ``values`` is an array of (chain, draw, parameter).
    """
    from arviz_stats.base import array_stats

    chains = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    half = chains.shape[-1] // 2
    split = np.concatenate([chains[..., :half], chains[..., -half:]], axis=1)
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "r_hat": np.maximum(*(array_stats.rhat(k, method="identity") for k in (bulk, folded))),
            "ess_bulk": array_stats.ess(bulk, method="identity"),
            "ess_tail": array_stats.ess(chains, method="tail", prob=(0.05, 0.95)),
        }
    # A chain that never moves has no diagnostics, and must not pass for want of them.
    frozen = (np.ptp(chains, axis=-1) == 0).any(axis=-1)
    worst = {"r_hat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0}
    return {k: np.where(frozen | np.isnan(v), worst[k], v) for k, v in found.items()}


def gelman_rubin(path: np.ndarray) -> float:
    """Return the largest classical Gelman-Rubin statistic of an array of (step, sequence, ...)."""
    within = path.var(axis=0, ddof=1).mean(axis=0) + 1e-300
    between = path.mean(axis=0).var(axis=0, ddof=1)
    return float(np.sqrt((len(path) - 1) / len(path) + between / within).max())


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Return each parameter's ranks as normal quantiles, as ArviZ does but four times as fast."""
    from scipy.special import ndtri

    count = chains[0].size
    by_twice_the_rank = ndtri((np.arange(2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    scores = np.empty((len(chains), count))
    for values, own in zip(chains.reshape(scores.shape), scores, strict=True):
        order = values.argsort()
        starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
        own[order] = by_twice_the_rank[starts[:-1] + starts[1:] + 1].repeat(np.diff(starts))
    return scores.reshape(chains.shape)


def worst_of(diagnostics: dict[str, np.ndarray]) -> tuple[float, float]:
    """Return the largest R-hat and the least effective sample size of any parameter."""
    least = min(diagnostics["ess_bulk"].min(), diagnostics["ess_tail"].min())
    return float(diagnostics["r_hat"].max()), float(least)


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be found)

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")

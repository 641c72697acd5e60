"""Define the joint prior, and a smooth map from unbounded coordinates onto its support."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ghatlib.errors import InputError
from ghatlib.settings.parameters import described
from ghatlib.settings.priors import Prior

_ROUNDING = 1e-12


class Limit(NamedTuple):
    """A limit requires Σ weight × parameter ≤ ``most``. ``broken`` is the message if it fails."""

    weights: Mapping[str, float]
    most: float
    broken: str


class Space:
    """A space is the joint prior: independent priors, truncated by ranges and joint limits.

    Each parameter's coordinate is the logit of its place in the interval that the earlier ones
    leave it (or a logarithm, with no upper end), so every point is a valid parameter set.
    """

    def __init__(
        self, priors: Mapping[str, Prior], fixed: Mapping[str, float], limits: Iterable[Limit]
    ) -> None:
        self.priors = dict(priors)
        self.names = tuple(priors)
        ends = np.array([_ends(name, prior) for name, prior in priors.items()]).reshape(-1, 2)
        weight_rows, room_rows = [], []
        for limit in limits:
            weights = np.array([limit.weights.get(name, 0.0) for name in priors])
            most = limit.most - sum(w * fixed.get(name, 0.0) for name, w in limit.weights.items())
            least = weights * np.where(weights < 0, ends[:, 1], ends[:, 0])
            if least.sum() > most + (-_ROUNDING if weights.any() else _ROUNDING):
                raise InputError(limit.broken)
            weight_rows.append(weights)
            room_rows.append(most - (least.sum() - least.cumsum()))
        shape = (len(weight_rows), len(priors))
        self._tables = (ends, np.reshape(weight_rows, shape), np.reshape(room_rows, shape))
        self._shapes = np.array([prior.shape for prior in priors.values()], float).reshape(-1, 8)

    @cached_property
    def _log_constant(self) -> float:
        total = 0.0
        for prior, shape in zip(self.priors.values(), self._shapes, strict=True):
            middle = prior.distribution.mean()
            total += prior.distribution.logpdf(middle) - _kernels().log_shape(middle, shape)
        return total

    def constrain(
        self, coordinates: np.ndarray, scaled: tuple[int, int, float] = (0, 0, 0.0)
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the parameters at these coordinates, their log prior and the log Jacobian.

        ``coordinates`` is (set, coordinate). ``scaled`` is a parameter's index, a count and a
        floor. That many coordinates after the parameter are first divided by the hypotenuse of its
        value and the floor.
        """
        values, log_density, log_jacobian = _kernels().constrain(
            np.ascontiguousarray(coordinates), self._tables, self._shapes, scaled
        )
        return values, log_density + self._log_constant, log_jacobian

    def log_prior(self, values: np.ndarray) -> np.ndarray:
        """Return the log prior density of each set, given ``values`` as (set, parameter)."""
        return _kernels().log_prior(values, self._tables, self._shapes) + self._log_constant

    def unconstrain(self, values: np.ndarray) -> np.ndarray:
        """Return the coordinates that ``constrain`` maps to these values; NaN outside the prior."""
        coordinates = np.empty_like(values)
        for j, x in enumerate(values.T):
            lower, upper = _kernels().interval(j, values.T, self._tables, 0.0)
            with np.errstate(divide="ignore", invalid="ignore"):
                headroom = np.where(np.isinf(upper), 1.0, upper - x)
                coordinates[:, j] = np.log(x - lower) - np.log(headroom)
        return coordinates

    def propose(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return valid parameter sets, with importance weights that make them a prior sample.

        This works however little room the limits leave. The weights' mean is the share of the
        independent priors' mass that lies within the limits.
        """
        values = np.zeros((len(self.names), count))
        weights = np.ones(count)
        for j, prior in enumerate(self.priors.values()):
            ends = _kernels().interval(j, values, self._tables, 0.0)
            below, above = (prior.distribution.cdf(end) for end in ends)
            if np.all(above - below > 1 - _ROUNDING):
                values[j] = prior.distribution.rvs(count, random_state=rng)
            else:
                values[j] = prior.distribution.ppf(below + (above - below) * rng.random(count))
                weights *= np.maximum(above - below, 0.0)
        if not weights.any():
            raise InputError(
                "The priors leave no valid parameter set. Widen those of k1 to k3, f_A, u and "
                "b_gamma_pre, and keep each prior within its parameter's range."
            )
        return np.ascontiguousarray(values.T), weights

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return independent draws from the joint prior, as (set, parameter)."""
        kept = np.empty((0, len(self.names)))
        while len(kept) < count:
            values, weights = self.propose(rng, max(2000, 2 * count))
            kept = np.vstack([kept, values[rng.random(len(values)) * weights.max() < weights]])
        return kept[:count]


@cache
def _kernels() -> ModuleType:
    """Return ``prior_kernels``, imported on first use since setting up a model needs no numba."""
    from ghatlib.settings import prior_kernels

    return prior_kernels


def _ends(name: str, prior: Prior) -> tuple[float, float]:
    lower, upper = prior.support
    return max(lower, described(name).lower), min(upper, described(name).upper)

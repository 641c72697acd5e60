"""Drift is time-varying transmission, in which m_eff is multiplied in year t by exp(x_t).

x is a smooth, mean-reverting Gaussian process (Matérn 3/2), held at 0 in 1998. Over the fitted
years it is a sum of its few leading modes, whose standard normal weights are parameters. Later
years are drawn from the process, given those weights.

A rise is bounded: a positive x becomes c tanh(x / c). From five years after the fitted ones, it
also fades. R0 is only just above 1, so without these a few draws have epidemics far beyond any on
record, and they decide every mean.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.settings.parameters import DRIFT_WEIGHTS

_YEARS_A_MODE = 5
_FEWEST_MODES = 2
_NO_BOUND = 1e9
_RISES_LAST, _HALF_LIFE = 5, 2.0  # years after the fitted ones, and then for a rise to halve
_NO_SHOCKS = np.empty((0, 0))


class Drift(NamedTuple):
    """This is the process x with standard deviation 1, by year from 1998 to the last horizon."""

    modes: np.ndarray  # (mode, year): x, or after the fitted years its mean, for a weight of 1
    shocks: np.ndarray  # (shock, year): the rest of x. A year's shock moves no earlier year
    fitted_years: int
    bound: float  # c
    bounded_from: int = 0  # the year's index. Fits in format 3 or earlier were made with no bound

    @property
    def names(self) -> tuple[str, ...]:
        return ("drift_sd", *DRIFT_WEIGHTS[: len(self.modes)])

    def factors(
        self, values: np.ndarray, years: int, rng: np.random.Generator | None = None
    ) -> np.ndarray:
        """Return exp(x) as (set, year), given the ``values`` of the ``names`` as (set, name).

        Without ``rng``, x takes its mean after the fitted years.
        """
        from ghatlib.model.drift_factors import drift_factors  # loads numba

        shocks = _NO_SHOCKS
        if rng is not None and (later := years - self.fitted_years) > 0:
            # Drawn year by year, so that a later horizon leaves the earlier years as they were.
            shocks = rng.standard_normal((later, len(values))).T @ self.shocks[:later, :years]
        values, fading = np.ascontiguousarray(values, float), _fading(self.fitted_years, years)
        bounds = float(self.bound), self.bounded_from
        return drift_factors(values, self.modes, shocks, *bounds, fading)


@lru_cache(maxsize=64)
def _fading(fitted_years: int, years: int) -> np.ndarray:
    ahead = np.arange(years) + 1 - fitted_years
    return 0.5 ** (np.maximum(ahead - _RISES_LAST, 0) / _HALF_LIFE)


@lru_cache(maxsize=64)
def drift_over(fitted_years: int, memory: float, bound: float = _NO_BOUND) -> Drift:
    """Return the drift for so many fitted years. Its correlation is 0.5 at ``memory`` years."""
    years = np.arange(MAX_HORIZON - FIRST_YEAR + 1)
    gaps = 1.678 * np.abs(years[:, None] - years) / memory
    covariance = (1 + gaps) * np.exp(-gaps)
    covariance -= np.outer(covariance[0], covariance[0])

    wanted = max(math.ceil(fitted_years / _YEARS_A_MODE), _FEWEST_MODES)
    count = min(wanted, len(DRIFT_WEIGHTS), fitted_years - 1)
    variances, shapes = np.linalg.eigh(covariance[:fitted_years, :fitted_years])
    variances, shapes = variances[::-1][:count], shapes[:, ::-1][:, :count]
    # The sign is fixed, or stored weights would mean something else under another LAPACK.
    shapes = shapes * np.sign(shapes[min(1, fitted_years - 1)])
    modes = (covariance[:, :fitted_years] @ shapes / np.sqrt(variances)).T

    rest = (covariance - modes.T @ modes)[fitted_years:, fitted_years:]
    root = np.linalg.cholesky(rest + 1e-9 * np.eye(len(rest))).T
    shocks = np.pad(root, ((0, 0), (fitted_years, 0)))
    return Drift(np.ascontiguousarray(modes), shocks, fitted_years, bound)

"""This module gives the time to extinction of a linear birth-death process (Aliee 2020)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ghatlib.errors import InputError

_FORGOTTEN = 60.0  # e-folds between the recursion's upper boundary and the state that is wanted
_MOST_STATES = 10_000_000


class Moments(NamedTuple):
    """These are the first four moments of a distribution. A normal one has kurtosis 3."""

    mean: float
    variance: float
    skewness: float
    kurtosis: float


@dataclass(frozen=True)
class BirthDeath:
    """In this process, each infection causes new ones at one rate and ends at a greater one.

    ``cdf``, ``pdf`` and ``ppf`` are the exact law of the time at which the last one ends.

    Attributes:
        b: The rate at which an infection causes another.
        d: The rate at which an infection ends.
        n: The number of infections at the start.
        start: The time of the start.
    """

    b: float
    d: float
    n: int = 1
    start: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.b < self.d < math.inf:
            raise InputError(
                f"b is {self.b:g} and d is {self.d:g}, so infection does not decline. "
                "Give rates with 0 ≤ b < d."
            )
        if not isinstance(self.n, int | np.integer) or self.n < 1:
            raise InputError(f"n is {self.n!r}. Give a whole number of infections, 1 or more.")

    @property
    def i_ext(self) -> float:
        """Return the number infected on the mean decline at the mean time of extinction."""
        return math.exp(-np.euler_gamma) / (1 - self.b / self.d)

    def cdf(self, time: ArrayLike) -> np.ndarray:
        """Return the probability of extinction by this time."""
        return self._one_line_has_ended(time)[0] ** self.n

    def pdf(self, time: ArrayLike) -> np.ndarray:
        """Return the probability density of the time of extinction."""
        ended, density = self._one_line_has_ended(time)
        return self.n * ended ** (self.n - 1) * density * (np.asarray(time) >= self.start)

    def ppf(self, probability: ArrayLike) -> np.ndarray:
        """Return the time by which extinction has this probability."""
        ended = np.asarray(probability, dtype=float) ** (1 / self.n)
        with np.errstate(divide="ignore"):
            decline = np.log(self.d - self.b * ended) - np.log(self.d * (1 - ended))
        return self.start + decline / (self.d - self.b)

    def moments(self) -> Moments:
        """Return the moments of the time of extinction, by the recursion of Aliee 2020."""
        mean, second, third, fourth = self._raw_moments()
        variance = second - mean**2
        return Moments(
            self.start + mean,
            variance,
            (third - 3 * mean * second + 2 * mean**3) / variance**1.5,
            (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2,
        )

    def shifted_f(self) -> Any:
        """Return the shifted, scaled F distribution with the time of extinction's four moments.

        Returns:
            A frozen ``scipy.stats.f``, or None if no F distribution has this skewness and
            kurtosis. Use the exact law then.
        """
        from scipy import stats

        mean, variance, skewness, kurtosis = self.moments()
        # F is Pearson's type VI, whose two shapes follow from the moments in closed form.
        above_gamma = 2 * kurtosis - 3 * skewness**2 - 6
        if skewness <= 0 or above_gamma <= 1e-9:
            return None
        beta = 1 + 6 * (kurtosis - skewness**2 - 1) / above_gamma
        below_inverse_gamma = (skewness * (beta - 3)) ** 2 / (4 * (beta - 2)) - 4
        if beta <= 4 or below_inverse_gamma <= 0:
            return None
        alpha = (beta - 1) * (math.sqrt(1 + 4 / below_inverse_gamma) - 1) / 2
        shape = {"dfn": 2 * alpha, "dfd": 2 * beta}
        own_mean, own_variance = stats.f.stats(**shape)
        scale = math.sqrt(variance / own_variance)
        return stats.f(**shape, loc=float(mean - scale * own_mean), scale=scale)

    def _one_line_has_ended(self, time: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the distribution function and density of the time when one lineage dies out."""
        b, d = self.b, self.d
        x = np.exp(-(d - b) * np.maximum(np.asarray(time, dtype=float) - self.start, 0))
        return d * (1 - x) / (d - b * x), d * x * ((d - b) / (d - b * x)) ** 2

    def _raw_moments(self) -> list[float]:
        """Return the first four raw moments of the time from the start to extinction.

        Let S_n be the k-th moment from n infections, and S' the moment before. In the steps D_n =
        S_n − S_(n−1), the recursion is d D_n − b D_(n+1) = k S'_n / n. An error at the upper
        boundary shrinks by b / d with each state.
        """
        from scipy.linalg import solve_banded

        states = self.n + math.ceil(_FORGOTTEN / (1 - self.b / self.d))
        if states > _MOST_STATES:
            raise InputError(
                f"The recursion would need {states:,} states, and the limit is {_MOST_STATES:,}. "
                "Lower n or b / d, or use the exact law."
            )
        bands = np.repeat([[-self.b], [self.d]], states, axis=1)
        infections, moment, found = np.arange(1, states + 1), np.ones(states), []
        for k in range(1, 5):
            moment = np.cumsum(solve_banded((0, 1), bands, k * moment / infections))
            found.append(float(moment[self.n - 1]))
        return found

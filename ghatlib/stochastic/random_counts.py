"""This module draws random counts in compiled code, singly or on SIMD lanes.

Each realisation needs a stream of its own, and draws thousands of counts that are mostly zero.
Making a NumPy generator takes about as long as a whole short realisation, so the stream here is
SplitMix64, whose state is one word: the field ``stream`` of ``rng``. Counts are whole numbers held
as floats.

Strategies are compared on common random numbers. So the stream begins afresh for each time and
purpose, every count moves it on by one step, and a count rises with its trials and probability.
"""

from typing import Any

import numpy as np

from ghatlib.simd.plain import TINY, Real, Truth, any_of, inlined, maximum, subroutine, where
from ghatlib.simd.split_mix import fraction, started, stepped

_MOMENTS_A_YEAR, _PURPOSES = 1e6, 8
# Purposes. Screening has one for each group.
LEAPING, GROWTH, SCREENING, REPORTING, ARRIVING = 0, 1, 2, 6, 7

_REJECTION_FROM = 30.0  # the mean from which rejection beats inversion; it is valid from 10
_ENDLESS_TRIALS, _FEW_BITS = 1e15, 6


@inlined
def turn_to(run: Any, time: Real, purpose: int) -> None:
    """Begin a realisation's stream for one time and purpose, from its own key ``origin``."""
    run.stream = started(run.origin, np.floor(time * _MOMENTS_A_YEAR + 0.5) * _PURPOSES + purpose)


@inlined
def branch(rng: Any, side: int) -> Any:
    """Begin a side stream for draws that may not be needed, and return the state to go back to."""
    place = rng.stream
    rng.stream = started(place, side)
    return place


@inlined
def uniform(rng: Any) -> Real:
    """Return a uniform random number that is at least 0 and less than 1."""
    rng.stream = stepped(rng.stream)
    return fraction(rng.stream)


@inlined
def binomial(rng: Any, trials: Real, chance: Real) -> Real:
    """Return a binomial count. A ``chance`` is clipped to [0, 1], and NaN is taken as 0."""
    u = uniform(rng)
    # The chance of none is at least 1 - mean, which settles most draws without a logarithm.
    if any_of(u >= 1.0 - trials * chance):
        return _binomial_given(rng, trials, chance, u)
    return 0.0 * u


@inlined
def poisson(rng: Any, mean: Real) -> Real:
    """Return a Poisson count, drawn as the limit of the binomial."""
    return binomial(rng, _ENDLESS_TRIALS + 0.0 * mean, mean * (1 / _ENDLESS_TRIALS))


@subroutine
def _binomial_given(rng: Any, trials: Real, chance: Real, u: Real) -> Real:
    some, flipped = u >= 1.0 - trials * chance, chance > 0.5
    rarer = where(flipped, maximum(1.0 - chance, 0.0), chance)
    small, large = some & (trials * rarer < _REJECTION_FROM), trials * rarer >= _REJECTION_FROM
    count = _by_inversion(trials, rarer, where(flipped, 1.0 - u, u), small)
    if any_of(large):
        place = branch(rng, 0)
        count = where(large, _by_rejection(rng, trials, rarer, large), count)
        rng.stream = place
    return where(some & flipped, trials - count, count)


@inlined
def _chance_of_none(trials: Real, chance: Real, wanted: Truth) -> Real:
    """Return the binomial probability of a count of zero.

    Repeated squaring is quicker than the exponential, for the few trials that are usual.
    """
    power, left, mass = 1.0 - chance, trials, 1.0 + 0.0 * trials
    for _ in range(_FEW_BITS):
        half = np.floor(0.5 * left)
        power, left, mass = power * power, half, where(left > 2.0 * half, mass * power, mass)
    if any_of(wanted & (left > 0.0)):
        mass = where(left > 0.0, np.exp(trials * np.log1p(-chance)), mass)
    return mass


@inlined
def _by_inversion(trials: Real, chance: Real, u: Real, wanted: Truth) -> Real:
    mass, odds = _chance_of_none(trials, chance, wanted), chance / (1.0 - chance)
    count, k = 0.0 * u, 0.0
    while True:
        for _ in range(2):  # a test that cannot be predicted costs more than a term
            wanted = wanted & (u >= mass) & (mass > TINY) & (trials > k)
            u, mass = u - mass, mass * (odds * (trials - k) * (1.0 / (k + 1.0)))
            k += 1.0
            count = where(wanted, k, count)
        if not any_of(wanted & (u >= mass)):
            return count


@inlined
def _stirling_error(k: Real) -> Real:
    """Return the error of Stirling's approximation to log(k!), good to 1e-9 from k = 10 up.

    Rejection is used only from a mean of 30, when a lower count is almost never drawn.
    """
    inverse = 1.0 / (k + 1.0)
    return (1 / 12 - (1 / 360 - inverse * inverse * (1 / 1260)) * inverse * inverse) * inverse


@subroutine
def _by_rejection(rng: Any, n: Real, p: Real, wanted: Truth) -> Real:
    """Return a binomial count by the algorithm BTRS.

    The symbols are those of Hörmann 1993, J Stat Comput Simul 46:101.
    """
    spread = np.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    odds, mode = p / (1.0 - p), np.floor((n + 1.0) * p)
    count = where(wanted, -1.0, 0.0)
    while any_of(count < 0.0):
        u, v = uniform(rng) - 0.5, uniform(rng)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + n * p + 0.5)
        possible = (k >= 0.0) & (k <= n)
        count = where((count < 0.0) & possible & (edge >= 0.07) & (v <= 0.92 - 4.2 / b), k, count)
        if any_of((count < 0.0) & possible):
            log_ratio_to_mode = (
                (mode + 0.5) * np.log((mode + 1.0) / (odds * (n - mode + 1.0)))
                + (n + 1.0) * np.log1p((k - mode) / (n - k + 1.0))
                + (k + 0.5) * np.log(odds * (n - k + 1.0) / (k + 1.0))
                + (_stirling_error(mode) + _stirling_error(n - mode))
                - (_stirling_error(k) + _stirling_error(n - k))
            )
            height = np.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b))
            count = where((count < 0.0) & possible & (height <= log_ratio_to_mode), k, count)
    return count

"""Random counts for compiled code, from a stream that costs nothing to start.

Each realisation needs a stream of its own, and draws thousands of counts that are mostly zero.
Making a NumPy generator takes about as long as a whole short realisation, so the stream here is
SplitMix64, whose state is one word: the field ``stream`` of the record ``rng``. Counts are whole
numbers held as floats.

Strategies are compared on common random numbers. So the stream begins afresh for each time and
purpose, every count moves it on by one step, and a count rises with its trials and its chance.
"""

import math
from typing import Any

import numpy as np

from ghatlib.simd.plain import inlined, subroutine

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)
_SPARE_BITS = np.uint64(11)

_MOMENTS_A_YEAR, _PURPOSES = 1e6, 8
LEAPING, GROWING, SCREENING, ARRIVING = 0, 1, 2, 7  # purposes; screening has one for each group

_REJECTION_FROM = 30.0  # the mean from which rejection beats inversion; it is valid from 10
_ENDLESS_TRIALS = 1e15
_STIRLING_ERRORS = np.array(
    [
        math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - math.log(2 * math.pi) / 2
        for k in range(10)
    ]
)


@inlined
def _scrambled(word: Any) -> Any:
    word = (word ^ (word >> _SHIFTS[0])) * _MULTIPLIERS[0]
    word = (word ^ (word >> _SHIFTS[1])) * _MULTIPLIERS[1]
    return word ^ (word >> _SHIFTS[2])


@inlined
def start_stream(rng: Any, key: Any, index: int) -> None:
    """Begin the stream that belongs to an unsigned 64-bit key and an index."""
    rng.stream = _scrambled(_scrambled(key) + _INCREMENT * np.uint64(index + 1))


@inlined
def turn_to(run: Any, time: float, purpose: int) -> None:
    """Begin the stream that a realisation, whose own key is ``origin``, has for a decimal year."""
    start_stream(run, run.origin, int(time * _MOMENTS_A_YEAR + 0.5) * _PURPOSES + purpose)


@inlined
def branch(rng: Any, side: int) -> Any:
    """Begin a side stream, for draws that may not be needed. Returns the place to go back to."""
    place = rng.stream
    start_stream(rng, place, side)
    return place


@inlined
def uniform(rng: Any) -> float:
    """A number from 0 up to, but never, 1."""
    rng.stream += _INCREMENT
    return float(np.int64(_scrambled(rng.stream) >> _SPARE_BITS)) * 2.0**-53


@inlined
def binomial(rng: Any, trials: float, chance: float) -> float:
    """A binomial count. A chance outside 0 to 1 is taken as the nearer of them, and NaN as 0."""
    mean = trials * chance
    if not mean > 0.0:
        rng.stream += _INCREMENT
        return 0.0
    u = uniform(rng)
    # The chance of none is at least 1 - mean, which settles most draws without a logarithm.
    return 0.0 if u < 1.0 - mean else _binomial_given(rng, trials, chance, u)


@inlined
def poisson(rng: Any, mean: float) -> float:
    """A Poisson count, as the limit of the binomial."""
    return binomial(rng, _ENDLESS_TRIALS, mean * (1 / _ENDLESS_TRIALS))


@subroutine
def _binomial_given(rng: Any, trials: float, chance: float, u: float) -> float:
    if chance >= 1.0:
        return trials
    if trials == 1.0:
        return 1.0
    flipped = chance > 0.5
    rarer = 1.0 - chance if flipped else chance
    if trials * rarer >= _REJECTION_FROM:
        place = branch(rng, 0)
        count = _by_rejection(rng, trials, rarer)
        rng.stream = place
    else:
        count = _by_inversion(trials, rarer, 1.0 - u if flipped else u)
    return trials - count if flipped else count


@inlined
def _by_inversion(trials: float, chance: float, u: float) -> float:
    odds = chance / (1.0 - chance)
    # log1p would cost more than the rest of the draw.
    series = -chance * (1.0 + chance * (1 / 2 + chance * (1 / 3 + chance * (1 / 4))))
    mass = math.exp(trials * (series if chance < 1e-3 else math.log(1.0 - chance)))
    count = 0.0
    while u >= mass > 0.0 and count < trials:
        u -= mass
        mass *= odds * (trials - count) / (count + 1.0)
        count += 1.0
    return count


@inlined
def _stirling_error(k: float) -> float:
    if k < len(_STIRLING_ERRORS):
        return _STIRLING_ERRORS[int(k)]
    inverse = 1.0 / (k + 1.0)
    return (1 / 12 - (1 / 360 - inverse * inverse / 1260) * inverse * inverse) * inverse


@inlined
def _by_rejection(rng: Any, n: float, p: float) -> float:
    """Algorithm BTRS of Hörmann 1993, J Stat Comput Simul 46:101, in its symbols."""
    spread = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = uniform(rng) - 0.5, uniform(rng)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + n * p + 0.5)
        if not 0.0 <= k <= n:
            continue
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        odds, mode = p / (1.0 - p), np.floor((n + 1.0) * p)
        log_ratio_to_mode = (
            (mode + 0.5) * math.log((mode + 1.0) / (odds * (n - mode + 1.0)))
            + (n + 1.0) * math.log1p((k - mode) / (n - k + 1.0))
            + (k + 0.5) * math.log(odds * (n - k + 1.0) / (k + 1.0))
            + (_stirling_error(mode) + _stirling_error(n - mode))
            - (_stirling_error(k) + _stirling_error(n - k))
        )
        if math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)) <= log_ratio_to_mode:
            return k

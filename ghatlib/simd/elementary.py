"""Define elementary functions on lanes, since the C library's take one number at a time."""

import math

import numpy as np
from numba.extending import overload

from ghatlib.simd.plain import TINY, Real, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.vector import LANES, binary_exponent, power_of_two, spread

_LOG_2 = math.log(2)
_ROOT_2 = math.sqrt(2)
_EXP_SERIES = tuple(1 / math.factorial(k) for k in reversed(range(14)))
_ATANH_SERIES = tuple(1 / k for k in reversed(range(1, 20, 2)))
_STIRLING_SERIES = (-1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_STIRLING_FROM = 6  # from here up the series is good to 1e-10


@inlined
def _polynomial(x: Real, coefficients: tuple[float, ...]) -> Real:
    """Return a polynomial's value, given an even number of coefficients with the highest first.

    Odd and even powers are summed in two chains, which halves the latency of Horner's method.
    """
    odd, even, square = spread(coefficients[0]), spread(coefficients[1]), x * x
    for k in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[k], even * square + coefficients[k + 1]
    return odd * x + even


@inlined
def _exp(x: Real) -> Real:
    """Return the exponential of lanes, with ``x`` held within ±700 so that the result is finite."""
    held = maximum(-700.0, minimum(700.0, x))
    doublings = np.floor(held * (1 / _LOG_2) + 0.5)
    return _polynomial(held - doublings * _LOG_2, _EXP_SERIES) * power_of_two(doublings)


@inlined
def log(x: Real) -> Real:
    """Return the logarithm of lanes, taking anything below ``TINY`` as ``TINY``."""
    positive = maximum(TINY, x)
    doublings = binary_exponent(positive * _ROOT_2)
    near_one = positive * power_of_two(-doublings)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return 2.0 * ratio * _polynomial(ratio * ratio, _ATANH_SERIES) + doublings * _LOG_2


@inlined
def _log1p(x: Real, shrink: Real) -> Real:
    """Return log(1 + x). ``shrink`` is about 1 / (1 + x), and corrects the rounding of 1 + x."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) * shrink


@inlined
def _stirling_remainder(inverse: Real) -> Real:
    return inverse * _polynomial(inverse * inverse, _STIRLING_SERIES)


@subroutine
def log_rising(x: Real, n: Real) -> Real:
    """Return log Γ(x + n) − log Γ(x), without the cancellation that two calls of lgamma suffer."""
    small = x < _STIRLING_FROM
    total = spread(0.0)
    if any_of(small):
        below, above = spread(1.0), spread(1.0)
        for k in range(_STIRLING_FROM):
            below *= x + k
            above *= x + n + k
        total = where(small, log(below / above), 0.0)
    start = where(small, x + _STIRLING_FROM, x)
    over_start, over_end = 1.0 / start, 1.0 / (start + n)
    total += (start - 0.5) * _log1p(n * over_start, start * over_end) + n * (log(start + n) - 1.0)
    return total + _stirling_remainder(over_end) - _stirling_remainder(over_start)


overload(np.exp, strict=False)(lambda x: (lambda x: _exp(x)) if x == LANES else None)
overload(np.log, strict=False)(lambda x: (lambda x: log(x)) if x == LANES else None)
overload(np.log1p, strict=False)(
    lambda x: (lambda x: _log1p(x, 1 / (1 + x))) if x == LANES else None
)

"""This is the compiled part of ``Drift.factors``."""

import numpy as np

from ghatlib.simd.compiling import compiled
from ghatlib.simd.plain import maximum, minimum, where
from ghatlib.simd.rows import rows_of
from ghatlib.simd.vector import WIDTH, spread

_MOST = 2.5  # in size; beyond it x would only make the equations stiff


@compiled
def drift_factors(
    values: np.ndarray,
    modes: np.ndarray,
    shocks: np.ndarray,
    bound: float,
    bounded_from: int,
    fading: np.ndarray,
) -> np.ndarray:
    """Return the factor exp(x) on m_eff, as (set, year).

    ``shocks`` is (set, year), or empty. ``fading`` is the share of a rise that is left in each
    year.
    """
    (sets, size), years = values.shape, len(fading)
    factors, buffer = np.empty((sets, years)), np.zeros((size + years, WIDTH))
    rows = rows_of(buffer)
    for first in range(0, sets, WIDTH):
        used = min(WIDTH, sets - first)
        for lane in range(used):
            for j in range(size):
                buffer[j, lane] = values[first + lane, j]
            for year in range(shocks.shape[1]):
                buffer[size + year, lane] = shocks[first + lane, year]
        for year in range(years):
            x = rows[size + year] if shocks.shape[1] else spread(0.0)
            for mode in range(len(modes)):
                x += rows[1 + mode] * modes[mode, year]
            x *= rows[0]
            if year >= bounded_from:
                rise = x * (1 / bound)
                x = where(rise > 1e-5, bound - 2.0 * bound / (np.exp(2.0 * rise) + 1.0), x)
            x = minimum(x, x * fading[year])
            rows[size + year] = np.exp(minimum(_MOST, maximum(-_MOST, x)))
        for lane in range(used):
            for year in range(years):
                factors[first + lane, year] = buffer[size + year, lane]
    buffer[0, 0] = 0.0  # the rows are a bare pointer: keep their memory alive to the end
    return factors

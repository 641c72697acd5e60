"""Compute the log-probability of one year's observations."""

from typing import Any

import numpy as np

from ghatlib.model import layout
from ghatlib.model.equations import dispersion_of
from ghatlib.simd.elementary import log, log_rising
from ghatlib.simd.plain import TINY, Real, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.rows import Rows, rows_from
from ghatlib.simd.vector import spread

_ACTIVE, _PASSIVE, _CASES, _FITTED, _IMPUTED = map(
    layout.OBSERVED.index, ("active", "passive", "cases", "screening_fitted", "screening_imputed")
)

# A beta-binomial's denominator is usually the same for every parameter set, so each of a year's
# three keeps its last size, trials and value, in rows that start as NaN.
_MEMO = 3
MEMO_ROWS = 3 * _MEMO


@inlined
def _times_log(count: float, probability: Real) -> Real:
    if count == 0.0:
        return spread(0.0)
    return where(probability > 0.0, count * log(probability), -np.inf)


@subroutine
def _beta_binomial(count: float, trials: Real, expected: Real, noise: Any, memo: Rows) -> Real:
    """Return the beta-binomial log-probability of ``count``, less the binomial coefficient."""
    p = minimum(1.0 - 1e-12, expected / maximum(trials, TINY))
    # At this dispersion the distribution is the binomial to machine precision.
    size = 1.0 / maximum(dispersion_of(p, noise), 1e-24) - 1.0
    if any_of(np.not_equal(size, memo[0]) | np.not_equal(trials, memo[1])):
        memo[0], memo[1], memo[2] = size, trials, log_rising(size, trials)
    total = log_rising((1.0 - p) * size, maximum(trials - count, 0.0)) - memo[2]
    if count > 0.0:
        total = where(p > 0.0, total + log_rising(p * size, spread(count)), -np.inf)
    return where(trials >= count, total, -np.inf)


@inlined
def _route(observed: Any, first: int, trials: Real, stages: Any, noise: Any, memo: Rows) -> Real:
    if np.isnan(observed[first]):
        return spread(0.0)
    expected = stages[0] + stages[1]
    total = _beta_binomial(observed[first], trials, expected, noise, memo) + observed[first + 3]
    for stage in range(2):
        if observed[first + 1 + stage]:
            share = stages[stage] / maximum(expected, TINY)
            total += _times_log(observed[first + 1 + stage], share)
    return total


@inlined
def _log_choose(trials: Real, count: float) -> Real:
    chosen = spread(count)
    return log_rising(maximum(trials - count, 0.0) + 1.0, chosen) - log_rising(spread(1.0), chosen)


@subroutine
def score_year(
    p: Rows, observed: Any, population: float, screened: Real, out: Rows, terms: Rows, memo: Rows
) -> None:
    """Fill ``terms`` with the log-probability ``TERMS`` of one year, given its outputs ``out``."""
    people = spread(np.floor(population + 0.5))
    active = (out[layout.ACTIVE_1], out[layout.ACTIVE_2])
    passive = (out[layout.PASSIVE_1], out[layout.PASSIVE_2])
    terms[0] = _route(observed, _ACTIVE, screened, active, (p.disp_act, p.reporting_cv), memo)
    noise = (p.disp_pass, p.reporting_cv)
    terms[1] = _route(observed, _PASSIVE, people, passive, noise, rows_from(memo, _MEMO))
    terms[2] = 0.0
    if not np.isnan(observed[_CASES]):
        expected = active[0] + active[1] + passive[0] + passive[1]
        own = rows_from(memo, 2 * _MEMO)
        terms[2] = _beta_binomial(observed[_CASES], people, expected, noise, own)
        terms[2] += observed[_CASES + 1]
    terms[3] = where(out[layout.TURNOUT] <= 1.0 + 1e-12, 0.0, -np.inf)

    positives = observed[_ACTIVE]
    if observed[_FITTED] and not np.isnan(positives):
        terms[0] += _log_choose(screened, positives)
    if observed[_IMPUTED]:
        terms[3] += (
            _log_choose(screened - 1.0, positives - 1.0)
            + _times_log(positives, out[layout.POSITIVITY])
            + (screened - positives) * log(1.0 - out[layout.POSITIVITY])
        )

"""A particle filter: realisations whose last years look like those that were reported.

Equations never reach zero, and the likelihood's dispersion makes a year with no case cheap. Yet
silence is strong evidence that the last few infections are gone. So realisations start some years
before the data end, and each year those that could have given its count are copied and the rest
dropped. A realisation keeps its parameter set, so those are weighed too.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ghatlib.limits import FIRST_YEAR
from ghatlib.model.layout import FALSE_POSITIVES
from ghatlib.model.setup.history import History
from ghatlib.model.solver import Batch, advance
from ghatlib.stochastic.realisations import Crowd, run_stochastic

KEPT = ("new_infections", "infected")

_FEW_CASES = 20  # in a year with more, chance is small beside the noise that the fit allows for
_YEARS_BEFORE_SILENCE = 8
_NOISE_SHAPE = 4.0  # of the negative binomial by which a count may differ from a realisation's
_TRIES = (4, 16)  # particles for each draw
_LEAST_PARTICLES = 400
_ENOUGH, _TOO_FEW = 0.1, 0.05  # survivors for each draw
_FEWEST = 10


class Conditioned(NamedTuple):
    """As many realisations as there were draws, at the end of the data."""

    ancestors: np.ndarray  # the draw that each began from
    crowd: Crowd
    yearly: dict[str, np.ndarray]  # KEPT, as (set, year), for the years that were filtered
    too_few: bool  # whether some year's count left too few of them to trust


def condition(
    history: History, batch: Batch, screened: np.ndarray, outputs: np.ndarray, key: int
) -> Conditioned | None:
    """Filter the last years with few cases. None if the very last has many."""
    screened = np.broadcast_to(screened, outputs.shape[1:])
    true_cases = np.nansum(history.reported, axis=0) - np.median(outputs[FALSE_POSITIVES], axis=0)
    few = int((true_cases <= _FEW_CASES)[::-1].cumprod().sum())
    years = min(few, history.quiet_years + _YEARS_BEFORE_SILENCE)
    first = max(len(history.years) - years, history.first_row)
    if first == len(history.years):
        return None
    _, state = advance(batch, history.population[:first], screened[:, :first])
    start, rng = (batch, Crowd.of(batch, state), screened), np.random.default_rng(key)
    for each in _TRIES:
        count = max(each * len(batch), _LEAST_PARTICLES)
        found, survivors = _filter(history, start, outputs[FALSE_POSITIVES], first, count, rng)
        if survivors >= max(_ENOUGH * len(batch), _FEWEST):
            break
    return found._replace(too_few=survivors < max(_TOO_FEW * len(batch), _FEWEST))


def _filter(
    history: History,
    start: tuple[Batch, Crowd, np.ndarray],
    false_positives: np.ndarray,
    first: int,
    count: int,
    rng: np.random.Generator,
) -> tuple[Conditioned, float]:
    """Also gives the least effective number of particles in any year."""
    batch, crowd, screened = start
    ancestors = np.resize(np.arange(len(batch)), count)
    crowd, survivors = crowd.take(ancestors), float(count)
    paths = np.empty((count, len(KEPT), len(history.years) - first))
    for k in range(first, len(history.years)):
        year = (FIRST_YEAR + k, history.population[k], screened[ancestors, k, None])
        run = run_stochastic(batch.take(ancestors), crowd, *year, int(rng.integers(2**63)))
        paths[:, :, k - first] = np.hstack([run[name] for name in KEPT])
        weights = _weights(history.reported[:, k], run, false_positives[ancestors, k])
        if not weights.any():
            survivors = 0.0
            continue
        survivors = min(survivors, weights.sum() ** 2 / (weights @ weights))
        ticks = (rng.random() + np.arange(count)) / count
        chosen = np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), ticks, side="right")
        ancestors, crowd, paths = ancestors[chosen], crowd.take(chosen), paths[chosen]
    chosen = rng.choice(count, len(batch), replace=False)
    yearly = dict(zip(KEPT, paths[chosen].swapaxes(0, 1), strict=True))
    return Conditioned(ancestors[chosen], crowd.take(chosen), yearly, False), survivors


def _weights(reported: np.ndarray, run: dict[str, np.ndarray], false: np.ndarray) -> np.ndarray:
    """How likely each realisation is to give a year's total, over the routes that were observed."""
    has_active, has_passive, has_total = ~np.isnan(reported)
    found, expected = np.zeros(len(false)), np.zeros(len(false))
    if has_active or has_total:
        found += (run["active_1"] + run["active_2"] - run["false_positives"])[:, 0]
        expected += false
    if has_passive or has_total:
        found += (run["passive_1"] + run["passive_2"])[:, 0]
    cases, mean, shape = np.nansum(reported), found + expected, _NOISE_SHAPE
    log_chance = xlogy(cases, mean / (mean + shape)) - shape * np.log1p(mean / shape)
    log_chance += gammaln(cases + shape) - gammaln(cases + 1)
    return np.exp(log_chance) * ((found == 0) | (cases > 0))  # a case that is found is reported

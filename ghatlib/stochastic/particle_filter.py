"""A particle filter: realisations whose last years look like those that were reported.

Equations never reach zero, and the likelihood's dispersion makes a year with no case cheap. Yet
such years are strong evidence that the last few infections are gone. So realisations start some
years before the data end, and each year those that could have given its counts are copied and the
rest dropped. A realisation keeps its parameter set, so those are weighed too.

The fit has seen those counts already. To count them once, each weight is divided by the likelihood
that the fit gave them.

Where next to none could give a year's true cases, the cases are believed and not the model: people
are infected until there are enough to find. The result is then marked as resting on too few.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ghatlib.limits import FIRST_YEAR
from ghatlib.model.history import History
from ghatlib.model.layout import FALSE_POSITIVES, OBSERVED, OUTPUTS
from ghatlib.model.solver import Batch, advance, score
from ghatlib.stochastic.realisations import Particles, run_stochastic

KEPT = ("new_infections", "infected", "deaths")

_FEW_CASES = 20  # in a year with more, chance is small beside the noise that the fit allows for
_YEARS_BEFORE_LAST_CASE = 8
_SHARPNESS = 6.0  # of the log-logistic law by which a count may differ from a realisation's
_MOST_FOUND = 200
_NEXT_TO_NONE = 0.005  # the share of particles that survive a year
_LEAST_FOUND = 0.02  # cases in a year for each person infected
_MOST_LOG_WEIGHT = 1.0
_FIRST_TRY, _MOST_EACH = 2, 50  # particles for each realisation wanted
_LEAST_PARTICLES, _MOST_PARTICLES = 400, 16_000
_FAMILIES = 300  # effective forebears to aim for
_TOO_FEW = 0.05  # survivors for each realisation wanted
_FEWEST = 10
_STAGED = [OBSERVED.index(f"{route}_{k}") for route in ("active", "passive") for k in (1, 2)]


class Conditioned(NamedTuple):
    """Realisations at the end of the data."""

    ancestors: np.ndarray  # the draw that each began from
    particles: Particles
    yearly: dict[str, np.ndarray]  # KEPT, as (set, year), for the years that were filtered
    too_few: bool  # whether some year's count left too few of them to trust


class _Draws(NamedTuple):
    """The fit's draws. Arrays are (set, year from 1998)."""

    batch: Batch
    start: Particles  # in the first year that is filtered
    screened: np.ndarray
    outputs: np.ndarray  # of the equations, each as such an array
    log_likelihood: np.ndarray


def years_with_few_cases(history: History, outputs: np.ndarray) -> int:
    """How many in a row end the data. The cases that the fit reads as false do not count."""
    true_cases = np.nansum(history.reported, axis=0) - np.median(outputs[FALSE_POSITIVES], axis=0)
    return int((true_cases <= _FEW_CASES)[::-1].cumprod().sum())


def condition(
    history: History,
    batch: Batch,
    screened: np.ndarray,
    outputs: np.ndarray,
    key: int,
    fitted: bool,
    wanted: int,
) -> Conditioned | None:
    """Filter the last years with few cases. None if the very last has many.

    ``fitted`` says that the draws have seen those years' counts. So many realisations as are
    ``wanted`` come back.
    """
    # A year with no count tells nothing of who is infected, so it does not use up the span.
    counted = np.cumsum(~np.isnan(history.reported[:, ::-1]).all(axis=0))
    span = int((counted <= history.years_with_no_case + _YEARS_BEFORE_LAST_CASE).sum())
    years = min(years_with_few_cases(history, outputs), span)
    first = max(len(history.years) - years, history.first_row)
    if first == len(history.years):
        return None
    screened = np.broadcast_to(screened, outputs.shape[1:])
    _, state = advance(batch, history.population[:first], screened[:, :first])
    seen = _log_likelihood(history, batch, screened) if fitted else np.zeros(screened.shape)
    batch = replace(batch, drift=batch.drift[:, : len(history.years)])  # less to copy each year
    draws = _Draws(batch, Particles.of(batch, state), screened, outputs, seen)
    rng = np.random.default_rng(key)
    # A first try shows how many particles it takes for enough of them to have distinct forebears.
    count = min(max(_FIRST_TRY * wanted, _LEAST_PARTICLES), max(wanted, _MOST_PARTICLES))
    found, survivors, families = _filter(history, draws, first, count, wanted, rng)
    needed = min(count * min(wanted, _FAMILIES) / families, _MOST_EACH * wanted, _MOST_PARTICLES)
    if needed > 1.5 * count:
        found, survivors, _ = _filter(history, draws, first, int(needed), wanted, rng)
    return found._replace(too_few=survivors < max(_TOO_FEW * min(wanted, 1000), _FEWEST))


def _log_likelihood(history: History, batch: Batch, screened: np.ndarray) -> np.ndarray:
    """The fit's, of each year's counts. The filter does not weigh stages, so they are left out."""
    observed, seen = history.observed.copy(), len(history.observed)
    observed[:, _STAGED] = 0.0
    terms = score(batch, history.population[:seen], screened[:, :seen], observed, by_year=True)
    found = np.nan_to_num(terms[:-1].sum(axis=0), neginf=0.0)
    return np.pad(found, ((0, 0), (0, len(history.years) - seen)))


def _filter(
    history: History, draws: _Draws, first: int, count: int, wanted: int, rng: np.random.Generator
) -> tuple[Conditioned, float, float]:
    """Also gives two effective numbers: of particles in the worst year, and of their forebears."""
    forebears = np.arange(count)
    ancestors = forebears % len(draws.batch)
    parents, chosen, survivors = draws.start, ancestors, float(count)
    paths = np.empty((count, len(KEPT), len(history.years) - first))
    sure = _surely_true(history, draws.outputs)
    true_cases = np.where(sure, history.reported, 0.0).sum(axis=0)
    for k in range(first, len(history.years)):
        particles = parents.take(chosen)
        run, weights = _run_year(
            history, draws, k, ancestors, particles, rng, history.reported[:, k]
        )
        if k > first and _falls_short(sure[:, k] @ _true_by_route(run), weights, true_cases[k]):
            counts, people = _people_implied(history, draws, k, sure[:, k], rng)
            particles, survivors = parents.take(chosen), 0.0
            particles.infect_up_to(people[ancestors], rng)
            run, weights = _run_year(history, draws, k, ancestors, particles, rng, counts)
        paths[:, :, k - first] = np.hstack([run[name] for name in KEPT])
        # Those whose infection is gone would be dropped at the next true case. Doing so at once
        # leaves room for the others, however many years have none.
        if true_cases[k + 1 :].any() and (weights * run["remaining"]).any():
            weights *= run["remaining"]
        if not weights.any():
            weights, survivors = np.ones(count), 0.0
        weights *= _once(draws.log_likelihood[ancestors, k])
        survivors = min(survivors, _effective(weights))
        ticks = (rng.random() + np.arange(count)) / count
        chosen = np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), ticks, side="right")
        forebears, ancestors = forebears[chosen], ancestors[chosen]
        parents, paths = particles, paths[chosen]
    kept = rng.permutation(((rng.random() + np.arange(wanted)) * count / wanted).astype(int))
    yearly = dict(zip(KEPT, paths[kept].swapaxes(0, 1), strict=True))
    found = Conditioned(ancestors[kept], parents.take(chosen[kept]), yearly, False)
    return found, survivors, _effective(np.bincount(forebears))


def _run_year(
    history: History,
    draws: _Draws,
    k: int,
    ancestors: np.ndarray,
    particles: Particles,
    rng: np.random.Generator,
    counts: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Move the particles through year ``k``. Also gives each one's chance of the ``counts``."""
    batch, screened = draws.batch.take(ancestors), draws.screened[ancestors, k]
    year = (FIRST_YEAR + k, history.population[k], screened[:, None])
    run = run_stochastic(batch, particles, *year, int(rng.integers(2**63)))
    false = draws.outputs[FALSE_POSITIVES, ancestors, k]
    spread = screened * batch["disp_act"] + batch["reporting_cv"] ** 2 * false
    return run, _chance_of_counts(counts, _true_by_route(run), false, spread)


def _falls_short(found: np.ndarray, weights: np.ndarray, cases: float) -> bool:
    """Whether next to no realisations have as many true cases as were reported, by each route."""
    if not (cases and weights.any()):
        return bool(cases)
    next_to_none = _effective(weights) < _NEXT_TO_NONE * len(weights)
    return bool(next_to_none or cases > 1.5 * (np.average(found, weights=weights) + 1))


def _people_implied(
    history: History, draws: _Draws, k: int, sure: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The count of the route that implies most people infected, alone, and those people by draw."""
    expected = dict(zip(OUTPUTS, draws.outputs[:, :, k, None], strict=True))
    each_gives = _true_by_route(expected) / (expected["infected"][:, 0] + 1e-300)
    each_gives, counts = np.maximum(each_gives, _LEAST_FOUND), history.reported[:, k]
    route = np.where(sure, counts / np.median(each_gives, axis=1), 0).argmax()
    people = rng.gamma(counts[route], size=len(draws.batch)) / each_gives[route]
    return np.where(np.arange(len(counts)) == route, counts, np.nan), people


def _effective(weights: np.ndarray) -> float:
    scaled = weights / weights.max()
    return scaled.sum() ** 2 / (scaled @ scaled)


def _surely_true(history: History, outputs: np.ndarray) -> np.ndarray:
    """By route and year, whether there is a count that can hold no false positive."""
    sure = ~np.isnan(history.reported)
    sure[[0, 2]] &= ~outputs[FALSE_POSITIVES].any(axis=0)
    return sure


def _true_by_route(run: dict[str, np.ndarray]) -> np.ndarray:
    """Active, passive and total cases in a run of one year, as (route, set)."""
    active = (run["active_1"] + run["active_2"] - run["false_positives"])[:, 0]
    passive = (run["passive_1"] + run["passive_2"])[:, 0]
    return np.array([active, passive, active + passive])


def _once(log_likelihood: np.ndarray) -> np.ndarray:
    """One over the likelihood, truncated so that no rare draw takes over."""
    return np.exp(np.minimum(np.median(log_likelihood) - log_likelihood, _MOST_LOG_WEIGHT))


def _chance_of_counts(
    reported: np.ndarray, true_cases: np.ndarray, false: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """For each realisation, that of a year's active, passive and total cases, where observed."""
    chance = np.ones(len(false))
    for count, found, mistaken in zip(reported, true_cases, (false, 0 * false, false), strict=True):
        if np.isnan(count):
            continue
        true = np.arange(min(count, _MOST_FOUND) + 1) if mistaken.any() else np.array([count])
        each = _chance_reported(true, found[:, None])
        if mistaken.any():
            each *= _negative_binomial(count - true, mistaken[:, None], spread[:, None])
        chance *= each.sum(axis=1)
    return chance


def _chance_reported(count: np.ndarray, found: np.ndarray) -> np.ndarray:
    """That so many true cases are reported. It is about as many as were found, and 0 only for 0."""

    def at_most(cases: np.ndarray) -> np.ndarray:
        return (cases > 0) / (1 + (found / (np.abs(cases) + 0.5)) ** _SHARPNESS)

    return np.where(found == 0, count == 0, at_most(count) - at_most(count - 1))


def _negative_binomial(count: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """With a variance of (1 + ``spread``) times the mean."""
    spread = np.maximum(spread, 1e-6)
    shape = np.maximum(mean, 1e-300) / spread
    log_chance = xlogy(count, spread / (1 + spread)) - shape * np.log1p(spread)
    return np.exp(log_chance + gammaln(count + shape) - gammaln(shape) - gammaln(count + 1))

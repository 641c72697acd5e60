"""The particle filter finds realisations whose last years look like those that were reported.

The deterministic model never reaches zero, and its likelihood makes a year with no case cheap. Yet
where somebody looked, such years are strong evidence that the last infections are gone. So
realisations (particles) start some years before the data end. Each year they are weighted by the
probability of the counts, and resampled. A particle keeps its parameters, so those are weighted
too. The fit has seen the same counts, so each weight is divided by the fit's likelihood of them.

Few particles keep an infection through silent years. So resampling also looks ahead, and favours
those with about as many people infected as the later cases need. The next year's weights undo that
favour, so it changes the Monte Carlo error and not the answer.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln, xlogy

from ghatlib.limits import FIRST_YEAR
from ghatlib.model.history import History
from ghatlib.model.layout import FALSE_POSITIVES, OBSERVED, OUTPUTS
from ghatlib.model.solver import Batch, advance, score
from ghatlib.stochastic.realisations import Particles, run_stochastic

KEPT = ("new_infections", "infected", "deaths")

_FEW_CASES = 20  # in a year with more, chance is small beside the noise that the fit allows for
_YEARS_TO_LAST_CASE = 6  # of counts that are filtered, beside all that follow that case
_MOST_LOG_WEIGHT = 1.0  # over the median, of one over the likelihood, whose tail is heavy
_REFINEMENT = 1 / 3  # leaps of three months, which change a year's mean counts by under 1%
_STAGED = [OBSERVED.index(f"{route}_{k}") for route in ("active", "passive") for k in (1, 2)]
# The least error allowed for, since exact matches of counts above 2 or 3 are too rare to sample.
LEAST_ERROR = 0.2


class Filtered(NamedTuple):
    """The filter's result is a sample of realisations at the end of the data."""

    draws: np.ndarray  # the posterior draw that each has
    particles: Particles
    paths: np.ndarray  # (realisation, KEPT, year), for the years that were filtered
    ancestors: float  # the effective number of first particles that are left; 0 if none fitted
    log_weight: float  # log(particles run × their estimate of the counts' probability)


def years_with_few_cases(history: History, outputs: np.ndarray) -> int:
    """Return how many years in a row, at the end of the data, have few true cases.

    Cases that the fit reads as false positives do not count.
    """
    true_cases = np.nansum(history.reported, axis=0) - np.median(outputs[FALSE_POSITIVES], axis=0)
    return int((true_cases <= _FEW_CASES)[::-1].cumprod().sum())


@dataclass(frozen=True)
class ParticleFilter:
    """This filter runs one variant's draws for one zone. Arrays are (draw, year from 1998)."""

    history: History
    first: int  # the index of the first year that is filtered
    batch: Batch
    start: Particles  # in that year
    screened: np.ndarray
    outputs: np.ndarray  # of the deterministic model, each as such an array
    unseen: np.ndarray  # the weights that take each year's counts back out of the fit
    ahead: np.ndarray  # what ``_cases_ahead`` gives

    @classmethod
    def of(
        cls, history: History, batch: Batch, screened: np.ndarray, outputs: np.ndarray, fitted: bool
    ) -> "ParticleFilter | None":
        """Return the filter of the last years with few cases, or None if the very last has many.

        ``fitted`` says that the draws have seen those years' counts.
        """
        counts = history.reported[:, ::-1]
        before_last_case = np.logical_or.accumulate((counts > 0).any(axis=0))
        # A year with no count tells nothing of who is infected, so it does not use up the span.
        span = np.cumsum(before_last_case & ~np.isnan(counts).all(axis=0)) <= _YEARS_TO_LAST_CASE
        years = min(years_with_few_cases(history, outputs), int(span.sum()))
        first = max(len(history.years) - years, history.first_row)
        if first == len(history.years):
            return None
        screened = np.broadcast_to(screened, outputs.shape[1:])
        _, state = advance(batch, history.population[:first], screened[:, :first])
        seen = _log_likelihood(history, batch, screened) if fitted else np.zeros(screened.shape)
        batch = replace(batch, drift=batch.drift[:, : len(history.years)])  # less to copy each year
        batch = batch.with_inputs({"refinement": _REFINEMENT * batch["refinement"][0]})
        unseen = np.exp(np.minimum(np.median(seen, axis=0) - seen, _MOST_LOG_WEIGHT))
        start, ahead = Particles.of(batch, state), _cases_ahead(history, outputs)
        return cls(history, first, batch, start, screened, outputs, unseen, ahead)

    def run(
        self,
        draws: np.ndarray,
        wanted: int,
        rng: np.random.Generator,
        earlier: Filtered | None = None,
    ) -> Filtered:
        """Filter one particle for each of the ``draws``, and return a sample of ``wanted`` of them.

        An ``earlier`` result is pooled with this one, as if its particles had run here too.
        """
        count, last = len(draws), len(self.history.years) - 1
        particles, ancestors, favour = self.start.take(draws), np.arange(count), np.ones(count)
        paths, log_weight = np.empty((count, len(KEPT), last + 1 - self.first)), np.log(count)
        for k in range(self.first, last + 1):
            paths[:, :, k - self.first], weights = self._move(k, draws, particles, rng)
            if not weights.any():
                weights, log_weight = np.ones(count), -np.inf
            weights *= self.unseen[draws, k] / favour
            favour = self._look_ahead(k, particles)
            weights *= favour
            log_weight += np.log(weights.mean())
            if k < last:
                chosen = _resampled(weights, count, rng)
                particles, draws, paths = particles.take(chosen), draws[chosen], paths[chosen]
                ancestors, favour = ancestors[chosen], favour[chosen]
        if earlier and earlier.ancestors:
            total = np.logaddexp(log_weight, earlier.log_weight)
            share, log_weight = np.exp(earlier.log_weight - total), total
            weights *= (1 - share) / weights.sum()
            variance = (np.bincount(ancestors, weights) ** 2).sum() + share**2 / earlier.ancestors
            weights = np.r_[weights, np.full(len(earlier.draws), share / len(earlier.draws))]
            draws, paths = np.r_[draws, earlier.draws], np.r_[paths, earlier.paths]
            particles = Particles.joined([particles, earlier.particles])
        else:
            variance = (np.bincount(ancestors, weights / weights.sum()) ** 2).sum()
        # In order of the people infected, so that those kept are evenly spread.
        order = np.argsort(particles.people_infected(self.batch), kind="stable")
        chosen = rng.permutation(order[_resampled(weights[order], wanted, rng)])
        effective = float(log_weight > -np.inf) / variance
        return Filtered(draws[chosen], particles.take(chosen), paths[chosen], effective, log_weight)

    def _move(
        self, k: int, draws: np.ndarray, particles: Particles, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run year ``k``. Return each particle's ``KEPT``, and its probability of the counts."""
        batch, screened = self.batch.take(draws), self.screened[draws, k]
        year = (FIRST_YEAR + k, self.history.population[k], screened[:, None])
        run = run_stochastic(batch, particles, *year, int(rng.integers(2**63)))
        false, weights = self.outputs[FALSE_POSITIVES, draws, k], np.ones(len(draws))
        noise = screened * batch["disp_act"], batch["reporting_cv"]
        routes = zip(self.history.reported[:, k], _true_cases(run)[..., 0], (1, 0, 1), strict=True)
        for count, found, may_be_false in routes:
            if not np.isnan(count):
                weights *= probability_of_count(count, found, may_be_false * false, *noise)
        return np.hstack([run[name] for name in KEPT]), weights

    def _look_ahead(self, k: int, particles: Particles) -> np.ndarray:
        """Return a rough relative probability of the later years' true cases, all taken together.

        Each person infected leads to a geometric number of them, with the deterministic mean.
        """
        cases, each = self.ahead[k]
        if not each:
            return np.ones(len(particles.runs))
        # Infected flies count as half a person.
        people = particles.people_infected(self.batch)
        halves = (2 * people + (particles.runs["gone"] == 0)).astype(int)
        log_chance = log_negative_binomial(cases, each * np.arange(halves.max() + 1) / 2, each)
        return np.exp(np.maximum(log_chance[halves] - log_chance[halves].max(), -200))


def _cases_ahead(history: History, outputs: np.ndarray) -> np.ndarray:
    """Return, for each year, the later cases that are surely true, and the number expected.

    The number expected is the deterministic model's, for each person infected when the year ends.
    """
    sure = ~np.isnan(history.reported)
    sure[[0, 2]] &= ~outputs[FALSE_POSITIVES].any(axis=0)
    typical = dict(zip(OUTPUTS, outputs.mean(axis=1), strict=True))
    by_year = np.where(sure, [history.reported, _true_cases(typical)], 0.0).sum(axis=1)
    later = by_year[:, ::-1].cumsum(axis=1)[:, ::-1]
    later[1] /= typical["infected"] + 1e-300
    return np.vstack([later.T[1:], [0, 0]])


def _log_likelihood(history: History, batch: Batch, screened: np.ndarray) -> np.ndarray:
    """Return the fit's log-likelihood of each year's counts, as an array of (draw, year).

    The filter does not weigh stages, so they are left out.
    """
    observed, seen = history.observed.copy(), len(history.observed)
    observed[:, _STAGED] = 0.0
    terms = score(batch, history.population[:seen], screened[:, :seen], observed, by_year=True)
    found = np.nan_to_num(terms[:-1].sum(axis=0), neginf=0.0)
    return np.pad(found, ((0, 0), (0, len(history.years) - seen)))


def _resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ``count`` indices drawn in proportion to ``weights``, by systematic resampling."""
    ticks = (rng.random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), ticks, side="right")


def _true_cases(run: dict[str, np.ndarray]) -> np.ndarray:
    """Return a run's true active, passive and total cases, as (route, set, year)."""
    active = run["active_1"] + run["active_2"] - run["false_positives"]
    passive = run["passive_1"] + run["passive_2"]
    return np.array([active, passive, active + passive])


def probability_of_count(
    count: float, found: np.ndarray, false: np.ndarray, dispersion: np.ndarray, cv: np.ndarray
) -> np.ndarray:
    """Return each particle's probability of one count. Each array has a value for each particle.

    A realisation finds a whole number of true cases by each route. If it finds none, none is
    reported. Otherwise the number reported is the number found times a log-logistic error, rounded
    to a whole number of at least 1. The error has a median of 1, and its logarithm has the standard
    deviation ``reporting_cv`` that the fit found. An active count or a total may also hold false
    positives, which are negative binomial with the fit's mean and overdispersion.

    Args:
        count: The cases reported.
        found: The true cases that the particle found.
        false: The mean number of false positives.
        dispersion: The number screened times ρ, which adds to their variance.
        cv: The fit's ``reporting_cv``.
    """
    shape = np.pi / np.sqrt(3) / np.maximum(cv, LEAST_ERROR)
    log_found = np.log(np.maximum(found, 1))
    true = np.array([[count]])
    if false.any():  # then any number of the cases may be true, up to far more than were found
        true = np.arange(min(count, 3 * found.max()) + 1)[:, None]
    edges = np.r_[true - 0.5, true[-1:] + 0.5]
    above = np.where(edges > 1, expit(shape * (log_found - np.log(np.abs(edges)))), 1.0)
    each = np.where(found == 0, true == 0, above[:-1] - above[1:])
    if false.any():
        each *= np.exp(log_negative_binomial(count - true, false, dispersion + cv**2 * false))
    return each.sum(axis=0)


def log_negative_binomial(
    count: np.ndarray | float, mean: np.ndarray, dispersion: np.ndarray | float
) -> np.ndarray:
    """Return the log-probability of a count whose variance is 1 + ``dispersion`` times its mean."""
    dispersion = np.maximum(dispersion, 1e-6)
    shape = np.maximum(mean, 1e-300) / dispersion
    log_chance = xlogy(count, dispersion / (1 + dispersion)) - shape * np.log1p(dispersion)
    return log_chance + gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)

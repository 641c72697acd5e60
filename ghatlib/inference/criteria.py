"""This module scores a fitted variant by DIC, leave-one-out prediction and the evidence."""

from typing import NamedTuple

import numpy as np

from ghatlib.inference.model_target import Posterior
from ghatlib.inference.samplers.target import Target, funnel_of

_BLOCKS = 16
_BRIDGE_DRAWS = 20_000
UNRELIABLE_K = 0.7


class Estimate(NamedTuple):
    """An estimate is a value with its standard error."""

    value: float
    error: float


def log_likelihood(posterior: Posterior, values: np.ndarray) -> np.ndarray:
    return posterior.terms(values)[:-1].sum(axis=(0, 2))


def dic(posterior: Posterior, values: np.ndarray, log_likelihoods: np.ndarray) -> Estimate:
    """Return the DIC, −2 LL(posterior mean) + 4 Var(LL), and its block jackknife error."""
    block = np.arange(len(values)) * _BLOCKS // len(values)
    subsets = [block != left_out for left_out in range(-1, _BLOCKS)]
    at_means = log_likelihood(posterior, np.array([values[kept].mean(axis=0) for kept in subsets]))
    scores = -2 * at_means + 4 * np.array([log_likelihoods[kept].var(ddof=1) for kept in subsets])
    with np.errstate(invalid="ignore"):
        return Estimate(float(scores[0]), float(np.sqrt((_BLOCKS - 1) * scores[1:].var())))


def pointwise(posterior: Posterior, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each count's log-likelihood as (count, set), and their mask as (route, year)."""
    terms = posterior.terms(values, by_year=True)[:-1].swapaxes(1, 2)
    observed = ~np.isnan(posterior.model.history.reported[:, : terms.shape[1]])
    # Nobody screened and nobody found is certain, and so is no test of a model.
    fitted = observed & (np.ptp(terms, axis=2) > 1e-9)
    return terms[fitted], fitted


def leave_one_out(
    posterior: Posterior, values: np.ndarray, efficiency: float
) -> tuple[Estimate, np.ndarray]:
    """Return PSIS-LOO over each year's active, passive and total count, and each one's Pareto k."""
    from arviz_stats.base import array_stats

    terms, _ = pointwise(posterior, values)
    if not len(terms):
        return Estimate(0.0, 0.0), np.zeros(0)
    elpd, pareto_k, _ = array_stats.loo(terms[:, None, :], r_eff=efficiency)
    return Estimate(float(elpd.sum()), float(np.sqrt(len(elpd) * elpd.var()))), pareto_k


def log_normaliser(
    target: Target, points: np.ndarray, efficiency: float, rng: np.random.Generator
) -> Estimate:
    """Return the log of the target's integral, by bridge sampling (Meng and Wong 1996).

    Half the chains' ``points`` shape a proposal, and the other half anchor the bridge.
    """
    from scipy.special import expit, logsumexp

    from ghatlib.inference.samplers.transport import fit_transport
    from ghatlib.inference.samplers.walkers import independent_draws, reference_log_density

    shaping, anchoring = np.array_split(points, 2)
    worth = efficiency * len(anchoring)
    transport = fit_transport(shaping, np.ones(len(shaping)), worth, funnel_of(target))
    proposals, log_density = independent_draws(transport, rng, _BRIDGE_DRAWS)
    proposed = np.add(*target.evaluate(proposals)) - log_density
    anchored = np.add(*target.evaluate(anchoring)) - reference_log_density(transport, anchoring)

    odds = np.log(worth / _BRIDGE_DRAWS)
    estimate = float(logsumexp(proposed) - np.log(_BRIDGE_DRAWS))
    for _ in range(50):
        above, below = expit(proposed - estimate + odds), expit(estimate - anchored - odds)
        estimate += np.log(above.mean() / below.mean()) - odds
    variance = above.var() / above.mean() ** 2 / _BRIDGE_DRAWS
    variance += below.var() / below.mean() ** 2 / worth
    return Estimate(float(estimate), float(np.sqrt(variance)))


def log_evidence(
    posterior: Posterior, values: np.ndarray, efficiency: float, rng: np.random.Generator
) -> Estimate:
    """Return the log marginal likelihood, under the prior renormalised to what its limits allow."""
    integral = log_normaliser(posterior, posterior.points(values), efficiency, rng)
    _, allowed = posterior.space.propose(rng, _BRIDGE_DRAWS // 2)
    error = allowed.std() / allowed.mean() / np.sqrt(len(allowed))
    value = integral.value - np.log(allowed.mean())
    return Estimate(float(value), float(np.hypot(integral.error, error)))

"""Turn a run's outputs into yearly expected values, and counts sampled from the likelihood."""

from collections.abc import Mapping

import numpy as np

from ghatlib.model.equations import dispersion_of
from ghatlib.model.hosts import days_in_each
from ghatlib.model.interventions import effort_at, passive_rates
from ghatlib.model.layout import ACTIVE_1, FLIES, OUTPUTS, PASSIVE_1, PASSIVE_2
from ghatlib.model.solver import Batch

REPORTS = ("active_1", "active_2", "passive_1", "passive_2")


def beta_binomial(
    rng: np.random.Generator, trials: np.ndarray, expected: np.ndarray, batch: Batch, rho: str
) -> np.ndarray:
    """Return beta-binomial counts out of ``trials``, with the mean ``expected``.

    ``rho`` names the input of ``batch`` that is their overdispersion.
    """
    whole, noise = np.floor(trials + 0.5), (batch[rho][:, None], batch["reporting_cv"][:, None])
    p = np.clip(expected / np.maximum(whole, 1), 1e-200, 1 - 1e-12)
    size = 1 / np.maximum(dispersion_of(p, noise), 1e-15) - 1
    return rng.binomial(whole.astype(np.int64), rng.beta(p * size, (1 - p) * size))


def sample_reports(
    rng: np.random.Generator,
    batch: Batch,
    outputs: np.ndarray,
    population: np.ndarray,
    screened: np.ndarray,
    pooled: np.ndarray | None = None,
) -> np.ndarray:
    """Return a draw of the ``REPORTS`` for each parameter set and year, as (report, set, year).

    In the ``pooled`` years the total is drawn first, as the likelihood models it, and then split.
    """
    expected = outputs[ACTIVE_1 : PASSIVE_2 + 1]
    sampled = np.empty(expected.shape, dtype=np.int64)
    routes = ((ACTIVE_1, screened, "disp_act"), (PASSIVE_1, population, "disp_pass"))
    for first, trials, rho in routes:
        both = expected[first] + expected[first + 1]
        total = beta_binomial(rng, trials, both, batch, rho)
        stage_1 = np.clip(expected[first] / np.maximum(both, 1e-200), 0, 1)
        sampled[first] = rng.binomial(total, stage_1)
        sampled[first + 1] = total - sampled[first]
    if pooled is not None and pooled.any():
        parts = np.moveaxis(expected[..., pooled], 0, -1) + 1e-200
        whole = parts.sum(axis=-1)
        total = beta_binomial(rng, population[pooled], whole, batch, "disp_pass")
        sampled[..., pooled] = np.moveaxis(rng.multinomial(total, parts / whole[..., None]), -1, 0)
    return sampled


def with_overdispersion(
    rng: np.random.Generator,
    batch: Batch,
    found: np.ndarray,
    population: np.ndarray,
    screened: np.ndarray,
) -> np.ndarray:
    """Return the ``REPORTS`` of stochastic runs, with the variance that the likelihood adds.

    The mean is kept. As in the particle filter, a route reports a case if and only if it finds one.
    """
    # In order of years, with a stream for each step, so that no year depends on a later one.
    stage_1, total = found[0::2].T, (found[0::2] + found[1::2]).T
    trials = [screened * batch["disp_act"][:, None], population * batch["disp_pass"][:, None]]
    many, (size, rounding, staging) = total > 1, rng.spawn(3)
    swing = np.broadcast_to(batch["reporting_cv"][:, None], total.shape)[many] ** 2
    count, noise = total[many], np.array(np.broadcast_arrays(*trials)).T[many]
    scale = np.maximum((noise + swing * count) * count / (count - 1), 1e-12)
    total[many] = 1 + np.floor(size.gamma((count - 1) / scale, scale) + rounding.random(len(count)))
    stage_1 = stage_1.copy()
    stage_1[many] = np.floor(total[many] * stage_1[many] / count + staging.random(len(count)))
    both = np.stack([stage_1.T, (total - stage_1).T], axis=1)
    return both.reshape(found.shape).astype(np.int64)


def sample_routes(
    rng: np.random.Generator,
    batch: Batch,
    outputs: np.ndarray,
    population: np.ndarray,
    screened: np.ndarray,
    pooled: np.ndarray,
) -> np.ndarray:
    """Return a draw of the active, passive and total cases, without splitting them by stage."""
    expected = [outputs[first] + outputs[first + 1] for first in (ACTIVE_1, PASSIVE_1)]
    active = beta_binomial(rng, screened, expected[0], batch, "disp_act")
    passive = beta_binomial(rng, population, expected[1], batch, "disp_pass")
    total = active + passive
    both = np.add(*expected)[:, pooled]
    total[:, pooled] = beta_binomial(rng, population[pooled], both, batch, "disp_pass")
    return np.array([active, passive, total])


def by_name(reports: np.ndarray, prefix: str = "reported_") -> dict[str, np.ndarray]:
    """Return the ``REPORTS`` and their totals ``active``, ``passive`` and ``cases``, by name."""
    named = dict(zip(REPORTS, reports, strict=True))
    named["active"], named["passive"] = reports[0::2] + reports[1::2]
    named["cases"] = named["active"] + named["passive"]
    return {prefix + name: values for name, values in named.items()}


def expected_by_name(outputs: np.ndarray, screened: np.ndarray) -> dict[str, np.ndarray]:
    """Return a run's expected values by name, each as (set, year)."""
    named = dict(zip(OUTPUTS[: FLIES + 1], outputs, strict=False))
    named["screened"] = np.broadcast_to(screened, outputs.shape[1:])
    return by_name(outputs[: len(REPORTS)], prefix="") | named


def detection_by_name(
    batch: Batch, years: np.ndarray, expected: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return passive effort, mean days infected and the proportion reported, as (set, year)."""
    p, course = batch.in_years(years), batch.variant.natural_history
    true_cases = np.maximum(expected["cases"] - expected["false_positives"], 0)
    with np.errstate(over="ignore", invalid="ignore"):
        eta, gamma = passive_rates(p, years.astype(float))
        days = days_in_each(course, vars(p) | {"eta": eta, "gamma": gamma}, 0.0, "I1")
        return {
            "passive_effort": effort_at(p, years),
            "days_infected": sum(days[k] for k, c in course.compartments.items() if c.infected),
            "proportion_reported": true_cases / (true_cases + expected["deaths"]),
        }

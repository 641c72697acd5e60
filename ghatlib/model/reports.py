"""Chance in what gets reported: the likelihood's distributions, sampled."""

import numpy as np

from ghatlib.model.kernel import Batch
from ghatlib.model.layout import ACTIVE_1, PASSIVE_1, PASSIVE_2

REPORTS = ("active_1", "active_2", "passive_1", "passive_2")


def beta_binomial(
    rng: np.random.Generator, trials: np.ndarray, expected: np.ndarray, dispersion: np.ndarray
) -> np.ndarray:
    """Counts out of ``trials`` with this mean."""
    whole = np.floor(trials + 0.5)
    p = np.clip(expected / np.maximum(whole, 1), 1e-200, 1 - 1e-12)
    size = 1 / np.maximum(dispersion, 1e-15) - 1
    return rng.binomial(whole.astype(np.int64), rng.beta(p * size, (1 - p) * size))


def sample_reports(
    rng: np.random.Generator,
    batch: Batch,
    outputs: np.ndarray,
    population: np.ndarray,
    screened: np.ndarray,
) -> np.ndarray:
    """One set of ``REPORTS`` for each parameter set and year, as (report, set, year)."""
    expected = outputs[ACTIVE_1 : PASSIVE_2 + 1]
    sampled = np.empty(expected.shape, dtype=np.int64)
    for first, trials, rho in (
        (ACTIVE_1, screened, "disp_act"),
        (PASSIVE_1, population, "disp_pass"),
    ):
        both = expected[first] + expected[first + 1]
        total = beta_binomial(rng, trials, both, batch[rho][:, None])
        stage_1 = np.clip(expected[first] / np.maximum(both, 1e-200), 0, 1)
        sampled[first] = rng.binomial(total, stage_1)
        sampled[first + 1] = total - sampled[first]
    return sampled

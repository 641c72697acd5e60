"""Sampled reports for the years ahead, in most of which a case is rare."""

import numpy as np

from ghatlib.model.counts import REPORTS, sample_reports
from ghatlib.model.layout import ACTIVE_1, PASSIVE_1
from ghatlib.model.likelihood import dispersion_of
from ghatlib.model.solver import Batch


def sample_rare_reports(
    rng: np.random.Generator,
    batch: Batch,
    outputs: np.ndarray,
    population: np.ndarray,
    screened: np.ndarray,
    pooled: np.ndarray,
) -> np.ndarray:
    """As ``sample_reports``, and from the same law, but one uniform number settles most zeros.

    With a mean m under 1, the chance of k > 0 cases is m / k times that of k - 1 in one trial
    fewer, with the beta's first shape raised by 1. So such a count is drawn with chance m, and
    kept with chance 1 / k.
    """
    if pooled.any():
        return sample_reports(rng, batch, outputs, population, screened, pooled)
    shape = outputs.shape[1:]
    sampled = np.zeros((len(REPORTS), *shape), np.int64)
    for first, trials, rho in (
        (ACTIVE_1, screened, "disp_act"),
        (PASSIVE_1, population, "disp_pass"),
    ):
        both, whole = outputs[first] + outputs[first + 1], np.floor(trials + 0.5)
        at = np.nonzero((rng.random(shape) < both) & (whole > 0))
        mean, count = both[at], np.broadcast_to(whole, shape)[at].astype(np.int64)
        p, rare = np.minimum(mean / count, 1 - 1e-12), mean < 1
        noise = (batch[rho][at[0]], batch["reporting_cv"][at[0]])
        size = 1 / np.maximum(dispersion_of(p, noise), 1e-15) - 1
        total = rare + rng.binomial(count - rare, rng.beta(p * size + rare, (1 - p) * size))
        total *= ~rare | (rng.random(len(total)) * total < 1)
        stage_1 = rng.binomial(total, np.clip(outputs[first][at] / mean, 0, 1))
        sampled[first][at], sampled[first + 1][at] = stage_1, total - stage_1
    return sampled

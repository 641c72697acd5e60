"""When chains count as converged (Vehtari et al. 2021), by ArviZ's own estimators."""

import numpy as np

MAX_RHAT = 1.01
MIN_ESS = 1000


def diagnose(values: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat, bulk ESS and tail ESS by parameter, from (chain, draw, parameter)."""
    from arviz_stats.base import array_stats

    chains = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "r_hat": array_stats.rhat(chains, method="rank"),
            "ess_bulk": array_stats.ess(chains, method="bulk"),
            "ess_tail": array_stats.ess(chains, method="tail", prob=(0.05, 0.95)),
        }
    # A chain that never moves has no diagnostics, and must not pass for want of them.
    frozen = (np.ptp(chains, axis=-1) == 0).any(axis=-1)
    worst = {"r_hat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0}
    return {k: np.where(frozen | np.isnan(v), worst[k], v) for k, v in found.items()}


def worst_of(diagnostics: dict[str, np.ndarray]) -> tuple[float, float]:
    """The largest R-hat and the least ESS."""
    least = min(diagnostics["ess_bulk"].min(), diagnostics["ess_tail"].min())
    return float(diagnostics["r_hat"].max()), float(least)

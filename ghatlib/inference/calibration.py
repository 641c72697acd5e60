"""This module checks the sampler by simulation-based calibration (Talts et al. 2018).

Draw parameters from the prior, simulate counts from them and fit. If the fit is right, the truth
is just another draw from the posterior, so its rank among the draws is uniform.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.inference.sampling import sample_posterior
from ghatlib.model.model import Model
from ghatlib.settings.schema import SettingsLike
from ghatlib.streams import stream
from ghatlib.zones.zone import COLUMNS, Zone

_YEARS = np.arange(2000, 2017)
_STAGED_FROM = 2015
_PROVINCES = ("Bandundu", "Equateur", "Bas Congo", "Bandundu", "Kasai Oriental", "Orientale")


def simulated_design(number: int, seed: int) -> Zone:
    """Return an invented zone whose counts only mark what is observed and staged.

    Zones have from 5,000 to 300,000 people, and are screened anything from yearly to hardly ever.
    """
    rng = stream(seed, "calibration", number)
    population = np.round(np.exp(rng.uniform(np.log(5e3), np.log(3e5))) * 1.03 ** (_YEARS - 2015.0))
    visited = rng.random(len(_YEARS)) > rng.choice([0.0, 0.2, 0.8])
    coverage = rng.uniform(0.02, 0.7) * rng.uniform(0.4, 1.4, len(_YEARS)) * visited
    table = pd.DataFrame(0.0, pd.Index(_YEARS, name="year"), list(COLUMNS))
    table["population"], table["screened"] = population, np.round(coverage * population)
    table["passive_unknown"] = 1.0 * (_YEARS < _STAGED_FROM)
    table["active_unknown"] = table["passive_unknown"] * visited
    table["cases"] = np.nan
    return Zone(f"simulated {number}", _PROVINCES[number % len(_PROVINCES)], table, simulated=True)


def calibrate(
    numbers: Iterable[int],
    seed: int = 0,
    assumed: Mapping[str, Any] | None = None,
    *,
    settings: SettingsLike = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate and fit one zone for each number, with the default sampler.

    ``assumed`` are parameter values that the fit uses and the simulation does not, to show that
    a wrong likelihood is caught. ``settings`` choose the preset, the variant and drift.

    Returns:
        The share of the draws under the truth, by zone, for each parameter and the
        log-likelihood; and each zone's cases, convergence, seconds and check.
    """
    ranks, outcomes = {}, {}
    for number in numbers:
        design = Model(simulated_design(number, seed), settings)
        truth = design.sample_prior(1, seed=seed).iloc[0]
        zone = design.generate(truth, seed=seed)
        fit = sample_posterior(Model(zone, settings, parameters=assumed), seed)
        ranks[number] = {k: (fit.posterior[k].values < value).mean() for k, value in truth.items()}
        at_truth = fit.model.log_likelihood(truth)
        ranks[number]["log_likelihood"] = (fit.log_likelihood < at_truth).mean()
        outcomes[number] = {"cases": int(zone.active.sum() + zone.passive.sum())}
        outcomes[number] |= {k: getattr(fit, k) for k in ("converged", "seconds", "check")}
    return pd.DataFrame.from_dict(ranks, "index"), pd.DataFrame.from_dict(outcomes, "index")


def calibration_verdict(ranks: pd.DataFrame) -> pd.DataFrame:
    """Return a table that says, for each quantity, whether its ``ranks`` show good calibration.

    It has the number of zones that fit the quantity, how often its 95% interval covers the truth,
    and the p-value of a Cramér-von Mises test that its ranks are uniform.
    """
    from scipy.stats import cramervonmises

    covered = ((ranks >= 0.025) & (ranks <= 0.975)).sum() / ranks.count()
    p_values = ranks.apply(lambda column: cramervonmises(column.dropna(), "uniform").pvalue)
    return pd.DataFrame({"zones": ranks.count(), "covered": covered, "p_uniform": p_values})


verdict = calibration_verdict  # the name that it was released under

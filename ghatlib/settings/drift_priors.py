"""What ``drift = true`` adds to a preset. These priors are ours, and not the papers'."""

import math

from ghatlib.settings.parameters import DRIFT_WEIGHTS
from ghatlib.settings.presets import Values
from ghatlib.settings.priors import Prior
from ghatlib.tables.zone import Zone


def drift_priors(zone: Zone, until: int | None = None) -> Values:
    """The drift, and noise on the scale of the zone, so that they suit a village and a nation.

    The years after ``until`` have no say, unless they alone give a population.
    """
    seen, active = zone.table.loc[:until], zone.active.loc[:until]
    screened = seen["screened"][lambda people: people > 0]
    population = (seen if seen["population"].notna().any() else zone.table)["population"]
    values: dict[str, float | Prior] = {
        "drift_sd": Prior("gamma", shape=2, scale=0.3),
        "drift_years": 4.0,
        "drift_bound": 0.5,
        **dict.fromkeys(DRIFT_WEIGHTS, Prior("normal", mean=0, sd=1)),
        "reporting_cv": Prior("gamma", shape=2, scale=0.15),
        "disp_pass": _dispersion(population.median()),
    }
    if len(screened) and active.notna().any():
        values["disp_act"] = _dispersion(screened.median())
    if active.isna().all() and screened.empty:
        # Totals cannot tell false positives from cases, and they would put a floor under forecasts.
        values["specificity"] = 1.0
    return values


def _dispersion(trials: float) -> Prior:
    """The variance is 1 + trials × ρ times a Poisson's: at the median, twice."""
    return Prior("lognormal", meanlog=round(-math.log(max(trials, 100)), 3), sdlog=1.5)

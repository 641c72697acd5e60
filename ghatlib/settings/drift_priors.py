"""What ``drift = true`` adds to a preset. These priors are ours, and not the papers'."""

import math

from ghatlib.settings.parameters import DRIFT_WEIGHTS
from ghatlib.settings.presets import Values
from ghatlib.settings.priors import Prior
from ghatlib.tables.zone import Zone


def drift_priors(zone: Zone) -> Values:
    """The drift, and noise on the scale of the zone, so that they suit a village and a nation."""
    screened = zone.table["screened"][lambda people: people > 0]
    values: dict[str, float | Prior] = {
        "drift_sd": Prior("gamma", shape=2, scale=0.3),
        "drift_years": 4.0,
        **dict.fromkeys(DRIFT_WEIGHTS, Prior("normal", mean=0, sd=1)),
        "reporting_cv": Prior("gamma", shape=2, scale=0.15),
        "disp_pass": _dispersion(zone.table["population"].median()),
    }
    if len(screened) and zone.active.notna().any():
        values["disp_act"] = _dispersion(screened.median())
    if zone.active.isna().all() and screened.empty:
        # Totals cannot tell false positives from cases, and they would put a floor under forecasts.
        values["specificity"] = 1.0
    return values


def _dispersion(trials: float) -> Prior:
    """The variance is 1 + trials × ρ times a Poisson's: at the median, twice."""
    return Prior("lognormal", meanlog=round(-math.log(max(trials, 100)), 3), sdlog=1.5)

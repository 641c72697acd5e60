"""Combine a preset, the priors of drift and the settings into one zone's numbers and priors."""

import math
from collections.abc import Mapping

import numpy as np

from ghatlib.messages.message import listing, message
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.parameters import DRIFT_WEIGHTS, FALL, PARAMETERS
from ghatlib.settings.presets import PASSIVE_LEFT, PRESETS, Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings
from ghatlib.zones.names import name_key
from ghatlib.zones.zone import Zone

_FALL_WITHIN = 10  # years before the last one fitted


def layered_values(
    zone: Zone, settings: Settings, overrides: Values, drift: bool, until: int | None = None
) -> tuple[dict[str, float | Prior], dict[str, dict[int, float]]]:
    """Return each parameter's number or prior, and the tables of those that change by year.

    The most particular layer wins. A number or prior holds until its table's first year.
    """
    preset = PRESETS[settings.preset]
    layers = [preset.parameters, preset.provinces.get(zone.province or "", {})]
    layers += [
        values
        for (name, province), values in preset.zones.items()
        if name_key(name) == name_key(zone.name) and zone.province in (province, None)
    ]
    layers += [drift_priors(zone, until)] if drift else []
    layers += [local.parameters.given() for local in settings.layers(zone)]
    values: dict[str, float | Prior] = {}
    by_year: dict[str, dict[int, float]] = {}
    for layer in (*layers, overrides):
        for name, other in (("vc_reduction", "p_target_die"), ("p_target_die", "vc_reduction")):
            if name in layer:
                values.pop(other, None)
        for name, value in layer.items():
            if isinstance(value, dict):
                by_year[name] = value
                continue
            if layer is not overrides or not isinstance(values.get(name), Prior):
                by_year.pop(name, None)  # but a value for what is fitted leaves its later years
            values[name] = value
    if (first := min(by_year.get("specificity", ()), default=NEVER)) <= zone.table.index[0]:
        values["specificity"] = by_year["specificity"][int(first)]  # there is nothing left to fit
    last = min(zone.last_year, until or zone.last_year)
    recent = np.arange(last - _FALL_WITHIN, last + 1)
    # Totals alone cannot show a fall in passive detection, and fitting one spoils their forecasts.
    falls = preset.passive_falls and not np.isnan(zone.arrays(recent)["passive"]).all()
    if falls or values.keys() & FALL:
        midpoint = Prior("uniform", lower=last - _FALL_WITHIN, upper=last)
        values = {"passive_left": PASSIVE_LEFT, "passive_fall_year": midpoint} | values
    used = (name for name in PARAMETERS if drift or not name.startswith("drift_"))
    names = (*used, *settings.natural_history.parameters)
    return {name: values[name] for name in names if name in values}, by_year


def idle_targets(zone: Zone, settings: Settings, fixed: Mapping[str, float]) -> tuple[str, ...]:
    """Return a note if the settings describe targets for this zone but give no ``vc_start``."""
    described = {name for local in settings.layers(zone) for name in local.parameters.given()}
    described &= {"vc_reduction", "p_target_die", "vc_per_year", "vc_share"}
    everywhere = (settings, *settings.provinces.values(), *settings.zones.values())
    dated = any("vc_start" in local.parameters.given() for local in everywhere)
    if not described or dated or fixed["vc_start"] != NEVER:
        return ()
    return (message("targets_undated", keys=listing(sorted(described))),)


def drift_priors(zone: Zone, until: int | None = None) -> Values:
    """Return the priors of drift, and of noise scaled to the zone, be it a village or a nation.

    The years after ``until`` are ignored, unless they alone give a population.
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
    """Return a prior for the overdispersion ρ whose median doubles a Poisson's variance.

    A count's variance is 1 + trials × ρ times a Poisson's.
    """
    return Prior("lognormal", meanlog=round(-math.log(max(trials, 100)), 3), sdlog=1.5)

"""From a preset and settings to one zone's parameters, and the limits that tie them together."""

from collections.abc import Mapping

import numpy as np

from ghatlib.model.history import History
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.layout import NEVER
from ghatlib.model.parameters import PARAMETERS
from ghatlib.model.presets import PRESETS, Values
from ghatlib.model.priors import Prior
from ghatlib.model.settings import Settings
from ghatlib.model.space import Limit
from ghatlib.model.variants import STRUCTURAL, Variant
from ghatlib.tables.names import name_key
from ghatlib.tables.zone import Zone

MOST_IMPUTED = 3  # times the population

# What a parameter is held at where it has no effect.
INERT = {
    **{"r": 1.0, "k1": 1.0, "k2": 0.0, "k3": 0.0, "k_A": 1.0, "f_A": 0.0},
    **{"d_steep": 1.0, "d_change": 2000.0, "b_specificity": 1.0, "p_target_die": 0.0},
}


def layered_values(zone: Zone, settings: Settings, overrides: Values) -> dict[str, float | Prior]:
    """Every parameter's number or prior, the most particular layer winning."""
    preset = PRESETS[settings.preset]
    layers = [preset.parameters, preset.provinces.get(zone.province or "", {})]
    layers += [
        values
        for (name, province), values in preset.zones.items()
        if name_key(name) == name_key(zone.name) and zone.province in (province, None)
    ]
    layers += [local.parameters.given() for local in settings.layers(zone)]
    values: dict[str, float | Prior] = {}
    for layer in (*layers, overrides):
        for name, other in (("vc_reduction", "p_target_die"), ("p_target_die", "vc_reduction")):
            if name in layer:
                values.pop(other, None)
        values.update(layer)
    return {name: values[name] for name in PARAMETERS if name in values}


def without_effect(values: Values, variant: Variant, history: History) -> set[str]:
    """The parameters that this variant and zone never use."""
    unused = set(STRUCTURAL) - set(variant.parameters)
    if values["eta_amp"] == values["gamma_amp"] == 0:
        unused |= {"d_steep", "d_change"}
    if values["msf_until"] == 0:
        unused.add("b_specificity")
    if values["vc_start"] == NEVER:
        unused |= {"p_target_die", "vc_reduction"}
    if not history.by_coverage.any():
        unused.add("coverage")
    return unused


def idle_targets(zone: Zone, settings: Settings, fixed: Mapping[str, float]) -> tuple[str, ...]:
    """A note, if the settings describe targets for this zone and never say when any went up."""
    described = {name for local in settings.layers(zone) for name in local.parameters.given()}
    described &= {"vc_reduction", "p_target_die", "vc_per_year"}
    everywhere = (settings, *settings.provinces.values(), *settings.zones.values())
    dated = any("vc_start" in local.parameters.given() for local in everywhere)
    if not described or dated or fixed["vc_start"] != NEVER:
        return ()
    return (
        f"Without vc_start, {' and '.join(sorted(described))} under [parameters] has no effect. "
        "Describe future targets under [strategies.NAME].",
    )


def imputed_priors(history: History) -> dict[str, Prior]:
    """Where to look for each imputed number screened. Its true prior needs a run of the model."""
    return {
        name: Prior(
            "loguniform",
            lower=float(history.observed[index, 0]),
            upper=float(MOST_IMPUTED * max(history.population[index], history.observed[index, 0])),
        )
        for name, index in history.imputed.items()
    }


def joint_limits(
    where: str, variant: Variant, history: History, fixed: Mapping[str, float]
) -> list[Limit]:
    """The limits outside which the prior is zero. ``where`` starts their messages."""
    limits = [
        Limit(
            {"b_gamma_pre": -1, "u": -1},
            -1,
            f"{where}: b_gamma_pre is below 1 - u, so more people would die than leave stage 2. "
            "Raise b_gamma_pre or u.",
        ),
        Limit(
            dict.fromkeys(variant.shares, 1),
            1,
            f"{where}: k1 + k2 + k3 exceeds 1. Lower one of them.",
        ),
    ]
    if variant.animals:
        limits.append(Limit({"f_H": 1, "f_A": 1}, 1, f"{where}: f_H + f_A exceeds 1. Lower f_A."))
    if max(variant.groups) > 2:
        coverage = (history.screened()[0] / history.population)[: len(history.observed)]
        per_round = coverage / rounds_needed(coverage, fixed["capacity"])
        attending = variant.shares[:2]
        limits.append(
            Limit(
                dict.fromkeys(attending, -1),
                -per_round.max(),
                f"{where}: a round in {history.years[np.argmax(per_round)]} screens "
                f"{per_round.max():.1%} of the people, more than the {' + '.join(attending)} who "
                "attend. Raise k1, or lower capacity so that the year has more rounds.",
            )
        )
    return limits

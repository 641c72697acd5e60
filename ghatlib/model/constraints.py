"""Work out a zone's natural history, the parameters that have an effect in it, and their limits."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from ghatlib.errors import InputError, suggestion
from ghatlib.model.history import History
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.layout import FLY_NAMES, INPUTS
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.expressions import NAME, evaluate
from ghatlib.settings.joint_prior import Limit
from ghatlib.settings.natural_history import PUBLISHED, SHARED_PARAMETERS, SKIN, NaturalHistory
from ghatlib.settings.parameters import FALL, NO_SKIN, SKIN_ONLY, described
from ghatlib.settings.presets import Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings
from ghatlib.settings.variants import STRUCTURAL, Variant

MOST_IMPUTED = 3  # times the population
_FASTEST_FLOW = 2.0  # per day, as for the published rates
_TAKEN = {*INPUTS, *FLY_NAMES, "N_V", "E_A", "I_A"}


def natural_history_for(added: NaturalHistory, values: Mapping[str, Any]) -> NaturalHistory:
    """Return the published natural history with ``added``, and skin infection if values set it."""
    given = (k for k in ("p_blood", "omega_blood") if k in values and k not in added.parameters)
    skin = any(np.any(values[name] != NO_SKIN[name]) for name in given)
    return PUBLISHED | SKIN | added if skin else PUBLISHED | added


def checked_values(values: Values, settings: Settings, where: str) -> Values:
    """Return the values without any parameters of skin infection that have no effect.

    Raise InputError if the natural history lacks a value, or clashes with the model's own names or
    flows.
    """
    added = settings.natural_history
    for name in _TAKEN.intersection((*added.compartments, *added.parameters)):
        place = settings.place_of("natural_history")
        raise InputError(f"{place}: {name} means something else in the model. Choose another name.")
    known = [*SHARED_PARAMETERS, *values.keys() & added.parameters]
    for keys, expression in added.expressions.items():
        for name in (name for name in NAME.findall(expression) if name not in known):
            raise InputError(
                f"{settings.place_of('natural_history', *keys)}: {name} is unknown. Give it a "
                f"number or a prior under [parameters]. {suggestion(name, known)}"
            )
    for arrow, name in (("E -> I1", "p_blood"), ("I1 -> S", "omega_blood")):
        idle = name in added.parameters or values.get(name, NO_SKIN[name]) == NO_SKIN[name]
        if arrow in added.flows and not idle:
            raise InputError(
                f"{settings.place_of('natural_history', 'flows', arrow)}: {name} sets this flow "
                f"too, for {where}. Keep one, or declare skin infection here and use {name} in it."
            )
    skin = [name for name in ("p_blood", *SKIN_ONLY) if name not in added.parameters]
    if values.get("p_blood") == 1:
        return {name: value for name, value in values.items() if name not in skin}
    if (missing := [name for name in skin if name not in values]) and missing != skin:
        raise InputError(
            f"{where}: skin infection has no default values, and lacks {', '.join(missing)}. Give "
            "each under [parameters]."
        )
    return values


def check_rates(settings: Settings, values: Mapping[str, Any]) -> None:
    """Refuse values, or priors at their extremes, that make a user's expression impossible."""
    for keys, expression in settings.natural_history.expressions.items():
        own = {name: values[name] for name in NAME.findall(expression)}
        fitted = {k: _extremes(k, prior) for k, prior in own.items() if isinstance(prior, Prior)}
        corners = dict(zip(fitted, np.array(list(product(*fitted.values()))).T, strict=True))
        with np.errstate(all="ignore"):
            found = evaluate(expression, {k: np.asarray(v) for k, v in (own | corners).items()})
        place = f"{settings.place_of('natural_history', *keys)}: {expression}"
        if np.any(found < -1e-15) and fitted:
            raise InputError(
                f"{place} can be negative under the prior of {' and '.join(fitted)}. Give a prior "
                "with limits, such as a beta or a uniform one."
            )
        if np.any(found < -1e-15):
            raise InputError(f"{place} is negative, at {np.min(found):g}. Change its parameters.")
        if keys[0] != "flows" and not np.min(found) <= 1e3:
            raise InputError(f"{place} is too high. Give it relative to stage 1, which is 1.")
        if keys[0] == "flows" and not np.min(found) <= _FASTEST_FLOW:
            raise InputError(
                f"{place} is {np.min(found):g}, which is too high. A rate is per day, and at most "
                f"{_FASTEST_FLOW:g}: for a stay of 500 days, write 1 / 500."
            )


def _extremes(name: str, prior: Prior) -> np.ndarray:
    parameter = described(name)
    return np.clip(prior.support, max(parameter.lower, 1e-12), min(parameter.upper, 1e9))


def without_effect(values: Values, variant: Variant, history: History) -> set[str]:
    """Return the names of the parameters that have no effect in this variant and zone."""
    unused = set(STRUCTURAL) - set(variant.parameters)
    if values["eta_amp"] == values["gamma_amp"] == 0:
        unused |= {"d_steep", "d_change"}
    if values["msf_until"] == 0:
        unused.add("b_specificity")
    if values["vc_start"] == NEVER:
        unused |= {"p_target_die", "vc_reduction", "vc_share"}
    if values.get("passive_left") == 1 or history.effort.counted.any():
        unused |= set(FALL)
    if not history.by_coverage.any():
        unused.add("coverage")
    return unused


def imputed_priors(history: History) -> dict[str, Prior]:
    """Return a log-uniform prior that sets the range of each imputed number screened.

    The true prior needs a run of the model, so it is scored beside the likelihood.
    """
    least = history.observed[:, 0]
    most = MOST_IMPUTED * np.maximum(history.population[: len(least)], least)
    years = history.imputed.items()
    return {name: Prior("loguniform", lower=least[k], upper=most[k]) for name, k in years}


def joint_limits(
    where: str, variant: Variant, history: History, fixed: Mapping[str, float]
) -> list[Limit]:
    """Return the limits outside which the joint prior is zero. ``where`` starts their messages."""
    dying = "b_gamma_pre is below 1 - u, so more people would die than leave stage 2"
    limits = [
        Limit({"b_gamma_pre": -1, "u": -1}, -1, f"{dying}. Raise b_gamma_pre or u."),
        Limit(dict.fromkeys(variant.shares, 1), 1, "k1 + k2 + k3 exceeds 1. Lower one of them."),
    ]
    if variant.animals:
        limits.append(Limit({"f_H": 1, "f_A": 1}, 1, "f_H + f_A exceeds 1. Lower f_A."))
    if max(variant.groups) > 2:
        coverage = (history.screened()[0] / history.population)[: len(history.observed)]
        per_round = coverage / rounds_needed(coverage, fixed["capacity"])
        attending = variant.shares[:2]
        too_few = (
            f"a round in {history.years[np.argmax(per_round)]} screens {per_round.max():.1%} of "
            f"the people, more than the {' + '.join(attending)} who attend. Raise k1, or lower "
            "capacity so that the year has more rounds."
        )
        limits.append(Limit(dict.fromkeys(attending, -1), -per_round.max(), too_few))
    return [limit._replace(broken=f"{where}: {limit.broken}") for limit in limits]

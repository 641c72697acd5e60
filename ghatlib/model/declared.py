"""Build a zone's natural history from the published one, any skin infection and its settings."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from ghatlib.errors import InputError, suggestion
from ghatlib.model.layout import FLY_NAMES, INPUTS
from ghatlib.settings.expressions import NAME, evaluate
from ghatlib.settings.natural_history import PUBLISHED, SHARED_PARAMETERS, SKIN, NaturalHistory
from ghatlib.settings.parameters import NO_SKIN, SKIN_ONLY, described
from ghatlib.settings.presets import Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings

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

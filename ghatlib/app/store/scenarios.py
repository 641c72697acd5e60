"""Scenarios: named pieces of settings, each laid over the user's to see what depends on it."""

from collections.abc import Mapping
from typing import Any

from ghatlib.errors import InputError
from ghatlib.settings.schema import Settings

BASE = "base"  # the user's own settings
_PLACES = ("provinces", "zones")
_TABLES = {*_PLACES, "parameters", "interruptions", "strategies", "natural_history"}
_CHANGEABLE = _TABLES | {"model", "drift", "preset", "new_vc_reduction", "start_year"}
_TO_CARRIER = {"E -> I1": "(1 - p_carrier) * sigma_H", "E -> carrier": "p_carrier * sigma_H"}


def scenarios_of(settings: Settings) -> dict[str, dict[str, Any]]:
    """Return the five scenarios that any preset has, and the settings' own, by name."""
    flows = _TO_CARRIER
    leaving = {arrow for arrow in settings.natural_history.flows if arrow.startswith("E ->")}
    if leaving - flows.keys() or "p_blood" in settings.parameters.given():
        flows = {"E -> carrier": "p_carrier / (1 - p_carrier) * sigma_H"}  # beside the user's
    carriers = {
        "compartments": {"carrier": {"infectious": "x_carrier", "rapid": True}},
        "flows": flows | {"carrier -> S": "carrier_cure"},
    }
    # No values have been published for carriers, so these are ours.
    values = {"p_carrier": 0.25, "x_carrier": 0.5, "carrier_cure": 0.001}
    return {
        "carriers": {"natural_history": carriers, "parameters": values},
        "animals": {"model": 7},
        "all_attend": {"model": 2},
        "always_confirmed": {"parameters": {"perfect_spec_from": 1998}},
        "weak_targets": {"new_vc_reduction": 0.6},
        **settings.scenarios,
    }


def under_scenario(settings: Settings, name: str) -> Settings:
    """Return the settings with a scenario laid over them, in every province and zone."""
    changes, place = scenarios_of(settings)[name], settings.place_of("scenarios", name)
    if name == BASE or not changes:
        raise InputError(f"{place}: give a scenario some settings, and a name other than {BASE}.")
    if others := sorted(changes.keys() - _CHANGEABLE):
        raise InputError(
            f"{place}: a scenario cannot set {others[0]}. It can set model, drift, preset, "
            "parameters, natural_history, interruptions, strategies, new_vc_reduction and "
            "start_year, and the same for provinces and zones."
        )
    given = {key: value for key, value in settings.to_dict().items() if key != "scenarios"}
    everywhere = {k: changes[k] for k in ("model", "drift", "parameters") if k in changes}
    for kind in given.keys() & _PLACES:
        given[kind] = {where: _laid_over(own, everywhere) for where, own in given[kind].items()}
    try:
        return Settings(**_laid_over(given, changes))
    except InputError as error:
        problems = (problem.removeprefix("settings") for problem in error.problems)
        raise InputError(*(place + problem for problem in problems)) from None


def _laid_over(given: Any, changes: Any, by_name: bool = False) -> Any:
    """Tables are merged key by key. A prior, or a table by year, is replaced whole."""
    if not (isinstance(given, Mapping) and isinstance(changes, Mapping)):
        return changes
    merged = dict(given)
    for key, value in changes.items():
        if key in ("vc_reduction", "p_target_die"):  # which say the same thing
            merged = {k: v for k, v in merged.items() if k not in ("vc_reduction", "p_target_die")}
        if by_name or key in (*_TABLES, "compartments", "flows"):
            names_follow = not by_name and key in (*_PLACES, "strategies", "compartments")
            value = _laid_over(given.get(key), value, names_follow)
        merged[key] = value
    return merged

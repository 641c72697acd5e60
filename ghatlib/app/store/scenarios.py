"""This module defines scenarios, which override some settings to test what depends on them."""

from collections.abc import Mapping
from typing import Any

from ghatlib.errors import InputError
from ghatlib.settings.natural_history import PUBLISHED
from ghatlib.settings.parameter_table import is_by_year
from ghatlib.settings.schema import Settings

BASE = "base"  # the user's own settings
_PLACES = ("provinces", "zones")
_TABLES = {*_PLACES, "parameters", "interruptions", "strategies", "natural_history"}
_CHANGEABLE = _TABLES | {"model", "drift", "preset", "new_vc_reduction", "start_year"}
# No values have been published for carriers, so these are ours.
_CARRIERS = {"p_carrier": 0.25, "x_carrier": 0.5, "carrier_cure": 0.001}


def scenarios_of(settings: Settings) -> dict[str, dict[str, Any]]:
    """Return the settings of each scenario by name: up to five of ours, then the user's own."""
    return {
        **({"carriers": carriers} if (carriers := _carriers(settings)) else {}),
        "animals": {"model": 7},
        "all_attend": {"model": 2},
        "always_confirmed": {"parameters": {"perfect_spec_from": 1998}},
        "weak_targets": {"new_vc_reduction": 0.6},
        **settings.scenarios,
    }


def _carriers(settings: Settings) -> dict[str, Any]:
    """Return the settings of the scenario in which a share of infections become hidden carriers.

    The other infections go where the user's model sends them. If that model has carriers already,
    only its parameters of the same names as ours are set, and the result may be empty.
    """
    whole = PUBLISHED | settings.natural_history
    if values := {name: value for name, value in _CARRIERS.items() if name in whole.parameters}:
        return {"parameters": values}
    if "carrier" in whole.compartments:
        return {}
    exits = {k: rate for k, rate in whole.flows.items() if k.startswith("E ->")}
    total = " + ".join(exits.values())
    flows = {arrow: f"(1 - p_carrier) * {_bracketed(rate)}" for arrow, rate in exits.items()}
    flows["E -> carrier"] = f"p_carrier * {_bracketed(total)}"
    layers = (settings, *settings.provinces.values(), *settings.zones.values())
    if any("p_blood" in local.parameters.given() for local in layers):  # which sets E's exits
        flows = {"E -> carrier": f"p_carrier / (1 - p_carrier) * {_bracketed(total)}"}
    added = {
        "compartments": {"carrier": {"infectious": "x_carrier", "rapid": True}},
        "flows": flows | {"carrier -> S": "carrier_cure"},
    }
    return {"natural_history": added, "parameters": dict(_CARRIERS)}


def _bracketed(expression: str) -> str:
    return expression if expression.isidentifier() else f"({expression})"


def under_scenario(settings: Settings, name: str, tables: bool = True) -> Settings:
    """Return the settings with a scenario laid over them, in every province and zone.

    ``tables=False`` leaves out the scenario's tables by year, to show what holds before they start.
    """
    changes, place = scenarios_of(settings)[name], settings.place_of("scenarios", name)
    if name == BASE or not changes:
        raise InputError(f"{place}: give a scenario some settings, and a name other than {BASE}.")
    if others := sorted(changes.keys() - _CHANGEABLE):
        raise InputError(
            f"{place}: a scenario cannot set {others[0]}. It can set model, drift, preset, "
            "parameters, natural_history, interruptions, strategies, new_vc_reduction and "
            "start_year, and the same for provinces and zones."
        )
    changes = changes if tables else _without_tables(changes)
    given = {key: value for key, value in settings.to_dict().items() if key != "scenarios"}
    everywhere = {k: changes[k] for k in ("model", "drift", "parameters") if k in changes}
    for kind in given.keys() & _PLACES:
        given[kind] = {where: _laid_over(own, everywhere) for where, own in given[kind].items()}
    try:
        return Settings(**_laid_over(given, changes))
    except InputError as error:
        problems = (problem.removeprefix("settings") for problem in error.problems)
        raise InputError(*(place + problem for problem in problems)) from None


def _without_tables(local: Mapping[str, Any]) -> dict[str, Any]:
    kept = {k: v for k, v in local.get("parameters", {}).items() if not is_by_year(v)}
    places = local.keys() & _PLACES
    within = {k: {name: _without_tables(own) for name, own in local[k].items()} for k in places}
    return {**local, "parameters": kept, **within}


def _laid_over(given: Any, changes: Any, by_name: bool = False) -> Any:
    """Return the ``given`` settings with the ``changes`` applied.

    Tables are merged key by key, but a prior or a table by year is replaced whole.
    """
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

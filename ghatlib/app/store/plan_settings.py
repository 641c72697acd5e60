"""The settings that shape a projection and leave a fit alone. All are plain data here."""

from collections.abc import Mapping
from typing import Any

PLACES = ("provinces", "zones")
PLAN_KEYS = (
    *("strategies", "strategy_set", "new_vc_reduction", "start_year", "horizon"),
    *("target_year", "target_probability", "people_per_team"),
)


def plan_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the ``PLAN_KEYS``, with the strategies of any province or zone in their places."""
    found = {key: value for key, value in settings.items() if key in PLAN_KEYS}
    for kind in PLACES:
        places = settings.get(kind, {}).items()
        if own := {name: plan_of(local) for name, local in places if local.get("strategies")}:
            found[kind] = own
    return found


def with_plan(settings: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with this plan in place of their own."""
    found = {k: v for k, v in (*settings.items(), *plan.items()) if k in plan or k not in PLAN_KEYS}
    for kind in found.keys() & PLACES:
        own, given = settings.get(kind, {}), plan.get(kind, {})
        found[kind] = {k: with_plan(own.get(k, {}), given.get(k, {})) for k in own | given}
    return found

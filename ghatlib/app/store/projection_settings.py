"""This module handles, as plain data, the settings that affect a projection but not a fit."""

from collections.abc import Mapping
from typing import Any

PLACES = ("provinces", "zones")
PROJECTION_KEYS = (
    *("strategies", "strategy_set", "new_vc_reduction", "start_year", "horizon"),
    *("target_year", "target_probability", "people_per_team"),
)


def projection_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that shape a projection, with those of any province or zone."""
    found = {key: value for key, value in settings.items() if key in PROJECTION_KEYS}
    for kind in PLACES:
        places = settings.get(kind, {}).items()
        if own := {
            name: projection_settings(local) for name, local in places if local.get("strategies")
        }:
            found[kind] = own
    return found


def with_projection_settings(
    settings: Mapping[str, Any], future: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the settings with their projection settings replaced by those in ``future``."""
    found = {
        k: v
        for k, v in (*settings.items(), *future.items())
        if k in future or k not in PROJECTION_KEYS
    }
    for kind in found.keys() & PLACES:
        own, given = settings.get(kind, {}), future.get(kind, {})
        found[kind] = {
            k: with_projection_settings(own.get(k, {}), given.get(k, {})) for k in own | given
        }
    return found

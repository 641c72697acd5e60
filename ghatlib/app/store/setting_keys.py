"""This module flattens settings to one value a key, so that two sets can be compared."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ghatlib.app.store.results import Results
from ghatlib.errors import InputError

Keys = tuple[str, ...]
_TABLES = {"costs", "parameters", "interruptions", "strategies", "join", "columns", "checked"}
_TABLES |= {"scenarios", "natural_history"}


def by_key(settings: Mapping[str, Any], place: Keys = ()) -> dict[Keys, Any]:
    found: dict[Keys, Any] = {}
    for key, value in settings.items():
        if key in ("provinces", "zones"):
            for name, local in value.items():
                found |= by_key(local, (key, name))
        elif key in _TABLES:
            found |= {(*place, key, name): each for name, each in value.items()}
        else:
            found[*place, key] = value
    return found


def used_by(results: Results) -> dict[Keys, Any]:
    """Return the settings that were given for the fits, the projection and any costs, by key."""
    found = by_key(results.settings.to_dict())
    with suppress(InputError):
        if record := results.cost_record:
            found |= by_key(record.settings)
    return found


def written(keys: Keys) -> str:
    """Return a setting's name as in a settings file."""
    return f"[{'.'.join(keys[:-1])}] {keys[-1]}" if keys[1:] else keys[0]

"""Warn of settings that a command was given and did not use, or had before and has no more."""

from collections.abc import Collection, Mapping
from typing import Any

from ghatlib.app.store.projection_settings import PROJECTION_KEYS
from ghatlib.app.store.results import Results
from ghatlib.app.store.setting_keys import Keys, by_key, used_by, written
from ghatlib.errors import log
from ghatlib.messages.message import listing
from ghatlib.settings.schema import Settings

_DEFAULTS = {name: field.default for name, field in Settings.model_fields.items()}


def warn_of_unused(given: Settings, results: Results, command: str, used: Collection[str]) -> None:
    """Warn of given settings that would change the results, but that ``command`` does not use."""
    in_force = by_key(results.settings.to_dict())
    by_remedy: dict[str, list[str]] = {}
    for keys, value in by_key(given.to_dict()).items():
        kind, usual = _kind(keys), _DEFAULTS.get(keys[0]) if len(keys) == 1 else None
        if kind not in used and keys[-1] not in used and in_force.get(keys, usual) != value:
            projects = kind in PROJECTION_KEYS or keys[-1] == "imports"
            remedy = "cost" if kind == "costs" else "project" if projects else "fit"
            remedy = {"scenarios": "sensitivity", "budget": "plan"}.get(kind, remedy)
            by_remedy.setdefault(remedy, []).append(written(keys))
    for remedy, names in by_remedy.items():
        log.warning(
            f"Warning: {given.place_of()}: not used by `ghat {command}`: {listing(names)}. Give "
            f"the settings to `ghat {remedy}`, or to `ghat run`."
        )


def warn_of_dropped(
    results: Results, now: Mapping[str, Any], kinds: Collection[str] | None = None
) -> None:
    """Warn of settings of these ``kinds`` that the stored results used, and that ``now`` lacks."""
    before = used_by(results)
    before.pop(("horizon",), None)  # which a projection records, set or not
    gone = [k for k in before.keys() - by_key(now).keys() if kinds is None or _kind(k) in kinds]
    if gone:
        log.warning(
            "Warning: the folder's earlier results had settings that are not given now, and so "
            f"are not used: {listing(sorted(map(written, gone)))}. To keep them, give them with "
            "--settings."
        )


def _kind(keys: Keys) -> str:
    return keys[2] if keys[0] in ("provinces", "zones") else keys[0]

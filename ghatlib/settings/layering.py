"""From a preset and settings to one zone's numbers and priors."""

from collections.abc import Mapping

from ghatlib.settings.calendar import NEVER
from ghatlib.settings.drift_priors import drift_priors
from ghatlib.settings.parameters import PARAMETERS
from ghatlib.settings.presets import PRESETS, Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.schema import Settings
from ghatlib.stored import stored
from ghatlib.tables.sheets.names import name_key
from ghatlib.tables.zone import Zone


def layered_values(
    zone: Zone, settings: Settings, overrides: Values, drift: bool, until: int | None = None
) -> dict[str, float | Prior]:
    """Every parameter's number or prior, the most particular layer winning."""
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
    for layer in (*layers, overrides):
        for name, other in (("vc_reduction", "p_target_die"), ("p_target_die", "vc_reduction")):
            if name in layer:
                values.pop(other, None)
        values.update(layer)
    used = (name for name in PARAMETERS if drift or not name.startswith("drift_"))
    return {name: values[name] for name in used if name in values}


def idle_targets(zone: Zone, settings: Settings, fixed: Mapping[str, float]) -> tuple[str, ...]:
    """A note, if the settings describe targets for this zone and never say when any went up."""
    described = {name for local in settings.layers(zone) for name in local.parameters.given()}
    described &= {"vc_reduction", "p_target_die", "vc_per_year", "vc_share"}
    everywhere = (settings, *settings.provinces.values(), *settings.zones.values())
    dated = any("vc_start" in local.parameters.given() for local in everywhere)
    if not described or dated or fixed["vc_start"] != NEVER:
        return ()
    return (
        stored(
            "Without vc_start, {keys} under [parameters] has no effect. Describe future targets "
            "under [strategies.NAME].",
            keys=" and ".join(sorted(described)),
        ),
    )

"""What a zone's answer leans on, other than its counts."""

from ghatlib.model.setup.engine import Engine
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.presets import PRESETS
from ghatlib.settings.schema import Settings
from ghatlib.stored import stored
from ghatlib.wording import PARTIAL_TARGETS, SKIN_INFECTION

_FEW_OBSERVATIONS = 10  # Crump 2021 fits no zone with fewer
_LAST_PUBLISHED_YEAR = 2019  # of the papers' data


def cautions_for(model: Engine, settings: Settings) -> tuple[str, ...]:
    zone, fixed, found = model.zone, model.stated, []
    own = {name for local in settings.layers(zone) for name in local.parameters.given()}
    unknown = settings.priors_by_province and zone.province not in PRESETS["drc"].provinces
    if unknown and not {"eta_post", "gamma_post"} <= own:
        why = stored("it has no province")
        if zone.province:
            why = stored("none are published for its province")
        whose = stored("They are those of Bandundu in the DRC.")
        if "d_change" not in model.values:
            whose = stored(
                "They are those of Bandundu in the DRC, with no improvement in passive detection."
            )
        found.append(
            stored(
                "The zone's priors are a guess, since {phrase}. {remedy} Others can give a very "
                "different answer.",
                phrase=why,
                remedy=whose,
            )
        )
    if settings.preset != "endgame" and zone.last_year > _LAST_PUBLISHED_YEAR:
        found.append(
            stored(
                "The table goes past {year}, and the published set-up was made for earlier years, "
                "with more cases. For zones as they are today, use --preset endgame.",
                year=_LAST_PUBLISHED_YEAR,
            )
        )
    if model.history.observation_count < _FEW_OBSERVATIONS:
        found.append(
            stored("There are few observations, so the answer leans on the priors and settings.")
        )
    cut = fixed.get("p_target_die", fixed.get("vc_reduction"))
    if (start := fixed["vc_start"]) < NEVER and cut != 0:
        source = stored("assumed") if cut else stored("fitted, from an assumed prior")
        if fixed["vc_stop"] == NEVER:
            source = stored("{phrase}, and is taken to last", phrase=source)
        found.append(
            stored(
                "The cut in flies by targets from {year} is {phrase}.",
                year=int(start),
                phrase=source,
            )
        )
    if fixed.get("vc_share", 1) < 1:
        found.append(PARTIAL_TARGETS)
    if "p_blood" in model.values:
        found.append(SKIN_INFECTION)
    return tuple(found)

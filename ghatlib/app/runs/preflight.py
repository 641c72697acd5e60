"""Find out, before any work starts, which zones can be fitted and projected."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ghatlib.app.store.scenarios import under_scenario
from ghatlib.errors import InputError, check_whole
from ghatlib.limits import MAX_DRAWS
from ghatlib.model.layout import INERT, MODEL_INPUTS
from ghatlib.model.model import Model
from ghatlib.model.solver import Batch
from ghatlib.projection.result import years_to_judge
from ghatlib.projection.strategies import ZoneStrategy, check_horizon, check_size, choose_strategies
from ghatlib.settings.schema import Local, Settings
from ghatlib.settings.strategy import Strategy
from ghatlib.settings.variants import VARIANTS, parse_variants
from ghatlib.zones.zone import Zone, Zones

if TYPE_CHECKING:
    from ghatlib.inference.fit import Fit

PROJECTED_DRAWS = 1000
_MOST_PROBLEMS = 20


class Candidate(NamedTuple):
    """This is a zone's variant, which is "ready", or "skipped" or "failed" for a ``reason``."""

    variant: int
    model: Model | None
    status: str
    reason: str


def candidates(zone: Zone, settings: Settings, until: int | None = None) -> list[Candidate]:
    found = []
    for variant in settings.for_zone(zone, "model"):
        try:
            model = Model(zone, settings, variant=variant, until=until)
        except InputError as error:
            skip = settings.for_zone(zone, "skip")
            status, reason = ("skipped", skip) if skip else ("failed", " ".join(error.problems))
            found.append(Candidate(variant, None, status, reason))
        else:
            reason = model.skip_reason or ""
            found.append(Candidate(variant, model, "skipped" if reason else "ready", reason))
    return found


def overridden(
    settings: Settings, model: object, min_observations: int | None, drift: bool | None = None
) -> Settings:
    """Return the settings with these choices made for every province and zone."""
    changes: dict[str, Any] = {} if drift is None else {"drift": bool(drift)}
    if model is not None:
        try:
            changes["model"] = parse_variants(model)
        except ValueError as error:
            raise InputError(f"model: {error}") from None
    if min_observations is not None:
        changes["min_observations"] = Settings(min_observations=min_observations).min_observations

    def changed(places: dict[str, Local]) -> dict[str, Local]:
        return {name: local.model_copy(update=changes) for name, local in places.items()}

    places = {key: getattr(settings, key) for key in ("provinces", "zones")}
    return settings.model_copy(update=changes | {k: changed(v) for k, v in places.items() if v})


def check_projection(
    models: Sequence[Model], horizon: int | None, draws: int
) -> dict[str, Strategy]:
    """Return a zone's strategies, and refuse any projection that no fit could make possible."""
    check_whole("draws", draws, 1, MAX_DRAWS)
    model = models[0]
    horizon, strategies = check_horizon(model, horizon), choose_strategies(model)
    years = years_to_judge(model.history.next_year, horizon)
    check_size(len(strategies), draws, horizon, years)
    variant = model.structure
    if len(models) > 1 or set(variant.shares) & set(model.priors):
        variant = VARIANTS[1]  # the fit decides how many attend, and here everyone does
    # Turnout and the dates of targets depend on no other fitted value, so any will serve.
    values = dict.fromkeys(model.priors, 1.0) | INERT | model.stated
    batch = Batch.of(variant, {name: values[name] for name in MODEL_INPUTS})
    for name, strategy in strategies.items():
        ZoneStrategy.of(name, strategy, model).check_turnout(batch, years)
    return strategies


def check_attendance(
    fit: "Fit", strategies: Mapping[str, Strategy], horizon: int | None, draws: int
) -> None:
    """Refuse a strategy that screens more people than the fit says attend."""
    model = fit.model
    years = years_to_judge(model.history.next_year, check_horizon(model, horizon))
    batch, _ = fit.parts(draws, None)[0].prepare()
    for name, strategy in strategies.items():
        ZoneStrategy.of(name, strategy, model).check_turnout(batch, years)


def projection_problems(
    found: Sequence[Candidate], horizon: int | None = None, draws: int = PROJECTED_DRAWS
) -> tuple[str, ...]:
    try:
        if models := [each.model for each in found if each.model and each.status == "ready"]:
            check_projection(models, horizon, draws)
    except InputError as error:
        return error.problems
    return ()


def cost_problems(zone: Zone, settings: Settings, horizon: int | None = None) -> tuple[str, ...]:
    try:
        costs, last = settings.table_for(zone, "costs"), horizon or settings.horizon
    except InputError as error:
        return error.problems
    return tuple(
        f"{settings.place_of('costs', key)}: {year} is not projected for {zone.label}. Give a "
        f"year from {zone.last_year + 1} to {last}."
        for key in ("first_year", "last_year")
        if (year := getattr(costs, key)) and not zone.last_year < year <= last
    )


def check_scenarios(settings: Settings, zones: Zones) -> None:
    """Refuse a scenario of the user's that is wrong, or that no zone's model could take."""
    for name in settings.scenarios:
        changed, problems = under_scenario(settings, name), []
        try:
            changed.check_names(zones)
            for each in (found for zone in zones.values() for found in candidates(zone, changed)):
                if each.model:
                    problems = list(projection_problems([each]))
                    break
                problems = [each.reason] if each.status == "failed" else problems
        except InputError as error:
            problems = list(error.problems)
        if problems:
            place = settings.place_of("scenarios", name)
            raise InputError(*(place + problem.removeprefix("settings") for problem in problems))


def check_run(
    zones: Zones,
    settings: Settings,
    out: Path,
    boundaries: Path | None,
    until: int | None,
    horizon: int | None = None,
    draws: int = PROJECTED_DRAWS,
) -> None:
    """Refuse now what the projection or the report would refuse after all the fits."""
    # Not at the top, since `ghat check` needs none of these.
    from ghatlib.app.readers.places.boundaries import read_boundaries
    from ghatlib.app.store.folder import Folder, others_files
    from ghatlib.app.store.manifest import PROJECTION_FILES, SITE

    problems: dict[str, None] = {}
    for zone in zones.values():
        found = candidates(zone, settings, until)
        problems |= dict.fromkeys(projection_problems(found, horizon, draws))
        if any(each.status == "ready" for each in found):
            problems |= dict.fromkeys(cost_problems(zone, settings, horizon))
        if len(problems) >= _MOST_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)
    if boundaries:
        read_boundaries(boundaries)
    site = out / SITE
    in_the_way = [SITE] * (site.is_file() or site.is_symlink()) + [f"{SITE}/index.html"] * (
        "index.html" in others_files(site)
    )
    Folder(out).refuse_foreign(*PROJECTION_FILES, *in_the_way)

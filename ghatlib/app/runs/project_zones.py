"""Project every fit in a results folder."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ghatlib.app.readers.cases import read_zones
from ghatlib.app.runs.preflight import PROJECTED_DRAWS, check_attendance, check_projection
from ghatlib.app.runs.scheduling import Failure, Progress, Work, workers
from ghatlib.app.runs.tasks import ProjectionTask, run_projection
from ghatlib.app.runs.unused_settings import warn_of_dropped, warn_of_unused
from ghatlib.app.store.earlier import keep_earlier
from ghatlib.app.store.fit_files import load_fit
from ghatlib.app.store.folder import Folder
from ghatlib.app.store.manifest import (
    CORRECTED,
    MANIFEST,
    PROJECTION_FILES,
    REVISION,
    DamagedError,
    Manifest,
    ProjectionOptions,
    ProjectionRecord,
    digest,
)
from ghatlib.app.store.netcdf import OutdatedError, Stored
from ghatlib.app.store.projection_files import check_sound
from ghatlib.app.store.projection_settings import (
    PLACES,
    PROJECTION_KEYS,
    projection_settings,
    with_projection_settings,
)
from ghatlib.app.store.results import Results
from ghatlib.app.store.saving import (
    discard_outdated,
    projection_file,
    save_fits,
    save_tables,
    upgrade,
)
from ghatlib.errors import InputError, log
from ghatlib.model.model import Model
from ghatlib.projection.forward import project
from ghatlib.settings.presets import PRESETS
from ghatlib.settings.schema import Settings, SettingsLike, read_settings


def project_zones(
    out: str | Path,
    settings: SettingsLike = None,
    *,
    horizon: int | None = None,
    stochastic: bool = True,
    draws: int = PROJECTED_DRAWS,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Project each fitted zone under each strategy. Projections that are unchanged are kept.

    Args:
        out: A folder that ``fit_zones`` wrote.
        settings: Strategies, years and ``imports`` in place of those that the fits were given.
        horizon: The last year; by default the settings'.
        stochastic: Use the stochastic model, filtered on the last years' counts. False gives
            the papers' deterministic method, which misleads where cases are few.
        draws: How many posterior draws to project for each zone.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        progress: Called with the number of zones done, and the number to do.

    Returns:
        The folder. A zone that fails is listed in its ``failed``.

    Raises:
        InputError: For bad input, before anything is written, or if the folder cannot be written.
    """
    folder = Folder(out)
    Manifest.read(folder.path)
    folder.refuse_foreign(MANIFEST, *PROJECTION_FILES)
    with workers(jobs, scheduler, progress) as run, folder.locked():
        manifest = Manifest.read(folder.path)
        unchecked = manifest.format_version == 1
        upgrade(folder, manifest)
        results, previous = Results(folder.path, manifest), manifest.projection
        chosen = _chosen_settings(manifest, settings, results)
        imports = _imports(results, chosen, settings)
        record = _record_for(results, manifest, chosen, (horizon, draws, stochastic), imports)
        folder.refuse_foreign(*record.files.values())
        waiting = _not_done(folder, record)
        if results.outdated:
            log.info(CORRECTED)
        before = Results(folder.path, manifest.model_copy())
        if settings is not None:
            used = (*PROJECTION_KEYS, "imports", "parameters", "interruptions", "preset")
            warn_of_unused(read_settings(settings), before, "project", used)
        if unchecked or waiting or record != previous:
            if previous and (previous.keys != record.keys or previous.options != record.options):
                now = with_projection_settings(manifest.settings, record.settings)
                warn_of_dropped(before, now, (*PROJECTION_KEYS, "costs"))
                keep_earlier(folder, manifest, manifest.zones)
            manifest.projection = None
            save_fits(folder, manifest)
            discard_outdated(
                folder, (manifest.zones[label] for label in [*waiting, *record.failed])
            )

        def task(label: str) -> ProjectionTask:
            fits = (manifest.zones[label], results.fit_files(label), manifest.weighting)
            own = record.keys[label], imports.get(label, 0.0)
            return ProjectionTask(label, *fits, record.settings, record.options, *own)

        work = Work(
            run_projection,
            map(task, waiting),
            len(waiting),
            partial(compile_projection, stochastic),
        )
        for done, outcome in run(work):
            if isinstance(outcome, Failure):
                record.failed[done.label] = outcome.reason
                del record.files[done.label], record.keys[done.label]
            else:
                folder.write(record.files[done.label], outcome)
        record.failed = dict(sorted(record.failed.items()))
        manifest.projection = record
        save_tables(folder, results)
        save_fits(folder, manifest)
    return results


def _chosen_settings(manifest: Manifest, given: SettingsLike, results: Results) -> Settings:
    """Return the fits' settings, with any strategies and years that are given now."""
    fitted = read_settings(manifest.settings)
    if given is None:
        return fitted
    settings = read_settings(given)
    before = {("preset",): fitted.preset} | _model_settings(fitted)
    if PRESETS[fitted.preset].drift and "drift" not in fitted.model_fields_set:
        before |= {keys: True for keys in _model_settings(settings) if keys[-1] == "drift"}
    if problems := [
        f"{settings.place_of(*keys)}: the stored fits did not use this. Fit again with these "
        "settings, or leave it out."
        for keys, value in _model_settings(settings).items()
        if before.get(keys) != value and keys[-1] != "imports"
    ]:
        raise InputError(*problems)
    kept = fitted.model_fields_set - (settings.model_fields_set & set(PROJECTION_KEYS))
    update = {key: getattr(fitted, key) for key in kept}
    if (
        projection_settings(settings.to_dict()).keys() & PLACES
    ):  # these replace the fits' local strategies
        settings.check_names(results.zones)
        merged = read_settings(
            with_projection_settings(manifest.settings, projection_settings(settings.to_dict()))
        )
        update |= {kind: getattr(merged, kind) for kind in PLACES}
    return settings.model_copy(update=update)


def _imports(results: Results, fitted: Settings, given: SettingsLike) -> dict[str, float]:
    """Return the imported infections a year, by the label of each zone that has any.

    No fit depends on them, so rates that are given now override those of the fits' settings.
    """
    now = read_settings(given)
    if any(keys[-1] == "imports" for keys in _model_settings(now)):
        now.check_names(results.zones)
    rates = {}
    for label, zone in results.zones.items():
        rate = now.imports_for(zone)
        rates[label] = fitted.imports_for(zone) if rate is None else rate
    return {label: rate for label, rate in rates.items() if rate}


def _model_settings(settings: Settings) -> dict[tuple[str, ...], Any]:
    """Return the settings that shape a fit, such as the preset and parameters, by their keys."""
    given = settings.to_dict()
    places: dict[tuple[str, ...], Any] = {(): given}
    for kind in ("provinces", "zones"):
        places |= {(kind, name): local for name, local in given.get(kind, {}).items()}
    found: dict[tuple[str, ...], Any] = {("preset",): given["preset"]} if "preset" in given else {}
    for part, table in given.get("natural_history", {}).items():
        found |= {("natural_history", part, k): v for k, v in table.items()}
    for place, local in places.items():
        found |= {(*place, "drift"): True} if local.get("drift") else {}
        for table in ("parameters", "interruptions"):
            found |= {(*place, table, k): v for k, v in local.get(table, {}).items()}
    return found


def _record_for(
    results: Results,
    manifest: Manifest,
    settings: Settings,
    asked: tuple[int | None, int, bool],
    imports: dict[str, float],
) -> ProjectionRecord:
    """Return the projection's record as it will be if every zone with readable fits succeeds."""
    horizon, draws, stochastic = asked
    future = projection_settings(settings.to_dict())
    future["horizon"] = settings.horizon if horizon is None else horizon
    descriptions: dict[str, str] = {}
    files, keys, failed = {}, {}, {}
    for label, stored in manifest.zones.items():
        if not stored.fitted:
            continue
        zone = stored.to_zone()
        try:
            fits = [load_fit(file, zone, {}) for file in results.fit_files(label)]
        except DamagedError as error:
            failed[label] = str(error)
            continue
        models = [fit.model for fit in fits]
        for model in models:  # so that a message names the file and line
            model.settings = settings.model_copy(update={"preset": model.settings.preset})
        strategies = check_projection(models, horizon, draws)
        own = {name: strategies[name] for k in settings.layers(zone) for name in k.strategies}
        if own:  # the preset's always work
            weights = [fit.weight or 0.0 for fit in stored.fitted]
            check_attendance(fits[weights.index(max(weights))], own, horizon, draws)
        for name, each in strategies.items():  # which two zones may describe differently
            said = each.description or name
            descriptions[name] = said if descriptions.get(name, said) == said else name
        files[label] = projection_file(zone)
        keys[label] = digest(
            [fit.key for fit in stored.fitted],
            manifest.weighting if stored.fitted[1:] else None,
            [(name, each.model_dump(mode="json")) for name, each in strategies.items()],
            [settings.start_year, settings.target_year, settings.target_probability],
            [int(future["horizon"]), int(draws), bool(stochastic), REVISION, imports.get(label)],
            *[settings.new_vc_reduction] * ("new_vc_reduction" in future),
        )
    if not files:
        raise InputError(
            *failed.values()
            or [f"{results.path}: no zone has a fit to project. summary.csv gives the reasons."]
        )
    options = ProjectionOptions(
        horizon=future["horizon"],
        target_year=settings.target_year,
        target_probability=settings.target_probability,
        draws=draws,
        stochastic=stochastic,
        strategies=descriptions,
    )
    future["horizon"] = options.horizon
    by_label: dict[str, Any] = {"files": files, "keys": keys, "failed": failed, "imports": imports}
    return ProjectionRecord(revision=REVISION, options=options, settings=future, **by_label)


def _not_done(folder: Folder, record: ProjectionRecord) -> list[str]:
    waiting = []
    for label, file in record.files.items():
        path = folder.path / file
        try:
            check_sound(Stored.read(path, record.keys[label], "project"))
        except DamagedError as error:
            if path.exists() and not isinstance(error, OutdatedError):
                log.info(f"{path} is truncated or damaged, so {label} is projected again.")
            waiting.append(label)
    if kept := len(record.files) - len(waiting):
        log.info(f"Already done and unchanged: {kept:,} of {len(record.files):,} projections.")
    return waiting


def compile_projection(stochastic: bool) -> None:
    table = pd.DataFrame({"zone": "warm-up", "year": [2020], "population": 100, "passive": 0})
    zone = read_zones(table)["warm-up"]
    model = Model(zone)
    values = dict.fromkeys(model.priors, 1.0)  # any will do, and sampling them would load SciPy
    project(Model(zone, parameters=values), draws=2, stochastic=stochastic)

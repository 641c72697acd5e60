"""Fit every zone of a case table into a results folder."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ghatlib.app.readers.cases import read_zones, read_zones_on
from ghatlib.app.runs.preflight import candidates, overridden
from ghatlib.app.runs.scheduling import Failure, Progress, Work, workers
from ghatlib.app.runs.tasks import FitTask, run_fit
from ghatlib.app.runs.unused_settings import warn_of_dropped
from ghatlib.app.store.advice import save_advice
from ghatlib.app.store.cost_files import COST_RECORD, PLAN_FILES, PLAN_RECORD, cost_settings
from ghatlib.app.store.earlier import keep_earlier
from ghatlib.app.store.fit_files import fit_key, has_unbounded_drift, load_fit, read_record
from ghatlib.app.store.folder import Folder, file_stem
from ghatlib.app.store.manifest import (
    CORRECTED,
    FIT_TABLES,
    MANIFEST,
    MODEL_CORRECTIONS,
    DamagedError,
    FitRecord,
    Manifest,
    ZoneRecord,
    digest,
    model_version,
)
from ghatlib.app.store.netcdf import OutdatedError, Stored
from ghatlib.app.store.projection_settings import projection_settings, with_projection_settings
from ghatlib.app.store.results import Results
from ghatlib.app.store.saving import (
    discard_costs,
    discard_outdated,
    discard_site,
    discard_stale_backtest,
    save_fits,
    save_tables,
    upgrade,
)
from ghatlib.errors import InputError, check_known, check_whole, log
from ghatlib.inference.ensemble import AUTO, WEIGHTINGS
from ghatlib.inference.samplers.target import MIN_ESS
from ghatlib.inference.sampling import DEFAULT_DRAWS, SAMPLERS, compile_sampler
from ghatlib.limits import FIRST_YEAR, LAST_YEAR, MAX_DRAWS
from ghatlib.messages.message import listing, message
from ghatlib.settings.schema import Settings, SettingsLike, read_settings, with_preset
from ghatlib.streams import stream
from ghatlib.zones.names import name_key
from ghatlib.zones.provinces import likely_province
from ghatlib.zones.zone import Zones

_UNFINISHED = message("unfinished")
_UNBOUNDED = (
    "an earlier release let drift rise without bound, so that a few draws decided every mean"
)
_STEADY_EFFORT = "an earlier release took testing at health facilities never to fall"


def fit_zones(
    data: Zones | str | Path | pd.DataFrame,
    out: str | Path,
    settings: SettingsLike = None,
    *,
    only: Iterable[str] | str | None = None,
    model: int | str | Iterable[int] | None = None,
    min_observations: int | None = None,
    until: int | None = None,
    seed: int = 0,
    sampler: str = "transport",
    draws: int = DEFAULT_DRAWS,
    weighting: str = AUTO,
    drift: bool | None = None,
    preset: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Fit each zone and store it as it finishes. Fits that the folder already has are kept.

    Args:
        data: A case table, or its zones.
        out: The results folder, which is made if need be. It keeps the latest of the results that
            it replaces for each last year of data, in ``earlier`` and the like of ``earlier-2024``.
        settings: A TOML file's path, a dictionary or ``Settings``.
        only: Fit these zones, and leave the folder's other zones as they are.
        model: The variants for every zone, such as 4, "1,4" or "1-8"; by default the settings'.
        min_observations: The fewest observations with which any zone is fitted; by default the
            settings'.
        until: Hold out the cases of later years.
        seed: The same seed gives the same draws, however the work is shared.
        sampler: "transport" or "paper".
        draws: How many posterior draws "transport" keeps.
        weighting: How a zone's models are weighted: "dic", "loo", "evidence", or "auto", which is
            DIC where that is sound and otherwise LOO.
        drift: Let transmission drift in every zone; by default the settings'.
        preset: A preset in place of the settings'. Use "endgame" for zones as they are today.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        progress: Called with the number of fits done, and the number to do.

    Returns:
        The folder. A zone that fails is listed in its ``summary`` and ``failed``.

    Raises:
        InputError: For bad input, before anything is written, or if the folder cannot be written.
    """
    _check_options(until, seed, sampler, draws, weighting)
    settings = overridden(
        with_preset(read_settings(settings), preset), model, min_observations, drift
    )
    table = data if isinstance(data, Zones) else read_for(out, data, settings)
    zones = table if only is None else table.select(only)
    until = None if until is None else int(until)
    options = {"until": until, "seed": int(seed), "sampler": sampler, "draws": int(draws)}
    records, tasks = _work_to_do(zones, settings, options)

    folder = Folder(out)
    _previous(folder)
    folder.refuse_foreign(MANIFEST, *(f"{n}.csv" for n in FIT_TABLES), *(t.file for t in tasks))
    with workers(jobs, scheduler, progress) as run, folder.locked():
        previous = _previous(folder)
        if previous is None and folder.wrote(MANIFEST):
            log.info(f"{folder.path / MANIFEST} is missing or damaged, so it is made again.")
        stored = previous and previous.model_copy()
        if previous and Results(folder.path, previous).outdated:
            log.info(CORRECTED)
            previous.projection = None
        if previous and only is not None:
            upgrade(folder, previous)
        tasks = _reuse(folder, tasks, previous)
        for why, labels in _corrected(folder, tasks, previous).items():
            log.info(f"Fitted again, since {why}: {listing(labels)}.")
        records = _with_earlier(records, previous, table, keep=only is not None)
        manifest = Manifest(
            seed=seed,
            data_hash=digest([zone.data_hash for zone in records.values()]),
            settings=settings.to_dict(),
            weighting=weighting,
            as_of=settings.as_of or _first_fitted(previous, table) or table.as_of,
            warnings=table.warnings,
            zones=records,
        )
        changed = _changed(previous, manifest)
        if previous and not changed and not tasks:
            manifest.projection = previous.projection
        if stored and _replaces(folder, stored, manifest, changed):
            warn_of_dropped(Results(folder.path, stored), manifest.settings)
            keep_earlier(folder, stored, manifest.zones)
        unscored = stored is None or stored.data_hash != manifest.data_hash
        discard_stale_backtest(folder, manifest.zones, unscored)
        if previous and manifest.projection and _flagged(previous) != _flagged(manifest):
            folder.discard(*PLAN_FILES)
            discard_site(folder)
        if previous and manifest.projection and previous.as_of != manifest.as_of:
            discard_site(folder)
        if previous and manifest.projection and _areas(previous) != _areas(manifest):
            log.info("The provinces are written differently, so the totals are made again.")
            discard_costs(folder)
            save_tables(folder, Results(folder.path, manifest))
        save_fits(folder, manifest)
        if manifest.projection is None:
            if folder.wrote("projections.csv"):
                log.info("The earlier projections are out of date, so they are removed.")
            discard_outdated(folder, changed)
        elif previous and folder.wrote(COST_RECORD) and _repriced(previous, manifest):
            log.info("The prices have changed, so the earlier costs are removed.")
            discard_costs(folder)
        with suppress(DamagedError):  # which `ghat project` will mend
            save_advice(folder, Results(folder.path, manifest))
        work = Work(run_fit, _loaded(tasks), len(tasks), partial(compile_sampler, sampler))
        try:
            for task, outcome in run(work):
                _store(folder, task, outcome)
        except BaseException:
            with suppress(InputError):
                save_fits(folder, manifest)
            raise
        save_fits(folder, manifest)
    return Results(folder.path, manifest)


def read_for(out: str | Path, data: str | Path | pd.DataFrame, settings: Settings) -> Zones:
    """Return a table's zones, read as of the folder's date if the folder has the same counts."""
    with suppress(InputError):  # what is wrong is said on reading it anew, or on fitting
        previous = None if settings.as_of else _previous(Folder(out))
        if previous and previous.as_of:
            table = read_zones_on(previous.as_of, data, settings)
            if _first_fitted(previous, table):
                return table
    return read_zones(data, settings)


def _first_fitted(previous: Manifest | None, table: Zones) -> date | None:
    """Return the folder's date, unless that was set or the table's counts have changed since."""
    if previous is None or previous.settings.get("as_of"):
        return None
    pairs = [(previous.zones[k], ZoneRecord.of(z)) for k, z in table.items() if k in previous.zones]
    same = all((a.rows, a.unfinished) == (b.rows, b.unfinished) for a, b in pairs)
    return previous.as_of if pairs and same else None


def _check_options(until: int | None, seed: int, sampler: str, draws: int, weighting: str) -> None:
    stream(seed)
    check_known("sampler", sampler, SAMPLERS)
    check_whole("draws", draws, 2 * MIN_ESS, MAX_DRAWS)
    check_known("weighting", weighting, [AUTO, *WEIGHTINGS])
    if until is not None and until not in range(FIRST_YEAR, LAST_YEAR + 1):
        raise InputError(f"until is {until!r}. Give a year from {FIRST_YEAR} to {LAST_YEAR}.")


def _work_to_do(
    zones: Zones, settings: Settings, options: dict[str, Any]
) -> tuple[dict[str, ZoneRecord], list[FitTask]]:
    """Return a record for each zone and a task for each fit, which counts as failed until done."""
    if not zones:
        raise InputError("There are no zones to fit. Name at least one.")
    shared = with_projection_settings(settings.to_dict(), {})
    shared = {key: value for key, value in shared.items() if key not in ("scenarios", "budget")}
    by_zone, records, tasks, problems = shared.pop("zones", {}), {}, [], []
    for label, zone in zones.items():
        record = records[label] = ZoneRecord.of(zone)
        alone, found = Zones([zone]), candidates(zone, settings, options["until"])
        own = shared | {"zones": {name: each for name, each in by_zone.items() if name in alone}}
        compare = sum(each.status == "ready" for each in found) > 1
        for variant, model, status, reason in found:
            fit = FitRecord(model=variant, status="failed", reason=reason or _UNFINISHED)
            record.fits.append(fit)
            if model:
                record.notes, record.cautions = model.notes, model.cautions
                record.drift = model.drift
            if status == "skipped":
                fit.status = "skipped"
            elif model is None:
                problems.append(reason)
            else:
                fit.key = fit_key(record, model, options)
                file = f"fits/{file_stem(zone)}-model{variant}.nc"
                work = {"key": fit.key, "file": file, "compare": compare, **options}
                tasks.append(FitTask(label, record, variant, own, **work))
    if problems and not tasks:
        raise InputError(*dict.fromkeys(problems))
    return records, tasks


def _previous(folder: Folder) -> Manifest | None:
    try:
        return Manifest.read(folder.path)
    except DamagedError:
        return None


def _reuse(folder: Folder, tasks: list[FitTask], previous: Manifest | None) -> list[FitTask]:
    """Record the fits that the folder already has, and return the tasks that are left to do."""
    listed = {fit.file for zone in previous.zones.values() for fit in zone.fits} if previous else ()
    left = []
    for task in tasks:
        path = folder.path / task.file
        try:
            stored = Stored.read(path, task.key, "fit")
            record = read_record(stored)
        except DamagedError as error:
            if not isinstance(error, OutdatedError) and (task.file in listed or path.exists()):
                state = "truncated or damaged" if path.exists() else "missing"
                log.info(f"{path} is {state}, so {task.label} is fitted again.")
            left.append(task)
            continue
        if (task.compare and record.loo is None) or not record.check:
            left.append(replace(task, stored=stored._replace(content=b"")))
        else:
            if record.false_share is None:
                record.false_share = load_fit(stored, task.zone.to_zone(), {}).false_share
            _enter(task, record)
    if kept := len(tasks) - len(left):
        log.info(f"Already done and unchanged: {kept:,} of {len(tasks):,} fits.")
    return left


def _corrected(
    folder: Folder, tasks: list[FitTask], previous: Manifest | None
) -> dict[str, list[str]]:
    """Return, by fault, the zones to be fitted whose stored fits have a fault since corrected."""
    found = defaultdict(list)
    for label, zone in {task.label: task.zone for task in tasks}.items():
        old = previous.zones[label].fitted if previous and label in previous.zones else []
        version = min((fit.model_version for fit in old), default=model_version())
        faults = MODEL_CORRECTIONS[version - 1 :]
        with suppress(DamagedError):
            files = (Stored.read(folder.path / str(fit.file), fit.key, "fit") for fit in old)
            faults += [_UNBOUNDED] * (zone.drift and any(map(has_unbounded_drift, files)))
        if old and previous and previous.format_version < 7:
            faults += [_STEADY_EFFORT] * (previous.settings.get("preset") == "endgame")
        for fault in faults:
            found[fault].append(label)
    return found


def _loaded(tasks: list[FitTask]) -> Iterator[FitTask]:
    for task in tasks:
        if task.stored:
            task = replace(task, stored=Stored.read(Path(task.stored.path), task.key, "fit"))
        yield task


def _with_earlier(
    records: dict[str, ZoneRecord], previous: Manifest | None, table: Zones, keep: bool
) -> dict[str, ZoneRecord]:
    """Return the records of this run's zones and, if ``keep`` is true, of the folder's others."""
    labels, names = set(map(name_key, records)), {name_key(zone.name) for zone in records.values()}
    in_table = set(map(name_key, table))
    others = {
        label: zone
        for label, zone in (previous.zones if previous else {}).items()
        if name_key(label) not in labels
        # A zone gains or loses its province in brackets when a namesake comes or goes.
        and (name_key(label) in in_table or name_key(zone.name) not in names)
    }
    if others and not keep:
        log.info(f"No longer in the table: {listing(others)}. Their files stay in fits/.")
    # One spelling for each area, though the folder's zones came from several tables.
    spelt = {_area_key(zone.area): zone.area for zone in table.values()}
    for label, zone in others.items():
        others[label] = zone.model_copy(update={"area": spelt.get(_area_key(zone.area), zone.area)})
    merged = records | others if keep else records
    return dict(sorted(merged.items(), key=lambda item: name_key(item[0])))


def _area_key(area: str | None) -> str:
    return likely_province(area or "") or name_key(area or "")


def _changed(previous: Manifest | None, manifest: Manifest) -> list[ZoneRecord]:
    """Return the zones, earlier or new, whose data, fits or projection settings have changed."""

    def basis(of: Manifest | None, label: str) -> object:
        if of is None or (zone := of.zones.get(label)) is None:
            return None
        fits = [(fit.key, fit.status, fit.reason) for fit in zone.fits]
        return (
            zone.data_hash,
            fits,
            of.weighting,
            projection_settings(of.settings) | {"people_per_team": None},
        )

    zones = manifest.zones | (previous.zones if previous else {})
    return [zone for k, zone in zones.items() if basis(previous, k) != basis(manifest, k)]


def _replaces(folder: Folder, stored: Manifest, new: Manifest, changed: list[ZoneRecord]) -> bool:
    """Return whether this run will discard any fit, projection, costs or plan of the folder's."""
    if stored.projection and not new.projection:
        return True
    repriced = folder.wrote(COST_RECORD) and _repriced(stored, new)
    replanned = folder.wrote(PLAN_RECORD) and _flagged(stored) != _flagged(new)
    lost = any(zone.fitted for zone in changed if any(zone is k for k in stored.zones.values()))
    return repriced or replanned or lost


def _flagged(manifest: Manifest) -> list[object]:
    """Return the zones' late warnings and unfinished years, which affect advice but no fit."""
    zones = manifest.zones.items()
    said = ((label, bool(zone.late_warnings), zone.unfinished) for label, zone in zones)
    return [each for each in said if any(each[1:])]


def _areas(manifest: Manifest) -> list[str | None]:
    return [zone.area for zone in manifest.zones.values()]


def _repriced(previous: Manifest, manifest: Manifest) -> bool:
    return cost_settings(previous.settings) != cost_settings(manifest.settings)


def _store(folder: Folder, task: FitTask, outcome: Failure | tuple[FitRecord, bytes]) -> None:
    if isinstance(outcome, Failure):
        _enter(task, FitRecord(model=task.variant, status="failed", reason=outcome.reason))
    else:
        folder.write(task.file, outcome[1])
        _enter(task, outcome[0])


def _enter(task: FitTask, record: FitRecord) -> None:
    task.zone.fits = [record if fit.model == record.model else fit for fit in task.zone.fits]

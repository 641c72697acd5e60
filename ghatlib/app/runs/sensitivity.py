"""Fit and project every zone of a results folder again, under other assumptions."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ghatlib.app.runs.cost_zones import bring_up_to_date
from ghatlib.app.runs.preflight import check_scenarios
from ghatlib.app.runs.project_zones import compile_projection, project_zones
from ghatlib.app.runs.scenario_task import ScenarioTask, run_scenario
from ghatlib.app.runs.scheduling import Failure, Progress, Work, workers
from ghatlib.app.runs.tasks import ProjectionTask
from ghatlib.app.runs.unused_settings import warn_of_unused
from ghatlib.app.store.advice import save_advice
from ghatlib.app.store.folder import Folder, file_stem
from ghatlib.app.store.manifest import DamagedError, digest, model_version
from ghatlib.app.store.projection_files import read_stopping
from ghatlib.app.store.results import Results, open_results
from ghatlib.app.store.saving import discard_site
from ghatlib.app.store.scenario_files import (
    GIVEN_SCENARIOS,
    SENSITIVITY_FILES,
    SENSITIVITY_RECORD,
    Outcome,
    SensitivityRecord,
)
from ghatlib.app.store.scenarios import BASE, scenarios_of
from ghatlib.errors import InputError, log, suggestion
from ghatlib.inference.sampling import compile_sampler
from ghatlib.projection.actions import LEAST
from ghatlib.settings.schema import SettingsLike, read_settings
from ghatlib.settings.variants import VARIANTS

_Scenarios = dict[str, dict[str, Any]]


def sensitivity(
    out: str | Path | Results,
    settings: SettingsLike = None,
    *,
    scenarios: Iterable[str] | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Fit and project each zone under each scenario, and write ``sensitivity.csv``.

    Work that is done and unchanged is kept. Where the zones' summed evidence favours a scenario by
    more than 100 to 1, a zone that could stop, but not under that scenario, becomes "look_again".

    Args:
        out: A results folder. If it is not projected yet, it is projected with the defaults.
        settings: Used for ``[scenarios]`` alone, beside any that the fits were given. By default
            those that were last given here.
        scenarios: The names of the scenarios to run; by default all. The folder keeps any others.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        progress: Called with the number of tasks done, and the number to do.

    Returns:
        The rows of ``sensitivity.csv``. One that could not be made has the ``status`` "failed".

    Raises:
        InputError: For bad input, before anything is written, or if the folder cannot be written.
    """
    if not isinstance(out, str | Path | Results):
        raise InputError(f"out is a {type(out).__name__}. Give a folder that fit_zones wrote.")
    folder = Folder(out.path if isinstance(out, Results) else out)
    given, wanted = _chosen(open_results(folder.path), settings, scenarios)
    folder.refuse_foreign(*SENSITIVITY_FILES)
    if open_results(folder.path).projection is None:
        project_zones(folder.path, jobs=jobs, scheduler=scheduler)
    bring_up_to_date(folder.path, jobs)
    with workers(jobs, scheduler, progress) as run, folder.locked():
        results = open_results(folder.path)
        folder.write(GIVEN_SCENARIOS, json.dumps(given))
        pairs = [(label, name) for label in results.projected for name in (BASE, *wanted)]
        keys = {
            (label, name): digest(results.projection_key(label), wanted.get(name), model_version())
            for label, name in pairs
        }
        done = {pair: found for pair in pairs if (found := _stored(results, *pair, keys[pair]))}
        waiting = [pair for pair in pairs if pair not in done]
        if kept := len(pairs) - len(waiting):
            log.info(f"Already done and unchanged: {kept:,} of {len(pairs):,} zones and scenarios.")
        tasks = (_task(results, *pair, wanted.get(pair[1], {}), keys[pair]) for pair in waiting)
        for task, result in run(Work(run_scenario, tasks, len(waiting), _compile)):
            done[task.base.label, task.scenario] = _store(folder, results, task, result)
        record = SensitivityRecord(
            scenarios=wanted,
            base={label: done[label, BASE] for label in results.projected},
            outcomes={k: {n: done[k, n] for n in wanted} for k in results.projected},
        )
        before = _last(results)
        if before is None or before.model_dump_json() != record.model_dump_json():
            discard_site(folder)
        folder.write(SENSITIVITY_RECORD, record.model_dump_json())
        save_advice(folder, open_results(folder.path))
    return results.table("sensitivity")


def failed_scenarios(rows: pd.DataFrame) -> dict[str, str]:
    """Return why any zone failed under any scenario, from the rows of ``sensitivity.csv``."""
    failed = rows[rows["status"] == "failed"].itertuples()
    return {f"{row.zone}, under {row.scenario}": row.reason for row in failed}


def _last(results: Results) -> SensitivityRecord | None:
    with suppress(DamagedError):
        return results.sensitivity_record
    return None


def _chosen(
    results: Results, settings: SettingsLike, names: Iterable[str] | str | None
) -> tuple[_Scenarios, _Scenarios]:
    """Return the scenarios given to this command, and all that the folder is to have."""
    last, own = _last(results), results.settings
    given = {}
    with suppress(OSError, ValueError):
        given = dict(json.loads((results.path / GIVEN_SCENARIOS).read_bytes()))
    if settings is not None:
        file = read_settings(settings)
        warn_of_unused(file, results, "sensitivity", ["scenarios"])
        given = file.scenarios
    own = own.model_copy(update={"scenarios": own.scenarios | given})
    if settings is not None:
        own._source, own._text = file._source, file._text  # so that a message names that file
    known = scenarios_of(own)
    if not isinstance(names, Iterable | None):
        raise InputError(f"scenarios is {names!r}. Give a scenario's name, or a list of names.")
    asked = list(known) if not names else [names] if isinstance(names, str) else list(names)
    if unknown := [str(name) for name in asked if name not in (BASE, *known)]:
        raise InputError(*(f"There is no scenario '{k}'. {suggestion(k, known)}" for k in unknown))
    check_scenarios(own, results.zones)
    kept = [k for k, changes in last.scenarios.items() if changes == known.get(k)] if last else []
    return given, {name: changes for name, changes in known.items() if name in (*asked, *kept)}


def _stem(results: Results, label: str, scenario: str) -> str:
    return f"scenarios/{file_stem(results.zones[label])}-{digest(scenario)[:8]}"


def _stored(results: Results, label: str, scenario: str, key: str) -> Outcome | None:
    with suppress(OSError, ValueError):
        content = (results.path / f"{_stem(results, label, scenario)}.json").read_bytes()
        if (outcome := Outcome.model_validate_json(content)).key == key:
            return outcome
    return None


def _task(
    results: Results, label: str, scenario: str, changes: dict[str, Any], key: str
) -> ScenarioTask:
    assert results.projection
    fits = (results.records[label], results.fit_files(label), results.weighting)
    future = (results.future_settings, results.projection, results.projection_key(label))
    base = ProjectionTask(label, *fits, *future, results.imports(label))
    candidates = read_stopping(results.projection_file(label)).candidates
    least = {name: each["settings"] for name, each in candidates.items() if each["kind"] in LEAST}
    return ScenarioTask(
        base, scenario, changes, key, least, dict(_earlier(results, label, scenario))
    )


def _earlier(results: Results, label: str, scenario: str) -> Iterator[tuple[int, bytes]]:
    for variant in VARIANTS:
        with suppress(OSError):
            path = results.path / f"{_stem(results, label, scenario)}-model{variant}.nc"
            yield variant, path.read_bytes()


def _store(
    folder: Folder,
    results: Results,
    task: ScenarioTask,
    result: Failure | tuple[Outcome, dict[int, bytes]],
) -> Outcome:
    if isinstance(result, Failure):
        return Outcome(key=task.key, status="failed", reason=result.reason)
    stem, (outcome, fits) = _stem(results, task.base.label, task.scenario), result
    for variant, content in fits.items():
        folder.write(f"{stem}-model{variant}.nc", content)
    folder.write(f"{stem}.json", outcome.model_dump_json())
    return outcome


def _compile() -> None:
    compile_sampler("transport")
    compile_projection(stochastic=True)

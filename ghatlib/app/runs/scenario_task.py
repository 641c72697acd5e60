"""Fit and project one zone under one scenario, from plain data that can go to any worker."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ghatlib.app.runs.tasks import ProjectionTask
from ghatlib.app.store.fit_files import (
    basis_of,
    fit_key,
    fitted_as_one,
    load_fit,
    pack_fit,
    record_of,
)
from ghatlib.app.store.manifest import DamagedError
from ghatlib.app.store.netcdf import Stored
from ghatlib.app.store.scenario_files import Outcome
from ghatlib.app.store.scenarios import BASE, under_scenario
from ghatlib.inference.fit import Fit
from ghatlib.inference.sampling import sample_posterior
from ghatlib.model.model import Model
from ghatlib.projection.forward import project
from ghatlib.projection.runner import sharing_runners
from ghatlib.projection.stopping import stopping_figures
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.settings.layering import layered_values
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import Strategy


@dataclass(frozen=True)
class ScenarioTask:
    """This holds all that a worker needs to run one zone under one scenario.

    ``base`` is the zone's own projection task, and ``earlier`` has any fits already made for this
    scenario.
    """

    base: ProjectionTask
    scenario: str
    changes: dict[str, Any]
    key: str
    least: dict[str, dict[str, Any]]  # the base's least efforts, as settings
    earlier: dict[int, bytes]  # by variant


@sharing_runners()
def run_scenario(task: ScenarioTask) -> tuple[Outcome, dict[int, bytes]]:
    """Return the zone's outcome, and the file of each fit that had to be made, by variant."""
    zone, options = task.base.zone.to_zone(), task.base.options
    fits = base = [load_fit(k, zone, task.base.future, task.base.imports) for k in task.base.fits]
    files: dict[int, bytes] = {}
    if task.scenario != BASE:
        fits = [_fitted(model, base, task, files) for model in _models(base, task)]
    # An ensemble's variants are taken to be equally likely before the data.
    evidence = np.logaddexp.reduce([fit.log_evidence.value for fit in fits]) - np.log(len(fits))
    fit = fitted_as_one(fits, task.base.weighting)
    outcome = Outcome(key=task.key, status=fit.status, check=fit.check, log_evidence=evidence)
    if task.scenario != BASE:
        projection = project(fit, draws=options.draws, stochastic=options.stochastic)
        outcome.figures = stopping_figures(projection)
        outcome.chances = projection.summary()["p_eot"].to_dict()
        year = min(options.target_year, options.horizon)
        for name, settings in task.least.items():
            applied = ZoneStrategy.of(name, Strategy(**settings), fit.model)
            outcome.chances[name] = projection.runner.chance_by(applied, year, options.stochastic)
    return outcome, files


def _models(base: list[Fit], task: ScenarioTask) -> list[Model]:
    """Return the zone's models as they were fitted, changed by the scenario and by nothing else."""
    model, own = base[0].model, {"scenarios": {task.scenario: task.changes}}
    given = Settings(**model.settings.to_dict() | own)
    settings = under_scenario(given, task.scenario, tables=False)
    same: dict[str, Any] = {"until": model.until, "parameters": {"imports": task.base.imports}}
    if "passive_left" not in model.values and "preset" not in task.changes:
        same["parameters"]["passive_left"] = 1.0  # as in a fit by a release that had no fall
    for name in same["parameters"].keys() & task.changes.get("parameters", ()):
        del same["parameters"][name]
    before = layered_values(model.zone, settings, {}, False)[1]
    after = layered_values(model.zone, under_scenario(given, task.scenario), {}, False)[1]
    for name, table in after.items():  # the user's values hold until a scenario's table starts
        earlier = {year: value for year, value in before.get(name, {}).items() if year < min(table)}
        same["parameters"][name] = earlier | table
    variants = settings.for_zone(model.zone, "model")
    return [Model(model.zone, settings, variant=variant, **same) for variant in variants]


def _fitted(model: Model, base: list[Fit], task: ScenarioTask, files: dict[int, bytes]) -> Fit:
    """Return a model's fit: the base's or an earlier one if it is the same, and else a new one."""
    first = base[0]
    options: dict[str, Any] = {
        "seed": first.seed,
        "sampler": first.sampler,
        "draws": first.log_likelihood.size,
    }
    key = fit_key(task.base.zone, model, options | {"until": model.until})
    own = model.variant, basis_of(model)
    alike = [fit for fit in base if (fit.model.variant, basis_of(fit.model)) == own]
    with suppress(DamagedError):
        earlier = Stored(task.earlier.get(model.variant, b""), "", key, "sensitivity")
        fit = alike[0] if alike else load_fit(earlier, model.zone, {})
        model.drift_process = fit.model.drift_process  # which was unbounded in early releases
        fit.model = model  # which has the scenario's strategies
        return fit
    fit = sample_posterior(model, **options)
    record = record_of(fit, key, None, compare=False)
    files[model.variant] = pack_fit(fit, record, model.settings.to_dict())
    return fit

"""Fit or project one zone, taking and returning plain data so that any worker can do it."""

from dataclasses import dataclass
from typing import Any

from ghatlib.app.store.fit_files import load_fit, load_fitted, pack_fit, record_of
from ghatlib.app.store.manifest import FitRecord, ProjectionOptions, ZoneRecord
from ghatlib.app.store.netcdf import Stored
from ghatlib.app.store.projection_files import pack_projection
from ghatlib.inference.sampling import sample_posterior
from ghatlib.model.model import Model
from ghatlib.projection.effort import least_cut, least_effort
from ghatlib.projection.forward import project
from ghatlib.projection.runner import sharing_runners
from ghatlib.projection.stopping import case_for_stopping


@dataclass(frozen=True)
class FitTask:
    """This is what a worker needs for one fit. A ``stored`` fit is only scored and checked."""

    label: str
    zone: ZoneRecord
    variant: int
    settings: dict[str, Any]
    until: int | None
    seed: int
    sampler: str
    draws: int
    key: str
    file: str
    compare: bool
    stored: Stored | None = None


def run_fit(task: FitTask) -> tuple[FitRecord, bytes]:
    zone = task.zone.to_zone()
    if task.stored:
        fit = load_fit(task.stored, zone, {})
    else:
        model = Model(zone, task.settings, variant=task.variant, until=task.until)
        fit = sample_posterior(model, task.seed, task.sampler, task.draws)
    record = record_of(fit, task.key, task.file, task.compare)
    return record, pack_fit(fit, record, task.settings)


@dataclass(frozen=True)
class ProjectionTask:
    label: str
    zone: ZoneRecord
    fits: list[Stored]
    weighting: str
    future: dict[str, Any]
    options: ProjectionOptions
    key: str
    imports: float


@sharing_runners()
def run_projection(task: ProjectionTask) -> bytes:
    zone, options = task.zone.to_zone(), task.options
    fit = load_fitted(task.fits, zone, task.future, task.weighting, task.imports)
    alike: dict[str, Any] = {"draws": options.draws, "stochastic": options.stochastic}
    projection, efforts = project(fit, **alike), least_effort(fit, **alike)
    tables = {
        "projections": projection.quantiles(projection.tabulated),
        "elimination": projection.elimination(),
        "outlook": projection.summary().join(least_cut(fit, **alike)).reset_index(),
        "least_effort": efforts.reset_index(),
        "parameters": fit.estimates().reset_index(),
    }
    if any(strategy.cessation_years for strategy in projection.strategies.values()):
        tables["cessation"] = projection.cessation().reset_index()
    if options.stochastic:
        tables["silence"] = projection.silence()
    verdicts, stopping = efforts.attrs["verdicts"], case_for_stopping(projection)
    return pack_projection(projection, tables, verdicts, stopping, task.key)

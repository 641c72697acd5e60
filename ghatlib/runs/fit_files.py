"""One zone and model: fitting it wherever a worker runs, and its NetCDF file."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ghatlib.inference.ensemble import Ensemble
from ghatlib.inference.fit import Fit
from ghatlib.inference.fitting import sample_posterior
from ghatlib.model.model import Model
from ghatlib.model.priors import Prior
from ghatlib.runs.manifest import FitRecord, Score, ZoneRecord
from ghatlib.runs.netcdf import Group, Stored, pack
from ghatlib.tables.zone import Zone

_DRAWS = ("chain", "draw")


@dataclass(frozen=True)
class FitTask:
    """All that a worker needs. With ``stored`` it only adds the scores that compare models."""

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


def resolved_values(model: Model) -> dict[str, Any]:
    """Every number and prior with an effect, as settings would give them."""
    values = model.engine.values.items()
    return {k: v.to_setting() if isinstance(v, Prior) else float(v) for k, v in values}


def run_fit(task: FitTask) -> tuple[FitRecord, bytes]:
    zone = task.zone.to_zone()
    if task.stored:
        fit = load_fit(task.stored, zone, {})
    else:
        model = Model(zone, task.settings, variant=task.variant, until=task.until)
        fit = sample_posterior(model, task.seed, task.sampler, task.draws)
    record = FitRecord(
        model=task.variant,
        status="ok" if fit.converged else "unconverged",
        reason="" if fit.converged else "; ".join(fit.flags),
        key=task.key,
        file=task.file,
        flags=fit.flags,
        max_rhat=fit.max_rhat,
        min_ess=fit.min_ess,
        seconds=fit.seconds,
        dic=Score(*fit.dic),
    )
    if task.compare:
        record.loo, record.log_evidence = Score(*fit.loo), Score(*fit.log_evidence)
        record.unreliable_loo_terms = fit.unreliable_loo_terms
    attrs = fit.labels() | {
        "model": task.variant,
        "seed": str(task.seed),  # any size
        "sampler": task.sampler,
        "until": json.dumps(task.until),
        "data_hash": task.zone.data_hash,
        "settings": json.dumps(task.settings),
        "parameters": json.dumps(resolved_values(fit.model)),
        "flags": json.dumps(fit.flags),
        "record": record.model_dump_json(),
    }
    return record, pack(task.key, attrs, _groups(fit))


def _groups(fit: Fit) -> dict[str, Group]:
    sizes = zip(_DRAWS, fit.log_likelihood.shape, strict=True)
    coords = {dim: ((dim,), np.arange(size)) for dim, size in sizes}
    table = fit.zone.table.reset_index()
    return {
        "posterior": coords
        | {name: (_DRAWS, fit.posterior[name].values) for name in fit.model.priors},
        # Not "log_likelihood", which ArviZ would take for one term an observation.
        "sample_stats": coords | {"total_log_likelihood": (_DRAWS, fit.log_likelihood)},
        "observed_data": {str(k): (("year",), column.to_numpy()) for k, column in table.items()},
    }


def read_record(stored: Stored) -> FitRecord:
    """The file's record, once all its draws have proved sound."""
    with stored.opened() as file:
        for values in file["posterior"].values():
            values[()]
        return FitRecord.model_validate_json(file.attrs["record"])


def load_fit(stored: Stored, zone: Zone, plan: Mapping[str, Any]) -> Fit:
    """The fit as it was made, whatever the presets now say, with ``plan``'s strategies."""
    with stored.opened() as file:
        attrs = dict(file.attrs)
        record = FitRecord.model_validate_json(attrs["record"])
        chains = {name: values[()] for name, values in file["posterior"].items()}
    model = Model(
        zone,
        {**json.loads(attrs["settings"]), **plan},
        variant=record.model,
        parameters=json.loads(attrs["parameters"]),
        until=json.loads(attrs["until"]),
    )
    return Fit(
        model,
        chains,
        converged=record.status == "ok",
        sampler=attrs["sampler"],
        seed=int(attrs["seed"]),
        seconds=record.seconds or 0.0,
        flags=record.flags,
    )


def load_fitted(
    files: Iterable[Stored], zone: Zone, plan: Mapping[str, Any], weighting: str
) -> Fit | Ensemble:
    fits = [load_fit(stored, zone, plan) for stored in files]
    return fits[0] if len(fits) == 1 else Ensemble(fits, weighting)

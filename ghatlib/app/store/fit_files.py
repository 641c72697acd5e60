"""This module writes and reads the NetCDF file that holds one zone's fit of one model."""

import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ghatlib.app.store.manifest import FitRecord, Score, ZoneRecord, digest, model_version
from ghatlib.app.store.netcdf import Group, Stored, pack
from ghatlib.app.store.projection_settings import with_projection_settings
from ghatlib.inference.checks import Check
from ghatlib.inference.criteria import Estimate
from ghatlib.inference.ensemble import Ensemble, UnsoundWeights
from ghatlib.inference.fit import Fit
from ghatlib.messages.message import joined
from ghatlib.model.model import Model
from ghatlib.settings.priors import as_setting
from ghatlib.zones.zone import Zone

_DRAWS = ("chain", "draw")


def resolved_values(model: Model) -> dict[str, Any]:
    """Return every fixed value and prior that affects the model, as settings would give them."""
    values = model.values.items()
    return {k: as_setting(v) for k, v in values}


def basis_of(model: Model) -> dict[str, Any]:
    """Return everything that determines a model, other than its zone and variant, as plain data."""
    added = model.settings.natural_history.model_dump(exclude_unset=True)
    extras = {"by_year": _tables(model), "natural_history": added}
    stated = {key: value for key, value in extras.items() if value}  # so that old keys still hold
    return resolved_values(model) | model.interruptions.stated() | stated


def fit_key(zone: ZoneRecord, model: Model, options: Mapping[str, Any]) -> str:
    """Return a hash of everything that determines a fit's draws."""
    version = [model_version()] * (model_version() > 1)  # left out at first, when there was none
    return digest(zone.data_hash, model.variant, basis_of(model), options, *version)


def _tables(model: Model) -> dict[str, Any]:
    return {name: as_setting(table) for name, table in model.by_year.items()}


def record_of(fit: Fit, key: str, file: str | None, compare: bool) -> FitRecord:
    """Return the manifest's record of a fit.

    ``compare`` adds LOO and the log evidence, which are slower to compute, and serve to weigh a
    zone's models.
    """
    record = FitRecord(
        model=fit.model.variant,
        status="ok" if fit.converged else "unconverged",
        reason="" if fit.converged else joined(fit.flags, "; "),
        key=key,
        file=file,
        flags=fit.flags,
        max_rhat=fit.max_rhat,
        min_ess=fit.min_ess,
        seconds=fit.seconds,
        dic=Score(*fit.dic),
        pd=fit.pd,
        check=fit.check,
        check_reason=fit.check_reason,
        false_share=fit.false_share,
        model_version=model_version(),
    )
    if compare:
        record.loo, record.log_evidence = Score(*fit.loo), Score(*fit.log_evidence)
        record.unreliable_loo_terms = fit.unreliable_loo_terms
    return record


def pack_fit(fit: Fit, record: FitRecord, settings: Mapping[str, Any]) -> bytes:
    attrs = fit.labels() | {
        "model": record.model,
        "seed": str(fit.seed),  # any size
        "sampler": fit.sampler,
        "until": json.dumps(fit.model.until),
        "data_hash": ZoneRecord.of(fit.zone).data_hash,
        "settings": json.dumps(settings),
        "parameters": json.dumps(resolved_values(fit.model) | _tables(fit.model)),
        "flags": json.dumps(fit.flags),
        "record": record.model_dump_json(),
    }
    return pack(record.key, attrs, _groups(fit))


def _groups(fit: Fit) -> dict[str, Group]:
    sizes = zip(_DRAWS, fit.log_likelihood.shape, strict=True)
    coords = {dim: ((dim,), np.arange(size)) for dim, size in sizes}
    table = fit.zone.table.reset_index()
    return {
        "posterior": coords | {k: (_DRAWS, values) for k, values in fit.chains_by_name().items()},
        # Not "log_likelihood", which ArviZ would take for one term an observation.
        "sample_stats": coords | {"total_log_likelihood": (_DRAWS, fit.log_likelihood)},
        "observed_data": {str(k): (("year",), column.to_numpy()) for k, column in table.items()},
    }


def read_record(stored: Stored) -> FitRecord:
    """Return the record in a fit's file, after reading every draw to check for damage."""
    with stored.opened() as file:
        for values in file["posterior"].values():
            values[()]
        return FitRecord.model_validate_json(file.attrs["record"])


def has_unbounded_drift(stored: Stored) -> bool:
    with stored.opened() as file:
        return _is_unbounded(json.loads(file.attrs["parameters"]))


def _is_unbounded(parameters: Mapping[str, Any]) -> bool:
    """Return whether the parameters have drift with no bound, as up to format version 3."""
    return "drift_sd" in parameters and "drift_bound" not in parameters


def load_fit(stored: Stored, zone: Zone, future: Mapping[str, Any], imports: float = 0.0) -> Fit:
    """Return a stored fit as it was made, whatever the presets now say.

    ``future`` holds the projection settings, such as the strategies, that replace the stored ones.
    """
    with stored.opened() as file:
        attrs = dict(file.attrs)
        record = FitRecord.model_validate_json(attrs["record"])
        chains = {name: values[()] for name, values in file["posterior"].items()}
    parameters = json.loads(attrs["parameters"])
    model = Model(
        zone,
        with_projection_settings(json.loads(attrs["settings"]), future),
        variant=record.model,
        parameters={"passive_left": 1.0} | parameters | {"imports": imports},
        drift="drift_sd" in parameters,
        until=json.loads(attrs["until"]),
    )
    if model.drift_process and _is_unbounded(parameters):
        fitted = model.drift_process.fitted_years
        model.drift_process = model.drift_process._replace(bounded_from=fitted)
    fit = Fit(
        model,
        chains,
        converged=record.status == "ok",
        sampler=attrs["sampler"],
        seed=int(attrs["seed"]),
        seconds=record.seconds or 0.0,
        flags=record.flags,
    )
    # Fill the fit's cached properties from the record, since they are slow to work out again.
    if record.loo and record.log_evidence:
        vars(fit).update(loo=Estimate(*record.loo), log_evidence=Estimate(*record.log_evidence))
    if record.check:
        vars(fit).update(_check=Check(record.check, record.check_reason))
    return fit


def load_fitted(
    files: Iterable[Stored], zone: Zone, future: Mapping[str, Any], weighting: str, imports: float
) -> Fit | Ensemble:
    return fitted_as_one([load_fit(stored, zone, future, imports) for stored in files], weighting)


def fitted_as_one(fits: list[Fit], weighting: str) -> Fit | Ensemble:
    with warnings.catch_warnings(action="ignore", category=UnsoundWeights):  # it is in the notes
        return fits[0] if len(fits) == 1 else Ensemble(fits, weighting)

"""This module writes and reads the NetCDF file that holds one zone's projection."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.own_csv import csv_field, csv_text, from_csv_text
from ghatlib.app.store import messages
from ghatlib.app.store.low_rank import compressed, restored
from ghatlib.app.store.netcdf import Group, Stored, pack
from ghatlib.app.store.older_messages import recognised
from ghatlib.projection.actions import STOPPING
from ghatlib.projection.usage import USED, Usage

if TYPE_CHECKING:
    import xarray as xr

    from ghatlib.projection.result import Projection
    from ghatlib.projection.stopping import Stopping

SUMMED = ("new_infections", "cases", "deaths")
GOALS = ("eot_year", "ephp_year", "ephp_who_year")
# Columns added since version 1 come last, so that the others keep their places.
_LATER_COLUMNS = (
    "check",
    "p_ephp_who",
    "p_ended",
    "least_cut",
    "extra_deaths",
    "p_all_ephp_who",
    "misfit",
)
_DIMS = ("strategy", "draw", "year")
_ERROR, _RANK = 2.9e-4, 64
_DROPPED_BITS = 12  # of a float32's 23, which also leaves an error under 0.03%
# What costing alone needs is kept to 0.4%, or to 0.001 of a person, which evens out over draws.
_USAGE_ERROR, _USAGE_RANK = 3.9e-3, 40
_USAGE_DROPPED_BITS, _USAGE_GRAIN = 16, 2.0**-9
_PLANNED = ("screened", "targets")  # the same in most draws, so exact values take little room
_FIGURES = 6  # far more than the draws can support


def pack_projection(
    projection: "Projection",
    tables: dict[str, pd.DataFrame],
    verdicts: list[str],
    stopping: "Stopping",
    key: str,
) -> bytes:
    fit, zone, texts = projection.fit, projection.fit.zone, {}
    for name, table in tables.items():
        columns = {"zone": zone.label, **{k: table[k].to_numpy() for k in table if k != "status"}}
        columns |= {"province": zone.province, "simulated": zone.simulated, "status": fit.status}
        text = results_text(pd.DataFrame(columns))
        texts[name] = ((f"{name}_byte",), np.frombuffer(text.encode(), np.uint8))
    attrs = projection.data.attrs | {
        "first_year": projection.first_year,
        "notes": messages.dumps(projection.notes),
        "verdicts": messages.dumps(verdicts),
        "start": projection.usage.start,
        "cost_notes": messages.dumps(projection.usage.notes),
    }
    usage, names = _usage(projection)
    attrs["factored_usage"] = json.dumps(names)
    candidates = stopping.candidates
    own = candidates.usage
    attrs["stopping"] = json.dumps(
        {"figures": stopping.figures, "candidates": candidates.described}
        | {"outlook": stopping.outlook, "unnamed": own.strategies}
    )
    used = np.array([own.amounts[name][:, 0] for name in USED], np.float32)
    stopped = {
        "used": (("amount", "plan", "year"), used),
        "clinics_open": (("plan", "year"), own.clinics_open.astype(np.int8)),
        "chances": (("plan", "shown"), np.array(list(candidates.by_year.values()))),
        "first_year": (("candidate", "drawn", "draw"), candidates.draws.round().astype(np.int32)),
        **_tests(own, "plan"),
    }
    groups = {"draws": _draws(projection), "tables": texts, "usage": usage, "stopping": stopped}
    return pack(key, attrs, groups)


def _tests(usage: Usage, rows: str) -> dict[str, Any]:
    tests = usage.passive_tests
    return {} if tests is None else {"passive_tests": ((rows, "year"), tests)}


def _tests_in(group: Any) -> np.ndarray | None:
    return group["passive_tests"][()] if "passive_tests" in group else None


def results_text(table: pd.DataFrame) -> str:
    """Return one of a projection's tables as CSV text, with numbers to six figures."""
    names = sorted(table.columns, key=lambda name: name in _LATER_COLUMNS)
    return csv_text(table[names], _FIGURES)


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    decimals = table.select_dtypes("float").items()
    return table.assign(**{str(k): [float(f"{x:.{_FIGURES}g}") for x in v] for k, v in decimals})


def _draws(projection: "Projection") -> Group:
    data = projection.data
    return {
        "strategy": (("strategy",), np.array(list(projection.strategies), object)),
        "year": (("year",), data["year"].values),
        **{name: (_DIMS[:2], data[name].values.astype(np.float32)) for name in GOALS},
        **compressed(_as_rows([data[name].values for name in SUMMED]), _ERROR, _RANK, _coarse),
    }


def _as_rows(quantities: list[np.ndarray]) -> np.ndarray:
    """Return arrays of (strategy, draw, year) as a row of draws per quantity, strategy and year."""
    return np.array([each.swapaxes(1, 2) for each in quantities]).reshape(-1, len(quantities[0][0]))


def _compressed_in(group: Any, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return a group's compressed quantities by name, each as an array of (strategy, draw, year).

    The result is empty if none is compressed, as in format versions 1 and 2.
    """
    if "source" not in group:
        return {}
    rows = restored(group)
    values = rows.reshape(len(names), -1, len(group["year"]), rows.shape[1]).swapaxes(2, 3)
    return dict(zip(names, values, strict=True))


def _coarse(values: np.ndarray, dropped: int = _DROPPED_BITS) -> np.ndarray:
    bits = values.astype(np.float32).view(np.uint32)
    bits = bits + np.uint32((1 << (dropped - 1)) - 1) + (bits >> dropped & 1)  # ties go to even
    return (bits >> dropped << dropped).view(np.float32)


def _usage(projection: "Projection") -> tuple[Group, list[str]]:
    """Return the group that stores what costing needs, and the names of its compressed amounts.

    Amounts that are all zero are left out.
    """
    usage, dims = projection.usage, ("strategy", "year", "draw")
    names = [name for name in USED if name != "deaths" and usage.amounts[name].any()]
    deaths = projection.data["deaths"].values[..., -len(usage.years) :].astype(np.float32)
    if not np.array_equal(deaths, usage.amounts["deaths"]):  # or else those of the draws serve
        names.append("deaths")
    apart = {name: usage.amounts[name].swapaxes(1, 2) for name in _PLANNED if name in names}
    if "doses" in names:  # too alike from draw to draw for errors to even out
        apart["doses"] = _coarse(usage.amounts["doses"]).swapaxes(1, 2)

    def coarse(values: np.ndarray) -> np.ndarray:
        return _coarse(np.round(values / _USAGE_GRAIN) * _USAGE_GRAIN, _USAGE_DROPPED_BITS)

    group: dict[str, Any] = {
        "year": (("year",), usage.years),
        "population": (("year",), usage.population),
        "eot_year": (_DIMS[:2], usage.eot_year.astype(np.float32)),
        **{k: (dims[:2], getattr(usage, k).astype(np.int8)) for k in ("treating", "clinics_open")},
        **{name: (dims, values) for name, values in apart.items()},
        **_tests(usage, "strategy"),
    }
    if usage.expected_deaths is not None:
        group["prospects"] = (("draw",), usage.expected_deaths)
    if names := [name for name in names if name not in apart]:
        rows = _as_rows([usage.amounts[name] for name in names])
        group |= compressed(rows, _USAGE_ERROR, _USAGE_RANK, coarse, _USAGE_GRAIN / 2)
    return group, names


def read_usage(stored: Stored) -> Usage:
    with stored.opened() as file:
        group = file["usage"]
        years, eot_year = group["year"][()], group["eot_year"][()]
        amounts = _compressed_in(group, json.loads(file.attrs.get("factored_usage", "[]")))
        amounts |= {name: group[name][()].swapaxes(1, 2) for name in USED if name in group}
        if "deaths" not in amounts:
            amounts["deaths"] = _summed(file["draws"])["deaths"][..., -len(years) :]
        none = np.zeros((*eot_year.shape, len(years)), np.float32)
        return Usage(
            tuple(file["draws"]["strategy"].asstr()),
            years,
            group["population"][()],
            {name: amounts.get(name, none).astype(np.float32, copy=False) for name in USED},
            eot_year,
            group["treating"][()] > 0,
            group["clinics_open"][()] > 0,
            file.attrs["start"].item(),
            tuple(messages.loads(file.attrs["cost_notes"])),
            group["prospects"][()] if "prospects" in group else None,
            _tests_in(group),
        )


class StoredStopping(NamedTuple):
    """This holds a zone's ``Stopping`` results, as read back from its projection's file."""

    figures: dict[str, Any]
    candidates: dict[str, dict[str, Any]]
    outlook: dict[str, float]
    draws: dict[str, np.ndarray]  # of each candidate's first year


def read_stopping(stored: Stored) -> StoredStopping:
    with stored.opened() as file:
        found, draws = json.loads(file.attrs["stopping"]), file["stopping"]["first_year"][()]
    by_name = dict(zip(found["candidates"], draws, strict=True))
    return StoredStopping(found["figures"], found["candidates"], found["outlook"], by_name)


def read_unnamed_chances(stored: Stored) -> dict[str, np.ndarray]:
    """Return the chance of elimination in each year of the zone's table ``elimination``.

    It is keyed by strategy: mean screening, stopping and any least efforts, in that order.
    """
    with stored.opened() as file:
        if "p_eot" in (group := file["stopping"]):  # as up to version 8
            return {STOPPING: group["p_eot"][()]}
        return dict(zip(_unnamed(file), group["chances"][()], strict=True))


def _unnamed(file: Any) -> tuple[str, ...]:
    return tuple(json.loads(file.attrs["stopping"])["unnamed"])


def read_unnamed_usage(stored: Stored, like: Usage) -> Usage:
    """Return the usage of mean screening, stopping and any least efforts, each as one mean draw.

    ``like`` is the usage of the zone's named strategies, which supplies the other fields.
    """
    with stored.opened() as file:
        used, clinics = (file["stopping"][name][()] for name in ("used", "clinics_open"))
        tests, names = _tests_in(file["stopping"]), _unnamed(file)
    return like._replace(
        strategies=names,
        amounts=dict(zip(USED, used[:, :, None], strict=True)),
        eot_year=np.zeros((len(names), 1)),
        treating=np.zeros(clinics.shape, bool),
        clinics_open=clinics > 0,
        expected_deaths=None,
        passive_tests=tests,
    )


def _summed(group: Any) -> dict[str, np.ndarray]:
    return _compressed_in(group, SUMMED) or {name: group[name][()].astype(float) for name in SUMMED}


def read_draws(stored: Stored) -> "xr.Dataset":
    import xarray as xr

    with stored.opened() as file:
        group = file["draws"]
        found = _summed(group) | {k: group[k][()].astype(float) for k in GOALS if k in group}
        values = {name: (_DIMS[: each.ndim], each) for name, each in found.items()}
        coords = {"strategy": list(group["strategy"].asstr()), "year": group["year"][()]}
        attrs = {
            name: file.attrs[name] for name in ("zone", "status", "check") if name in file.attrs
        }
        attrs |= {
            name: file.attrs[name].item() for name in ("simulated", "stochastic", "first_year")
        }
    return xr.Dataset(values, coords, attrs)


def read_csv_bytes(stored: Stored, table: str, area: str | None) -> bytes:
    """Return one of the zone's tables as CSV with its header, or no bytes if it has no such table.

    The column ``area`` is added here, so that it can change without a new projection.
    """
    with stored.opened() as file:
        if table not in file["tables"]:
            return b""
        header, _, rows = file["tables"][table][()].tobytes().partition(b"\n")
    return header + b",area\n" + rows.replace(b"\n", f",{csv_field(area)}\n".encode())


def read_notes(stored: Stored) -> list[str]:
    with stored.opened() as file:
        return messages.loads(file.attrs["notes"])


def read_verdicts(stored: Stored) -> list[str]:
    """Return the verdict on each of the zone's least efforts, as a message.

    Format versions 1 to 3 stored only the English, so there it is recognised from the table.
    """
    with stored.opened() as file:
        if "verdicts" in file.attrs:
            return messages.loads(file.attrs["verdicts"])
    table = from_csv_text(read_csv_bytes(stored, "least_effort", None).decode())
    return [recognised(verdict) for verdict in table["verdict"]]


def check_sound(stored: Stored) -> None:
    with stored.opened() as file:
        for group in file.values():
            for values in group.values():
                values[()]

"""The NetCDF file of one zone's projection."""

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ghatlib.projection.usage import USED, Usage
from ghatlib.store.netcdf import Group, Stored, pack
from ghatlib.tables.sheets.own_csv import csv_text

if TYPE_CHECKING:
    import xarray as xr

    from ghatlib.projection.result import Projection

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
_DROPPED_BITS = 12  # of a float32's 23, which leaves an error under 0.03% and halves the file
# What costing alone needs is kept to 0.4%, or to 0.001 of a person, which evens out over draws.
_USAGE_DROPPED_BITS, _USAGE_GRAIN = 16, 2.0**-9
_PLANNED = ("screened", "targets")  # the same in most draws, so exact values take little room


def pack_projection(projection: "Projection", tables: dict[str, pd.DataFrame], key: str) -> bytes:
    fit, zone, texts = projection.fit, projection.fit.zone, {}
    for name, table in tables.items():
        table = rounded(table.drop(columns="status"))
        table.insert(0, "zone", zone.label)
        table = table.assign(province=zone.province, simulated=zone.simulated, status=fit.status)
        table = in_order(table)
        texts[name] = ((f"{name}_byte",), np.frombuffer(csv_text(table).encode(), np.uint8))
    attrs = projection.data.attrs | {
        "first_year": projection.first_year,
        "notes": json.dumps(projection.notes),
        "start": projection.usage.start,
        "cost_notes": json.dumps(projection.usage.notes),
    }
    groups = {"draws": _draws(projection), "tables": texts, "usage": _usage(projection)}
    return pack(key, attrs, groups)


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table[sorted(table.columns, key=lambda name: name in _LATER_COLUMNS)]


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Six significant figures, far more than the draws can support."""
    decimals = table.select_dtypes("float")
    return table.assign(**{str(k): [float(f"{x:.6g}") for x in v] for k, v in decimals.items()})


def _draws(projection: "Projection") -> Group:
    data = projection.data
    return {
        "strategy": (("strategy",), np.array(list(projection.strategies), object)),
        "year": (("year",), data["year"].values),
        **{name: (_DIMS, _coarse(data[name].values)) for name in SUMMED},
        **{name: (_DIMS[:2], data[name].values.astype(np.float32)) for name in GOALS},
    }


def _coarse(values: np.ndarray, dropped: int = _DROPPED_BITS) -> np.ndarray:
    bits = values.astype(np.float32).view(np.uint32)
    bits = bits + np.uint32((1 << (dropped - 1)) - 1) + (bits >> dropped & 1)  # ties go to even
    return (bits >> dropped << dropped).view(np.float32)


def _usage(projection: "Projection") -> Group:
    """Amounts that are all zero are left out. Neighbouring draws pack better than years do."""
    usage, dims = projection.usage, ("strategy", "year", "draw")

    names = [name for name in USED if name != "deaths" and usage.amounts[name].any()]
    deaths = projection.data["deaths"].values[..., -len(usage.years) :].astype(np.float32)
    if not np.array_equal(deaths, usage.amounts["deaths"]):  # or else those of the draws serve
        names.append("deaths")

    def packed(name: str) -> np.ndarray:
        values = np.ascontiguousarray(usage.amounts[name].swapaxes(1, 2))
        if name in _PLANNED:
            return values
        if name == "doses":  # too alike from draw to draw for errors to even out
            return _coarse(values)
        return _coarse(np.round(values / _USAGE_GRAIN) * _USAGE_GRAIN, _USAGE_DROPPED_BITS)

    return {
        "year": (("year",), usage.years),
        "population": (("year",), usage.population),
        "eot_year": (_DIMS[:2], usage.eot_year.astype(np.float32)),
        **{k: (dims[:2], getattr(usage, k).astype(np.int8)) for k in ("treating", "clinics_open")},
        **{name: (dims, packed(name)) for name in names},
    }


def read_usage(stored: Stored) -> Usage:
    with stored.opened() as file:
        group = file["usage"]
        years, eot_year = group["year"][()], group["eot_year"][()]
        none = np.zeros((*eot_year.shape, len(years)), np.float32)
        amounts = {k: group[k][()].swapaxes(1, 2) if k in group else none for k in USED}
        if "deaths" not in group:
            amounts["deaths"] = file["draws"]["deaths"][..., -len(years) :]
        return Usage(
            tuple(file["draws"]["strategy"].asstr()),
            years,
            group["population"][()],
            amounts,
            eot_year,
            group["treating"][()] > 0,
            group["clinics_open"][()] > 0,
            file.attrs["start"].item(),
            tuple(json.loads(file.attrs["cost_notes"])),
        )


def read_draws(stored: Stored) -> "xr.Dataset":
    import xarray as xr

    with stored.opened() as file:
        group = file["draws"]
        names = [name for name in SUMMED + GOALS if name in group]
        values = {k: (_DIMS[: group[k].ndim], group[k][()].astype(float)) for k in names}
        coords = {"strategy": list(group["strategy"].asstr()), "year": group["year"][()]}
        attrs = {
            name: file.attrs[name] for name in ("zone", "status", "check") if name in file.attrs
        }
        attrs |= {
            name: file.attrs[name].item() for name in ("simulated", "stochastic", "first_year")
        }
    return xr.Dataset(values, coords, attrs)


def read_csv_bytes(stored: Stored, table: str, area: str | None) -> bytes:
    """One of the zone's tables, header and all, or nothing if it has no such table.

    The area is not stored, so that it can change while the projection stands.
    """
    with stored.opened() as file:
        if table not in file["tables"]:
            return b""
        header, _, rows = file["tables"][table][()].tobytes().partition(b"\n")
    field = csv_text(pd.DataFrame({"area": [area]})).encode().removeprefix(b"area\n")
    return header + b",area\n" + rows.replace(b"\n", b"," + field)


def read_notes(stored: Stored) -> list[str]:
    with stored.opened() as file:
        return json.loads(file.attrs["notes"])


def check_sound(stored: Stored) -> None:
    with stored.opened() as file:
        for group in file.values():
            for values in group.values():
                values[()]

"""Read village records, and the tables of localities and populations that go with them."""

import re
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ghatlib.app.readers.checks import check_codes, check_periods
from ghatlib.app.readers.counts import KINDS, read_case_counts, split_total
from ghatlib.app.readers.identity import read_names, read_provinces
from ghatlib.app.readers.places.double_counting import (
    warn_of_repeats,
    warn_of_short_years,
    without_totals,
)
from ghatlib.app.readers.places.layers import is_map, read_layer
from ghatlib.app.readers.places.patients import count_patients, give_stages, warn_of_return_visits
from ghatlib.app.readers.shapes.gathering import read_tables
from ghatlib.app.readers.sheets.cells import (
    CellError,
    is_missing,
    read_column,
    read_counts,
    read_degrees,
    read_flag,
    read_name,
    read_shares,
    read_years,
)
from ghatlib.app.readers.sheets.files import Source, named_simulated
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.sheet import Cell, Sheet
from ghatlib.app.readers.sheets.vocabulary import CASE_COUNTS, PATIENT, STAGES, says_total
from ghatlib.app.readers.subtotals import numbers_of
from ghatlib.app.readers.zeros import from_dhis2
from ghatlib.errors import InputError
from ghatlib.zones.names import fold
from ghatlib.zones.zone import ACTIVE, EFFORT, PASSIVE

PLACE = ["province", "zone", "area", "territory", "location", "longitude", "latitude"]
CASES = [*ACTIVE, *PASSIVE, "cases"]

_KNOWN = (
    *PLACE,
    "former_province",
    "year",
    "month",
    "surveillance",
    "screened",
    *CASE_COUNTS,
    *EFFORT,
    *PATIENT,
    "simulated",
)
_SURVEILLANCE = {"active": r"\b(?:acti[fv]|(?:a|as|da)$)", "passive": r"\b(?:passi|(?:p|ps|dp)$)"}


def read_records(
    source: Source, columns: Mapping[str, str] | None, sheet: str | None, checked: Collection[str]
) -> tuple[pd.DataFrame, Findings]:
    """Return a table of the records, indexed by row number, and the findings about them.

    Its columns include `PLACE`, `year`, `screened`, `CASES`, `EFFORT` and `simulated`. Where a
    count is NaN, `screened_unseen`, `active_unseen`, `passive_unseen` and `cases_unseen` tell a
    record that says "not observed" from one that says nothing.
    """
    (found,) = read_tables(source, _KNOWN, ["year"], columns=columns, sheet=sheet, checked=checked)
    if not {"zone", "area", "location", "longitude"} & set(found.cells):
        found.findings.problem(
            "no column says where the records are from. Add 'zone', 'area', 'location', or "
            "'longitude' and 'latitude', or map yours in the settings under [columns]."
        )
    records = _read_positions(found).assign(
        province=read_provinces(found, None),
        year=read_years(found),
        simulated=read_column(found, "simulated", read_flag, False).astype(bool)
        | named_simulated(source),
    )
    for name in ("zone", "area", "territory", "location"):
        records[name] = read_names(found, name)
    patients = count_patients(found, "cases" in (columns or {}).values())
    by_type = "surveillance" in found.cells and not {*KINDS, *ACTIVE, *PASSIVE} & set(found.cells)
    counts = _counts_by_type(found) if by_type else read_case_counts(found)
    found.findings.raise_problems()
    give_stages(found, counts)
    records = records.join(counts[["screened", *CASES, *EFFORT]]).astype({"year": int})
    for kind, parts in {**KINDS, "cases": ["cases"]}.items():
        written = found.cells.filter(["cases", *STAGES] if by_type else {kind, *parts}) != ""
        own = counts["kind"].replace("", "cases") == kind if by_type else True
        records[f"{kind}_unseen"] = own & written.any(axis=1) & counts[parts[0]].isna()
    records["kind"] = counts.get("kind", "")
    written = found.cells.get("screened", "") != ""
    records["screened_unseen"] = (
        (records["kind"] != "passive") & written & counts["screened"].isna()
    )
    records = without_totals(records, found)
    found.findings.warn(
        "neither active nor passive, so only the total of that zone and year is known.",
        records.index[(records["cases"] > 0) & by_type],
        "surveillance",
    )
    check_codes(
        numbers_of(found).loc[records.index].drop(columns=["screened", *EFFORT], errors="ignore"),
        records["zone"],
        found.findings,
    )
    if patients and "patient" in found.cells:
        warn_of_return_visits(found, records)
    elif not patients:
        warn_of_repeats(found, records.index)
    warn_of_short_years(found)
    check_periods(found, refuse=False)
    if from_dhis2(found):
        found.findings.warn(
            "DHIS2 leaves zeros out of its exports, so a year with no case may have no count. If "
            "so, fit the matched table with zeros_left_out = true in the settings."
        )
    return records, found.findings


def read_localities(source: Source) -> pd.DataFrame:
    """Return the `location`, `longitude` and `latitude` of each place in a table or map."""
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    if path and is_map(path):
        source = read_layer(path, rank=lambda name, layer: layer.geom_type.eq("Point").any())
    if isinstance(source, pd.DataFrame) and "geometry" in source:
        points = source.geometry.to_crs("EPSG:4326").representative_point()
        source = pd.DataFrame(source.drop(columns="geometry"))
        source = source.assign(point_x=points.x, point_y=points.y)
        columns = {"point_x": "longitude", "point_y": "latitude"}
    else:
        columns = {}
    known = ["location", "longitude", "latitude"]
    try:
        (found,) = read_tables(source, known, known, columns=columns)
        localities = _read_positions(found)
        localities["location"] = read_column(found, "location", read_name, "")
        found.findings.raise_problems()
    except InputError as error:
        name = str(path or "the localities")
        raise InputError(
            *(re.sub("^the table", lambda _: name, p) for p in error.problems)
        ) from None
    return localities.dropna()


def read_populations(source: Source, checked: Collection[str]) -> tuple[pd.DataFrame, Findings]:
    """Return the rows that give a population, and the findings about the table.

    The columns are `population`, `zone`, `province` and `year`.
    """
    required = ["zone", "year", "population"]
    (found,) = read_tables(
        source, [*required, "province", "former_province"], required, checked=checked
    )
    populations = read_counts(found, ["population"])[0].assign(
        zone=read_names(found, "zone"), province=read_provinces(found, None), year=read_years(found)
    )
    found.findings.raise_problems()
    return populations.dropna(subset="population").astype({"year": int}), found.findings


def _read_positions(sheet: Sheet) -> pd.DataFrame:
    positions = pd.DataFrame(
        {
            name: read_column(sheet, name, partial(read_degrees, limit=limit), np.nan)
            for name, limit in (("longitude", 180), ("latitude", 90))
        }
    )
    sheet.findings.warn(
        "only one of longitude and latitude is given, so the position is not used.",
        positions.index[positions.count(axis=1) == 1],
    )
    return positions


def _read_surveillance(cell: Cell) -> str:
    text = fold(str(cell))
    kinds = [kind for kind, pattern in _SURVEILLANCE.items() if re.search(pattern, text)]
    if len(kinds) != 1 and not is_missing(cell) and not says_total(text):
        raise CellError("is not a type of surveillance. Write 'active' or 'passive', or nothing.")
    return "".join(kinds)


def _counts_by_type(sheet: Sheet) -> pd.DataFrame:
    """Return the counts of records that are each active or passive, as in WHO's HAT Atlas."""
    findings, stages = sheet.findings, list(STAGES)
    if not {"cases", *STAGES} & set(sheet.cells):
        findings.problem(
            "there is no column of cases. Add 'cases', or 'stage_1' and 'stage_2'; or 'patient' if "
            "each row is one. Map yours in the settings under [columns]."
        )
    kind = read_column(sheet, "surveillance", _read_surveillance, "")
    counts, marked = read_counts(sheet, ["screened", "cases", *STAGES, "passive_tested"])
    counts = counts.replace(np.inf, np.nan)
    split = split_total(counts["cases"], counts[stages], marked[stages], "cases", findings)
    for name, parts in KINDS.items():
        counts[parts] = split.where(kind == name, axis=0).to_numpy()
    counts["cases"] = split.sum(axis=1, min_count=1).where(kind == "")
    tested = (kind == "passive") & (counts["screened"] > 0)
    findings.guess("passive, so not counted as screening.", counts.index[tested], "screened")
    counts.loc[kind == "passive", "screened"] = np.nan
    # A screening that lists no cases found none, as a blank beside a number is 0.
    blank = (kind == "active") & (counts["screened"] > 0) & ~marked["cases"]
    counts.loc[blank, list(ACTIVE)] = counts.loc[blank, list(ACTIVE)].fillna(0)
    return counts.assign(kind=kind, completeness=read_shares(sheet, "completeness"))

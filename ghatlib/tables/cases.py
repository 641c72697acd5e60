"""Reading a case table."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ghatlib.tables.checks import check_zones
from ghatlib.tables.counts import read_case_counts
from ghatlib.tables.identity import find_places, read_provinces
from ghatlib.tables.sheets.cells import read_column, read_flag, read_name, read_years
from ghatlib.tables.sheets.names import fold, name_key
from ghatlib.tables.sheets.sheet import Sheet, named_simulated, read_sheet
from ghatlib.tables.sheets.vocabulary import CASE_COUNTS
from ghatlib.tables.zone import COLUMNS, Zone
from ghatlib.tables.zones import Zones

_NUMBERS = ("population", "screened", *CASE_COUNTS)
_KNOWN = ("zone", "province", "former_province", "year", *_NUMBERS, "simulated")
_REQUIRED = ("zone", "year", "population")


def read_table(
    source: str | Path | pd.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    other_provinces: Collection[str] | None = (),
    sheet: str | None = None,
    simulated: bool | None = None,
) -> Zones:
    """Read and check a case table, which has a row for each zone and year.

    Args:
        source: A CSV, TSV or XLSX file, or a data frame.
        columns: Our name for each header that is not recognised, or "ignore" to leave it out.
        other_provinces: The provinces allowed beside those of the DRC. None allows any.
        sheet: The sheet to read, if several hold a table.
        simulated: Whether the counts were generated. By default they were if the file's name
            contains "simulated", or if a column `simulated` says so.

    Returns:
        The zones, with the guesses that were made and warnings of what is suspect.

    Raises:
        InputError: Listing every problem, each with its row, column and remedy.
    """
    found = read_sheet(source, _KNOWN, _REQUIRED, columns=columns, sheet=sheet)
    findings = found.findings
    _fill_names(found)
    names = read_column(found, "zone", read_name, "")
    provinces = read_provinces(found, other_provinces)
    years = read_years(found)
    flags = read_column(found, "simulated", read_flag, False).to_numpy(dtype=bool)
    table = read_case_counts(found).assign(year=years)
    if "zone" not in found.cells or "year" not in found.cells:
        findings.raise_problems()

    places = find_places(names, provinces, years, findings)
    owner = np.full(len(table), -1)
    for index, place in enumerate(places):
        owner[place.rows] = index
    table = table.assign(place=owner)[owner >= 0].sort_values(["place", "year"])
    check_zones(table, places, findings)
    if not places and not findings.problems:
        findings.problem("no row has a zone and a year. Add the data.")
    findings.raise_problems()

    flags = flags | named_simulated(source)
    counts = table.set_index(table["year"].astype(int))[list(COLUMNS)]
    ends = np.cumsum([len(place.rows) for place in places])
    zones = (
        Zone(
            place.name,
            place.province,
            counts.iloc[end - len(place.rows) : end].copy(),
            bool(flags[place.rows].any()) if simulated is None else simulated,
            place.qualifier,
        )
        for place, end in zip(places, ends, strict=True)
    )
    return Zones(zones, findings.guesses, findings.warnings)


def _fill_names(sheet: Sheet) -> None:
    """Carry names that are given once down their rows, and drop rows that hold no data."""
    cells, findings = sheet.cells, sheet.findings
    if "zone" not in cells or "year" not in cells:
        return
    cells.loc[read_column(sheet, "zone", lambda cell: name_key(str(cell)), "") == "", "zone"] = ""
    unnamed = cells["zone"] == ""
    block = (~unnamed).cumsum()
    cells["zone"] = cells["zone"].mask(unnamed).ffill().fillna("")
    if "province" in cells and unnamed.any():
        given = cells["province"].mask(cells["province"] == "")
        # A province that heads several zones is never written twice running.
        written = given.dropna()
        heads_zones = not sheet.has_merged_cells and not (written == written.shift()).any()
        filled = given.ffill() if heads_zones else given.groupby(block).ffill()
        cells["province"] = filled.fillna("")
        carried = cells.index[given.isna() & filled.notna()]
        findings.guess("blank, so the province above was used.", carried, "province")

    numbers = cells[[name for name in _NUMBERS if name in cells]]
    undated = cells.index[cells["year"] == ""]
    notes = undated[(numbers.loc[undated] == "").all(axis=1)]
    totals = _unlabelled_total(numbers.drop(notes), undated.intersection(cells.index[unnamed]))
    findings.guess("skipped, as there is no year and no count.", notes)
    totals += _yearly_totals(cells["zone"].drop(notes))
    findings.guess("skipped, as totals.", totals)
    sheet.cells = cells = cells.drop(notes).drop(totals, errors="ignore")

    nameless = cells["zone"] == ""
    for row in cells.index[nameless]:
        findings.problem("the cell is blank. Write the zone's name.", row, "zone")
    carried = cells.index[unnamed[cells.index] & ~nameless]
    findings.guess("blank, so the zone above was used.", carried, "zone")


def _unlabelled_total(numbers: pd.DataFrame, anonymous: pd.Index) -> list[int]:
    """The last row, if it has no zone or year and some count is the sum of those above it."""
    if len(numbers) < 2 or numbers.index[-1] not in anonymous:
        return []
    values = numbers.apply(pd.to_numeric, errors="coerce")
    last = values.iloc[-1]
    return [numbers.index[-1]] if ((last > 0) & (values.iloc[:-1].sum() == last)).any() else []


def _yearly_totals(names: pd.Series) -> list[int]:
    """Rows whose zone is like 'Total' or 'Total Kwilu', unless they are the whole table."""
    word = re.compile(r"(?:grand|sous|sub)?[ -]?tota(?:l|ls|ux)\b|.* total$")
    totals = names.isin([name for name in set(names) if word.match(fold(str(name)))])
    return [] if totals.all() else list(names.index[totals])

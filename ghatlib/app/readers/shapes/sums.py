"""Add up counts that are split by sex or age, and columns that the settings map to one name."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.app.readers.shapes.table import Made, Table
from ghatlib.app.readers.sheets.cells import read_counts
from ghatlib.app.readers.sheets.headers import ADDEND, IGNORE, title_of
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.strata import (
    STRATUM_TITLE,
    Stratum,
    covers_everybody,
    split_stratum,
)
from ghatlib.app.readers.sheets.vocabulary import CASE_COUNTS, MEASURES, header_key
from ghatlib.messages.message import listing, message, quoted


def spread_strata(table: Table) -> Table:
    """Return the table with any rows by sex or age made columns, like 'Cas actifs Féminin'."""
    titles, names = table.header.titles, table.names
    by = [
        at
        for at, title in enumerate(titles)
        if not names[at] and STRATUM_TITLE.fullmatch(header_key(title))
    ]
    measures = [at for at, name in enumerate(names) if name in MEASURES]
    if not by or not measures or "sex" in table.reader.known:  # records are added up anyway
        return table
    labels = [at for at, name in enumerate(names) if name and name not in (*MEASURES, IGNORE)]
    groups: list[dict[str, tuple[int, list[Any]]]] = []
    by_label: dict[tuple[Any, ...], int] = {}
    above = [""] * len(titles)
    for number, row in table.body():
        cells, stratum = list(row), " ".join(title_of(row[at]) for at in by).strip()
        if stratum and all(cells[at] == "" for at in labels if names[at] == "zone"):
            cells = [above[at] if at in labels and x == "" else x for at, x in enumerate(cells)]
        above, label = cells, tuple(cells[at] for at in labels)
        if label not in by_label or stratum in groups[by_label[label]]:  # a repeat: checked later
            by_label[label] = len(groups)
            groups.append({})
        groups[by_label[label]][stratum] = (number, cells)
    shared = [at for at in measures if _is_repeated(table, groups, at)]

    def title(at: int, stratum: str) -> str:
        return titles[at] if at in shared else f"{titles[at]} {stratum}".strip()

    strata = dict.fromkeys(stratum for group in groups for stratum in group)
    new = {title(at, stratum): titles[at] for at in measures for stratum in strata}
    table.reader.inherit(new)
    rows: list[Made] = []
    for group in groups:
        own = {
            title(at, stratum): (number, at, cells[at])
            for stratum, (number, cells) in group.items()
            for at in measures
            if cells[at] != ""
        }
        number, cells = next(iter(group.values()))
        sources: dict[str | None, tuple[int, str | None]] = {None: (number, None)}
        sources |= {key: (row, titles[at]) for key, (row, at, _) in own.items()}
        values = [own[key][2] if key in own else "" for key in new]
        rows.append(([*(cells[at] for at in labels), *values], sources))
    return table.rebuilt([*(titles[at] for at in labels), *new], rows, turned=False)


def _is_repeated(table: Table, groups: list[dict[str, tuple[int, list[Any]]]], at: int) -> bool:
    """Return whether a column holds one value for all the strata, and so must not be added up.

    For example, a zone's population or number screened may be given once, or copied to each
    stratum's row. Cases are always added up.
    """
    given = [[cells[at] for _, cells in group.values() if cells[at] != ""] for group in groups]
    name = table.names[at]
    if name in CASE_COUNTS or any(len(set(k)) > 1 for k in given):
        return False
    if name != "completeness" and any(each[1:] for each in given):
        table.findings.warn(message("same_in_each_stratum", name=quoted(table.header.titles[at])))
    return any(len(group) > 1 for group in groups)


def add_up_columns(sheet: Sheet, table: Table) -> None:
    """Replace the columns that are parts of one measure by their sum, in place.

    A row that already gives the measure's total keeps it.
    """
    findings, addends = sheet.findings, defaultdict(list)
    for column in [each for each in sheet.cells if ADDEND in each]:
        addends[column.partition(ADDEND)[0]].append(column)
    titles = {column: findings.headers[column] for own in addends.values() for column in own}
    strata = {
        column: None if table.reader.is_mapped(title) else split_stratum(title)[1]
        for column, title in titles.items()
    }
    for name, own in addends.items():
        # An export has no column for a stratum without cases, but its other measures show it.
        used = _covering({k: strata[k] for k in own}, {*strata.values()} if table.turned else set())
        if used:
            _add(sheet, name, used)
        elif name not in sheet.cells:
            findings.left_out += [titles[column] for column in own]
            named = listing(quoted(titles[column]) for column in own)
            findings.warn(
                message("unread.some_strata", names=named, remedy=message("map_the_strata"))
            )
    sheet.cells = sheet.cells.drop(columns=list(titles))


def _covering(columns: dict[str, Stratum | None], others: set[Stratum | None]) -> list[str]:
    """Return the columns that together count everybody once, or an empty list.

    A table may be split by sex and again by age, and then only one of the splits is used. Columns
    that the settings map take precedence.
    """
    if mapped := [column for column, stratum in columns.items() if stratum is None]:
        return mapped
    for shape in ((True, True), (True, False), (False, True)):
        own = {k: v for k, v in columns.items() if v and tuple(map(bool, v)) == shape}
        absent = [k for k in others - {*own.values()} if k and tuple(map(bool, k)) == shape]
        if own and any(covers_everybody([*own.values(), *more]) for more in ([], absent)):
            return list(own)
    return []


def _add(sheet: Sheet, name: str, columns: list[str]) -> None:
    findings = sheet.findings
    counts, marked = read_counts(sheet, columns)
    sums = counts.replace(np.inf, np.nan).sum(axis=1, min_count=1)
    whole = sheet.cells.get(name, pd.Series("", sheet.cells.index))
    lacking = counts.isna() if name == "population" else marked
    for row in sums.index[lacking.any(axis=1) & sums.notna() & (whole == "")]:
        findings.problem(
            "has no number, though the columns that it is added to have. Write one, or NA in all.",
            row,
            str(lacking.loc[row].idxmax()),
        )
    differs = pd.to_numeric(whole, errors="coerce").sub(sums).abs() > len(columns) * (
        name == "population"  # each may have been rounded
    )
    findings.warn(message("strata_differ"), sums.index[differs & ~lacking.any(axis=1)], name)
    added = sums.astype(object).where(sums.notna(), np.where(marked.any(axis=1), "NA", ""))
    sheet.cells[name] = whole.where(whole != "", added)
    titles = [findings.headers[column] for column in columns]
    if name not in findings.headers:
        findings.headers[name] = titles[0]
        findings.guess(f"the columns {listing(map(quoted, titles))} were added up as '{name}'.")

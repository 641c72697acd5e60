"""The one step between a sheet's cells and the reader: whatever its shape, make it plain."""

import re
from dataclasses import replace

from ghatlib.tables.shapes.hierarchy import name_levels, unnest_labels
from ghatlib.tables.shapes.long import spread_indicators
from ghatlib.tables.shapes.table import Table
from ghatlib.tables.shapes.wide import melt_months, melt_periods, melt_zones
from ghatlib.tables.sheets.findings import Findings
from ghatlib.tables.sheets.grid import Grid, filled_rows
from ghatlib.tables.sheets.headers import HeaderReader
from ghatlib.tables.sheets.periods import period_of

_STEPS = (melt_periods, melt_months, melt_zones, unnest_labels, name_levels, spread_indicators)
_HXL_TAG = re.compile(r"#[a-z][a-z\d_]*(?: *\+[a-z][a-z\d_]*)*", re.IGNORECASE)
_HXL_ROWS = 25  # as far down as the standard looks


def reshape(grid: Grid, reader: HeaderReader) -> Table:
    """A table with a row for each place and period. One that is already so is left alone."""
    findings = Findings(grid.source)
    grid = _without_tags(grid, findings)
    table = Table(grid, reader.find(grid.rows), reader, findings)
    for step in (_without_row_names, *_STEPS) if table.header.merit else ():
        table = step(table)
    return table


def _without_tags(grid: Grid, findings: Findings) -> Grid:
    for index, (number, cells) in enumerate(grid.rows[1:_HXL_ROWS], start=1):
        filled = [str(cell).strip() for cell in cells if cell != ""]
        headed = sum(cell != "" for cell in grid.rows[index - 1][1]) >= len(filled) > 1
        if headed and all(_HXL_TAG.fullmatch(cell) for cell in filled):
            findings.guess("skipped, as HXL tags.", [number])
            return replace(grid, rows=grid.rows[:index] + grid.rows[index + 1 :])
    return grid


def _without_row_names(table: Table) -> Table:
    """R gives each row a name and the header none, so every title sits one column too early."""
    grid, stop, names = table.grid, table.header.stop, table.names
    body = grid.rows[stop:]
    if not grid.delimiter or not body or any(len(cells) != len(names) + 1 for _, cells in body):
        return table
    first = body[0][1]
    if "year" in names:
        at = names.index("year")
        shifted = bool(period_of(first[at + 1])) and not period_of(first[at])
    else:
        shifted = all(cells[0].isdigit() and cells[-1] != "" for _, cells in body)
    if not shifted:
        return table
    table.findings.guess("the first cell of each row has no header, and was taken as its number.")
    rows = grid.rows[:stop] + filled_rows(((n, cells[1:]) for n, cells in body), grid.source)
    return replace(table, grid=replace(grid, rows=rows))

"""Reshape one sheet of a workbook into a plain table, which may be part of a larger one."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ghatlib.app.readers.shapes.hierarchy import name_admin_levels, name_levels, unnest_labels
from ghatlib.app.readers.shapes.long import spread_indicators, without_withdrawn
from ghatlib.app.readers.shapes.sums import add_up_columns, spread_strata
from ghatlib.app.readers.shapes.table import Table
from ghatlib.app.readers.shapes.wide import melt_months, melt_periods, melt_zones
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Grid, filled_rows
from ghatlib.app.readers.sheets.headers import HeaderReader
from ghatlib.app.readers.sheets.periods import part_of_year, period_of, says_partly, split_period
from ghatlib.app.readers.sheets.sheet import Sheet, headed_columns
from ghatlib.app.readers.sheets.vocabulary import (
    CASE_COUNTS,
    MEASURES,
    PATIENT,
    header_key,
    is_number,
    measure_in,
)
from ghatlib.messages.message import quoted
from ghatlib.zones.names import name_key
from ghatlib.zones.zone import EFFORT

_STEPS = (
    *(without_withdrawn, name_admin_levels, melt_zones, melt_periods, melt_months, unnest_labels),
    *(name_levels, spread_indicators, spread_strata),
)
_HXL_TAG = re.compile(r"#[a-z][a-z\d_]*(?: *\+[a-z][a-z\d_]*)*", re.IGNORECASE)
_HXL_ROWS = 25  # as far down as the standard looks


def reshape(grid: Grid, reader: HeaderReader) -> tuple[Table, Table]:
    """Return the table as it was saved, and reshaped to a row for each place and period."""
    findings = Findings(grid.source)
    grid = _without_tags(grid, findings)
    table = Table(grid, reader.find(grid.rows), reader, findings)
    first = table = _without_row_names(table) if table.header.merit else table
    for step in _STEPS if table.header.merit else ():
        table = step(table)
    return first, table


def _without_tags(grid: Grid, findings: Findings) -> Grid:
    for index, (number, cells) in enumerate(grid.rows[1:_HXL_ROWS], start=1):
        filled = [str(cell).strip() for cell in cells if cell != ""]
        headed = sum(cell != "" for cell in grid.rows[index - 1][1]) >= len(filled) > 1
        if headed and all(_HXL_TAG.fullmatch(cell) for cell in filled):
            findings.guess("skipped, as HXL tags.", [number])
            return replace(grid, rows=grid.rows[:index] + grid.rows[index + 1 :])
    return grid


def _without_row_names(table: Table) -> Table:
    """Return the table without the row names that R writes, if it has them.

    R gives those names no header, so every title sits one column too early.
    """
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


KINDS = ("active", "passive")
_UNNAMED = re.compile(r"(?:sheet|feuil|feuille|table|tableau|data|donnees)?\d*")


@dataclass(eq=False)
class Part:
    """A part is one sheet of a workbook, after it is reshaped and its columns are named.

    Attributes:
        saved: The table before it was reshaped.
        complete: Whether it is a whole table as it stands, with no help from its name or shape.
        labelled: Whether its name gave it a year, a zone or a kind of case.
    """

    saved: Table
    table: Table
    sheet: Sheet
    complete: bool
    labelled: bool = False
    _keys: dict[tuple[str, ...], set[tuple]] = field(default_factory=dict)

    @classmethod
    def read(cls, grid: Grid, reader: HeaderReader, required: Collection[str]) -> "Part":
        """Return the part for a grid, taking the year from the sheet's name if it has none."""
        first, table = reshape(grid, reader)
        findings = Findings(grid.source)
        findings.absorb(table.findings)
        sheet = headed_columns(table.grid, table.header, reader, findings)
        add_up_columns(sheet, table)
        cells = sheet.cells
        if "year" not in cells and "month" in cells and any(map(period_of, set(cells["month"]))):
            cells["year"], findings.headers["year"] = cells.pop("month"), findings.headers["month"]
        part = cls(first, table, sheet, not table.turned and set(required) <= set(cells))
        if dated := split_period(grid.name):
            years = set(cells.get("year", ()))
            if any(map(part_of_year, years)) and not any(map(period_of, years)):
                cells["month"] = cells.pop("year")
                findings.headers["month"] = findings.headers.pop("year")
            if "year" not in cells:
                part.label("year", dated[0])
                if "month" not in cells and says_partly(dated[1]):
                    part.label("month", dated[1].strip("() "))
        return part

    @property
    def name(self) -> str:
        return self.table.grid.name

    @property
    def kinds(self) -> set[str]:
        """This set names the kinds of number that the sheet holds.

        They are among population, screened, active, passive and the columns of ``EFFORT``.
        """
        columns = set(self.sheet.cells)
        kinds = {
            name if name in EFFORT else name.partition("_")[0] for name in columns & {*MEASURES}
        }
        if kinds & {"cases", "stage"} or (columns & set(PATIENT) and not columns & {*CASE_COUNTS}):
            kinds |= set(KINDS)
        return kinds - {"cases", "stage"} if len(self.sheet.cells) else set()

    @property
    def by_kind(self) -> bool:
        """This is true if the sheet's columns tell active cases from passive ones."""
        names = set(self.sheet.cells) - {*EFFORT}
        return any(name.startswith((*KINDS, "surveillance")) for name in names)

    @property
    def named_kind(self) -> str:
        """This is 'active' or 'passive' if the sheet's name says which, or else 'cases'."""
        return measure_in(f"cases {self.name}") or "cases"

    @property
    def looks_like_data(self) -> bool:
        """This is true if the sheet has enough rows of numbers to be data.

        One row is enough if the header names a known measure, and otherwise two are needed.
        """
        rows = self.saved.grid.rows[self.saved.header.stop :]
        numbered = sum(
            len(set(cells) - {""}) > 1 and any(map(is_number, cells)) for _, cells in rows
        )
        return numbered > (0 if self.kinds else 1)

    @property
    def could_be_zone(self) -> bool:
        """This is true if the sheet's name could be the name of a zone."""
        name = self.name
        says_more = split_period(name) or part_of_year(name) or measure_in(name)
        return not says_more and not _UNNAMED.fullmatch(header_key(name))

    def label(self, column: str, value: str) -> None:
        """Fill a column with a year, month, zone or kind of case taken from the sheet's name."""
        self.sheet.cells[column] = value
        self.sheet.findings.guess(f"the sheet's name was taken for the {column}, {quoted(value)}.")
        self.labelled = True

    def label_kind(self) -> None:
        """Mark the cases as active or passive if the sheet's name says so, as 'Actif' does."""
        cells, findings = self.sheet.cells, self.sheet.findings
        if (kind := self.named_kind) not in KINDS or self.by_kind:
            return
        if "surveillance" in self.table.reader.known:
            self.label("surveillance", kind)
        elif "cases" in cells:
            cells[kind], findings.headers[kind] = cells.pop("cases"), findings.headers.pop("cases")
            findings.guess(f"the sheet's name was taken to mean that its cases are {kind}.")
            self.labelled = True
            if kind == "passive" and "screened" in cells and "passive_tested" not in cells:
                cells["passive_tested"] = cells.pop("screened")
                findings.headers["passive_tested"] = findings.headers.pop("screened")
                findings.guess("its people examined were taken as those tested at facilities.")

    def overlaps(self, other: "Part", columns: Collection[str]) -> bool:
        """Return whether most rows of the smaller sheet are also in the other, by `columns`."""
        shared = tuple(c for c in columns if c in self.sheet.cells and c in other.sheet.cells)
        if "year" in shared and self._in_parts and other._in_parts:
            shared += ("period",)
        ours, theirs = self._rows(shared), other._rows(shared)
        return not shared or 2 * len(ours & theirs) > min(len(ours), len(theirs))

    @property
    def _in_parts(self) -> bool:
        return any(period and not period.whole for (period,) in self._rows(("period",)))

    def _rows(self, columns: tuple[str, ...]) -> set[tuple]:
        if columns not in self._keys:
            self._keys[columns] = set(zip(*map(self._plain, columns), strict=True))
        return self._keys[columns]

    def _plain(self, column: str) -> list:
        if column in ("year", "period"):
            pairs = zip(self.sheet.periods(), self.sheet.cells["year"], strict=True)
            return [p if column == "period" else p.year if p else cell for p, cell in pairs]
        cells = self.sheet.cells[column]
        return [name_key(str(cell)) for cell in cells.mask(cells == "").ffill()]

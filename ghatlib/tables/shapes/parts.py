"""One sheet of a workbook, as a possible part of the table."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from ghatlib.tables.shapes.reshaping import reshape
from ghatlib.tables.shapes.table import Table
from ghatlib.tables.sheets.findings import Findings, quoted
from ghatlib.tables.sheets.grid import Grid
from ghatlib.tables.sheets.headers import HeaderReader
from ghatlib.tables.sheets.names import name_key
from ghatlib.tables.sheets.periods import part_of_year, period_of, split_period
from ghatlib.tables.sheets.sheet import Sheet, headed_columns
from ghatlib.tables.sheets.vocabulary import (
    CASE_COUNTS,
    COUNTS,
    PATIENT,
    header_key,
    is_number,
    measure_in,
)

KINDS = ("active", "passive")
_UNNAMED = re.compile(r"(?:sheet|feuil|feuille|table|tableau|data|donnees)?\d*")


@dataclass(eq=False)
class Part:
    """A sheet, reshaped and headed.

    Attributes:
        complete: Whether it is a whole table as it stands, with no help from its name or shape.
        labelled: Whether its name gave it a year, a zone or a kind of case.
    """

    table: Table
    sheet: Sheet
    complete: bool
    labelled: bool = False
    _keys: dict[tuple[str, ...], set[tuple]] = field(default_factory=dict)

    @classmethod
    def read(cls, grid: Grid, reader: HeaderReader, required: Collection[str]) -> "Part":
        """The sheet, with a year from its name if it has no other."""
        table = reshape(grid, reader)
        findings = Findings(grid.source)
        findings.absorb(table.findings)
        sheet = headed_columns(table.grid, table.header, reader, findings)
        cells = sheet.cells
        if "year" not in cells and "month" in cells and any(map(period_of, set(cells["month"]))):
            cells["year"], findings.headers["year"] = cells.pop("month"), findings.headers["month"]
        part = cls(table, sheet, not table.turned and set(required) <= set(cells))
        if dated := split_period(grid.name):
            years = set(cells.get("year", ()))
            if any(map(part_of_year, years)) and not any(map(period_of, years)):
                cells["month"] = cells.pop("year")
                findings.headers["month"] = findings.headers.pop("year")
            if "year" not in cells:
                part.label("year", dated[0])
        return part

    @property
    def name(self) -> str:
        return self.table.grid.name

    @property
    def kinds(self) -> set[str]:
        """What it has numbers of: population, screened, active or passive."""
        columns = set(self.sheet.cells)
        kinds = {name.partition("_")[0] for name in columns & {"population", *COUNTS}}
        if kinds & {"cases", "stage"} or (columns & set(PATIENT) and not columns & {*CASE_COUNTS}):
            kinds |= set(KINDS)
        return kinds - {"cases", "stage"} if len(self.sheet.cells) else set()

    @property
    def by_kind(self) -> bool:
        """Whether its columns tell active cases from passive ones."""
        return any(name.startswith((*KINDS, "surveillance")) for name in self.sheet.cells)

    @property
    def named_kind(self) -> str:
        """The kind of case that its name mentions, or 'cases'."""
        return measure_in(f"cases {self.name}") or "cases"

    @property
    def looks_like_data(self) -> bool:
        """Whether it has numbers under a header of ours, or several rows of them under any."""
        rows = self.table.grid.rows[self.table.header.stop :]
        numbered = sum(
            len(set(cells) - {""}) > 1 and any(map(is_number, cells)) for _, cells in rows
        )
        return numbered > (0 if self.kinds else 1)

    @property
    def could_be_zone(self) -> bool:
        """Whether its name could be that of a zone."""
        name = self.name
        says_more = split_period(name) or part_of_year(name) or measure_in(name)
        return not says_more and not _UNNAMED.fullmatch(header_key(name))

    def label(self, column: str, value: str) -> None:
        """Give every row a year, zone or kind from the sheet's name."""
        self.sheet.cells[column] = value
        self.sheet.findings.guess(f"the sheet's name was taken for the {column}, {quoted(value)}.")
        self.labelled = True

    def label_kind(self) -> None:
        """Cases on a sheet called 'Actif' are active."""
        cells, findings = self.sheet.cells, self.sheet.findings
        if (kind := self.named_kind) not in KINDS or self.by_kind:
            return
        if "surveillance" in self.table.reader.known:
            self.label("surveillance", kind)
        elif "cases" in cells:
            cells[kind], findings.headers[kind] = cells.pop("cases"), findings.headers.pop("cases")
            findings.guess(f"the sheet's name was taken to mean that its cases are {kind}.")
            self.labelled = True

    def overlaps(self, other: "Part", columns: Collection[str]) -> bool:
        """Whether most rows of the smaller sheet are in the other too, going by these columns."""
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
            periods = self.sheet.periods()
            return periods if column == "period" else [p and p.year for p in periods]
        cells = self.sheet.cells[column]
        return [name_key(str(cell)) for cell in cells.mask(cells == "").ffill()]

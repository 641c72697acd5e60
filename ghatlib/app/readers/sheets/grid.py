"""Hold the cells of a sheet, before any of them is interpreted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ghatlib.errors import InputError
from ghatlib.limits import MAX_COLUMNS, MAX_ROWS

Row = tuple[int, Sequence[Any]]
"""A row is the number that a spreadsheet shows beside it, paired with its cells."""


@dataclass
class Grid:
    """A grid holds the rows of one sheet that are not empty.

    Attributes:
        source: The file and sheet, for messages.
        rows: The rows. An empty cell is an empty string.
        delimiter: What separated the cells, if they come from text.
        merged: The first row, last row, first column and last column of each merged range.
        hidden: Whether the workbook hides this sheet.
        name: The sheet's name, if it is in a workbook.
        origins: For each row that reshaping made, the row and header that each of its cells had,
            by its new header. The key None gives the row of any cell that is not listed.
    """

    source: str
    rows: list[Row]
    delimiter: str | None = None
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: bool = False
    name: str = ""
    origins: dict[int, dict[str | None, tuple[int, str | None]]] = field(default_factory=dict)

    def origin(self, row: int, title: str | None) -> tuple[int, str | None]:
        """Return the row number and header that a cell had in the file, before any reshaping."""
        if row not in self.origins:
            return row, title
        cells = self.origins[row]
        return cells[title] if title in cells else (cells[None][0], title)


def filled_rows(rows: Iterable[Row], source: str) -> list[Row]:
    """Return the rows that are not empty. Raise as soon as the table is too long or too wide."""
    kept: list[Row] = []
    for number, cells in rows:
        if all(isinstance(cell, str) and not cell.strip() for cell in cells):
            continue
        kept.append((number, tuple(cells)))  # the garbage collector skips tuples
        if len(kept) > MAX_ROWS:
            raise too_many_rows(source)
        if len(cells) > MAX_COLUMNS and any(cell != "" for cell in cells[MAX_COLUMNS:]):
            raise InputError(
                f"{source}, row {number}: is wider than the limit of {MAX_COLUMNS:,} columns. "
                "Delete the columns that are not needed."
            )
    return kept


def too_many_rows(source: str) -> InputError:
    """Return the error for a table that has more rows than the limit."""
    return InputError(f"{source}: has more than the limit of {MAX_ROWS:,} rows. Split the table.")


def not_a_table(source: str, reason: str) -> InputError:
    """Return the error for a file that holds no readable table."""
    return InputError(
        f"{source}: is not a table that can be read ({reason}). Save the table as CSV or XLSX."
    )

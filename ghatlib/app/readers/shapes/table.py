"""Hold a sheet while it is reshaped into a plain table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Grid, Row, filled_rows
from ghatlib.app.readers.sheets.headers import Header, HeaderReader
from ghatlib.app.readers.sheets.periods import period_of
from ghatlib.app.readers.sheets.sheet import check_lengths
from ghatlib.app.readers.sheets.vocabulary import is_number

Made = tuple[Sequence[Any], Mapping[str | None, tuple[int, str | None]]]
"""A new row has its cells, and the row and title that each came from, as in `Grid.origins`."""


@dataclass(frozen=True)
class Table:
    """A table is a grid with its header. Each reshaping step returns a new one, or the same.

    Attributes:
        turned: Whether rows and columns have changed places, as general-purpose exports need.
    """

    grid: Grid
    header: Header
    reader: HeaderReader
    findings: Findings
    turned: bool = False

    @property
    def names(self) -> list[str | None]:
        """This list gives our name for each column, or None where it is unknown."""
        return self.reader.names(self.header)

    def column(self, at: int) -> list[Any]:
        """Return the cells below the header in the column at position `at`."""
        return [
            cells[at] if at < len(cells) else "" for _, cells in self.grid.rows[self.header.stop :]
        ]

    def body(self) -> list[Row]:
        """Return the rows below the header, each padded or cut to the header's width.

        Repeats of the header are dropped, and a name or period in merged cells is copied to each of
        its rows.
        """
        rows, width = self.grid.rows[self.header.stop :], len(self.header.titles)
        if self.grid.delimiter:
            check_lengths(rows, width, self.grid.delimiter, self.findings)
        titles = [cells for _, cells in self.grid.rows[self.header.start : self.header.stop]]
        body = {
            number: [_stripped(cell) for cell in cells[:width]] + [""] * (width - len(cells))
            for number, cells in rows
            if cells not in titles
        }
        for top, bottom, left, right in self.grid.merged:
            if top in body and left == right < width:
                cell = body[top][left]
                if not is_number(cell) or period_of(cell):
                    for number in body.keys() & range(top + 1, min(bottom, rows[-1][0]) + 1):
                        body[number][left] = cell
        return list(body.items())

    def rebuilt(self, titles: Sequence[str], rows: Iterable[Made], turned: bool = True) -> "Table":
        """Return a table with new titles and rows, whose cells still trace back to the file."""
        start = self.header.start
        head = (self.grid.rows[start][0], titles)
        origins = {}

        def numbered() -> Iterable[Row]:
            for number, (cells, sources) in enumerate(rows, start=head[0] + 1):
                origins[number] = {new: self.grid.origin(*old) for new, old in sources.items()}
                yield number, cells

        body = filled_rows(numbered(), self.grid.source)
        grid = replace(
            self.grid, rows=[*self.grid.rows[:start], head, *body], merged=[], origins=origins
        )
        header = self.reader.header(start, titles)
        return Table(grid, header, self.reader, self.findings, self.turned or turned)


def _stripped(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else cell

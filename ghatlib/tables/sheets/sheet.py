"""From a file to the named columns of the table in it. Every table is read this way."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.limits import MAX_FILE_BYTES, MAX_ROWS
from ghatlib.tables.sheets.delimited import read_delimited
from ghatlib.tables.sheets.findings import Findings, listing, quoted
from ghatlib.tables.sheets.grid import Grid, Row, filled_rows, not_a_table, too_many_rows
from ghatlib.tables.sheets.headers import Header, HeaderReader
from ghatlib.tables.sheets.names import fold
from ghatlib.tables.sheets.own_csv import unguarded
from ghatlib.tables.sheets.vocabulary import CASE_COUNTS
from ghatlib.tables.sheets.workbook import read_sheets

Source: TypeAlias = str | Path | pd.DataFrame
Cell = str | float

_COUNTS = ("screened", *CASE_COUNTS)
_TOTAL = re.compile(r"(?:grand|sous|sub)?[ -]?(?:total|totaux|totals|sum|somme|ensemble)\b")
_YEAR = re.compile(r"^(?!(?i:tota)).*?\d[ ,.\xa0\u202f]?\d{3}")
_SPLIT_NUMBER = re.compile(r",\d{1,3},(?:\d{3}|0),")


@dataclass
class Sheet:
    """A table's cells under our column names, indexed by their row numbers in the file."""

    cells: pd.DataFrame
    findings: Findings
    has_merged_cells: bool


def read_sheet(
    source: Source,
    known: Collection[str],
    required: Collection[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Find the table, leave out its titles and totals, and keep the `known` columns.

    Problems that still let the rest be checked are left in the sheet's findings.
    """
    reader = HeaderReader(known, columns)
    findings = Findings("the table" if isinstance(source, pd.DataFrame) else str(source))
    if isinstance(source, pd.DataFrame):
        grid = _frame_grid(source, findings.source)
    elif (data := _read_bytes(Path(source))).startswith(b"PK\x03\x04"):
        grid = _choose_sheet(data, sheet, reader, required, findings)
    else:
        grid = read_delimited(data, lambda rows: reader.find(rows).merit, findings)
    findings.source = grid.source
    header = reader.find(grid.rows)
    if not header.merit:
        raise InputError(
            f"{grid.source}: is not a table with a header that can be recognised. Save it as CSV "
            f"or XLSX with the columns {listing(map(quoted, required))}, or map your own "
            "headers in the settings under [columns]."
        )
    findings.guess("skipped, as above the header.", [row[0] for row in grid.rows[: header.start]])
    positions = reader.positions(header, findings)
    for name in required:
        if name not in positions:
            findings.problem(
                f"there is no column '{name}' among {listing(map(quoted, header.titles))}. Add "
                f'it, or map yours in the settings under [columns], as "My header" = "{name}".',
                grid.rows[header.start][0],
            )
    body = _without_repeats(
        grid.rows[header.stop :], grid.rows[header.start : header.stop], findings
    )
    if grid.delimiter:
        _check_lengths(body, len(header.titles), grid.delimiter, findings)
    body = _without_notes(_without_totals(body, header, positions, findings), positions, findings)
    if not body:
        findings.problem("there are no rows under the header. Add the data.")
        findings.raise_problems()
    numbers = [number for number, _ in body]
    table = {name: _column(body, at, bool(grid.delimiter)) for name, at in positions.items()}
    _spread_merged(table, numbers, positions, grid, findings)
    cells = pd.DataFrame(table, index=np.array(numbers), dtype=object)
    return Sheet(cells[(cells != "").any(axis=1)], findings, bool(grid.merged))


def named_simulated(source: Source) -> bool:
    """Whether a file's name says that its counts were generated."""
    return not isinstance(source, pd.DataFrame) and "simulated" in Path(source).name.lower()


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be opened ({reason}). Give the path of a CSV or XLSX file."
        ) from error
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Split the table."
        )
    if not data.strip():
        raise not_a_table(str(path), "it is empty")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise not_a_table(str(path), "it is an old XLS workbook, or has a password")
    return data


def _frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    if len(frame) > MAX_ROWS:
        raise too_many_rows(source)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid(source, filled_rows(enumerate([list(frame.columns), *cells], start=1), source))


def _choose_sheet(
    data: bytes,
    wanted: str | None,
    reader: HeaderReader,
    required: Collection[str],
    findings: Findings,
) -> Grid:
    best, best_rank = Grid(findings.source, []), (False, False, False, 0)
    tables, sheets = [], 0
    for name, grid in read_sheets(data, findings.source, wanted):
        header = reader.find(grid.rows)
        complete = set(required) <= set(header.names) and len(grid.rows) > header.stop
        has_counts = complete and any(column in _COUNTS for column in header.names)
        rank = (has_counts, complete, complete and not grid.hidden, header.merit)
        sheets += 1
        if has_counts and not grid.hidden:
            tables.append(name)
        if rank > best_rank:
            best, best_rank = grid, rank
    if len(tables) > 1:
        raise InputError(
            f"{findings.source}: the sheets {listing(map(quoted, tables))} each hold a table. "
            f'Put all the rows on one, or choose one in the settings, as sheet = "{tables[0]}".'
        )
    if sheets > 1:
        findings.guesses.append(f"{best.source}: of the {sheets} sheets, only this one was read.")
    return best


def _without_repeats(body: list[Row], header: list[Row], findings: Findings) -> list[Row]:
    titles = [cells for _, cells in header]
    repeats = {number for number, cells in body if cells in titles}
    findings.guess("skipped, as the header again.", repeats)
    return [row for row in body if row[0] not in repeats]


def _check_lengths(body: list[Row], width: int, delimiter: str, findings: Findings) -> None:
    """Catch rows whose cells have slipped, as an unquoted 12,345 makes them."""
    uneven = delimiter == "," and any(len(cells) == width for _, cells in body)
    for number, cells in body:
        if len(cells) > width and (
            "".join(cells[width:]).strip() or (uneven and _SPLIT_NUMBER.search(",".join(cells)))
        ):
            findings.problem(
                f"has {len(cells)} cells, but the header has {width}. Put quotation marks round "
                f"any name or number that holds {delimiter!r}, or add the missing header.",
                number,
            )
            findings.misaligned.add(number)
    findings.warn(
        "fewer cells than the header has. The last ones were taken as blank; check that the "
        "file is not cut short.",
        [number for number, cells in body if 1 < len(cells) < width],
    )


def _without_totals(
    body: list[Row], header: Header, positions: Mapping[str, int], findings: Findings
) -> list[Row]:
    """Leave out rows that say 'Total' and have no year, so that a zone can have any name."""
    if "year" not in positions:
        return body
    at = positions["year"]
    totals = {
        number
        for number, cells in body
        if not _YEAR.search(str(cells[at]) if at < len(cells) else "")
        and any(isinstance(cell, str) and _is_total(cell) for cell in cells[: len(header.titles)])
    }
    findings.guess("skipped, as totals.", totals)
    return [row for row in body if row[0] not in totals]


def _without_notes(body: list[Row], positions: Mapping[str, int], findings: Findings) -> list[Row]:
    """Leave out a row of units under the header, and lone sentences under the table."""
    notes = set()
    if len(body) > 1 and "year" in positions:
        number, cells = body[0]
        units = [cells[at] for name, at in positions.items() if name in _COUNTS and at < len(cells)]
        if any(units) and not any(re.search(r"\d", str(cell)) for cell in cells):
            notes.add(number)
    for number, cells in reversed(body):
        filled = [cell for cell in cells if cell != ""]
        if len(filled) > 1 or not re.search(r"[^\W\d]{2}", str(filled[0])):
            break
        notes.add(number)
    findings.guess("skipped, as notes.", notes)
    return [row for row in body if row[0] not in notes]


def _is_total(text: str) -> bool:
    folded = fold(text)
    return bool(_TOTAL.match(folded)) or folded.endswith(" total")


def _column(body: list[Row], at: int, from_text: bool) -> list[Cell]:
    cells = [row[at] if at < len(row) else "" for _, row in body]
    if from_text:
        clean = {cell: unguarded(cell.strip()) for cell in set(cells)}
        return [clean[cell] for cell in cells]
    return [_plain(cell) for cell in cells]


def _plain(cell: Any) -> Cell:
    """A number, or else text. Dates become text."""
    if isinstance(cell, float | np.floating | np.integer) or (
        type(cell) is int and abs(cell) < 1e300
    ):
        return float(cell)
    return str(cell).strip()


def _spread_merged(
    table: Mapping[str, list[Cell]],
    numbers: list[int],
    positions: Mapping[str, int],
    grid: Grid,
    findings: Findings,
) -> None:
    """Give a merged name or year to all of its rows. A merged count belongs to no one cell."""
    for name, at in positions.items():
        column, done = table[name], 0
        for top, bottom, _, right in sorted(span for span in grid.merged if span[2] == at):
            first, stop = bisect_left(numbers, top), bisect_right(numbers, bottom)
            if first < done or first >= stop or numbers[first] != top:
                continue
            done = stop
            if name in _COUNTS and re.search("[1-9]", str(column[first])):
                findings.problem(
                    "a count is in merged cells, so its year or column is unclear. "
                    "Unmerge them and give each its own count.",
                    top,
                    name,
                )
            elif name not in (*_COUNTS, "population") and right == at:
                column[first:stop] = [column[first]] * (stop - first)

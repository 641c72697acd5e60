"""Read the cells of each sheet from a file of any supported kind, or from a data frame."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ghatlib.app.readers.sheets.delimited import read_delimited
from ghatlib.app.readers.sheets.excel import WORKBOOK_STARTS, read_sheets
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Grid, Row, filled_rows, not_a_table, too_many_rows
from ghatlib.errors import InputError
from ghatlib.limits import MAX_FILE_BYTES, MAX_ROWS

Source: TypeAlias = str | Path | pd.DataFrame


def read_grids(
    source: Source, sheet: str | None, rate: Callable[[list[Row]], int], findings: Findings
) -> Iterator[Grid]:
    """Yield the grid of each sheet, starting with the one called `sheet`.

    `rate` scores how much some rows look like a header, which decides a text file's delimiter.
    """
    if isinstance(source, pd.DataFrame):
        yield _frame_grid(source, findings.source)
    elif (data := _read_bytes(Path(source))).startswith(WORKBOOK_STARTS):
        yield from read_sheets(data, findings.source, sheet)
    else:
        yield read_delimited(data, rate, findings)


def named_simulated(source: Source) -> bool:
    """Return whether a file's name says that its counts are simulated."""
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
    return data


def _frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    if len(frame) > MAX_ROWS:
        raise too_many_rows(source)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid(source, filled_rows(enumerate([list(frame.columns), *cells], start=1), source))

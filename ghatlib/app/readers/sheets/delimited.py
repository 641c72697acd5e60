"""Read tables that are saved as text, such as CSV, and detect their delimiter."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterator

from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Grid, Row, filled_rows, not_a_table
from ghatlib.decoding import decoded
from ghatlib.errors import InputError
from ghatlib.limits import MAX_CELLS

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SEP_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LENGTH = 100_000


def read_delimited(data: bytes, rate: Callable[[list[Row]], int], findings: Findings) -> Grid:
    """Return the grid of cells in a delimited text file.

    The delimiter chosen is the one with which `rate` finds the first rows most like a header.
    """
    source = findings.source
    text, encoding = decoded(data)
    if not (text := text.rstrip("\x1a\x00")) or re.search(r"[\x00-\x07]", text):
        raise not_a_table(source, "it is not text")
    if not encoding.startswith("utf") and not data.isascii():
        findings.guess(f"text was read as {encoding}. If accents look wrong, save it as CSV UTF-8.")
    delimiters = list(_DELIMITERS)
    if re.match(r'"[^"\r\n]*" "', text):  # as R's write.table leaves it
        delimiters.append(" ")
    if declared := _SEP_LINE.match(text):
        text = text[declared.end() :]
        if declared[1] not in ' "':
            delimiters = list(dict.fromkeys([declared[1], *delimiters]))

    def merit(delimiter: str) -> int:
        return rate(list(_rows(text[:_SAMPLE_LENGTH], delimiter, source, strict=False)))

    delimiter = max(delimiters, key=merit)
    if text.count(delimiter) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        raise InputError(
            f"{source}: has more than the limit of {MAX_CELLS:,} cells. "
            "Delete the rows and columns that are not needed."
        )
    if delimiter != ",":
        findings.guess(f"cells are separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.")
    try:
        rows = filled_rows(_rows(text, delimiter, source, strict=True), source)
    except _StrayQuoteError:
        # A stray quote is harmless unless it swallows the lines after it.
        rows = filled_rows(_rows(text, delimiter, source, strict=False), source)
        if any("\n" in cell or "\r" in cell for _, cells in rows for cell in cells):
            raise
    return Grid(source, rows, delimiter)


class _StrayQuoteError(InputError):
    """A quoted cell does not end where a cell should."""


def _rows(text: str, delimiter: str, source: str, *, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if cells:
                yield number, tuple(map(sys.intern, cells))  # most cells repeat others
    except csv.Error as error:
        raise _StrayQuoteError(
            f'{source}, row {number + 1}: a cell never ends, as when a quotation mark (") is '
            "left open. Close the quotation mark or remove it."
        ) from error

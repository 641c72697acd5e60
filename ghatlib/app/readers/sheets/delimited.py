"""Tables kept as text: their encoding, their delimiter and their rows."""

import codecs
import csv
import io
import re
import sys
from collections.abc import Callable, Iterator

from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Grid, Row, filled_rows, not_a_table
from ghatlib.errors import InputError
from ghatlib.limits import MAX_CELLS

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman", "cp850": "DOS code page 850"}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SEP_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LENGTH = 100_000


def read_delimited(data: bytes, rate: Callable[[list[Row]], int], findings: Findings) -> Grid:
    """Split text at the delimiter whose first rows `rate` finds most like a header."""
    source = findings.source
    text = _decode(data, findings).lstrip("\ufeff").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x07]", text):
        raise not_a_table(source, "it is not text")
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


def _decode(data: bytes, findings: Findings) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise not_a_table(findings.source, "it is not text, or is cut short") from error
    # The code pages put é in different places, and French text is never long without one.
    page = next((page for page in _CODE_PAGES if "é".encode(page) in data), "cp1252")
    findings.guess(
        f"text that is not UTF-8 was read as {_CODE_PAGES[page]}. "
        "If accents look wrong, save it as CSV UTF-8."
    )
    if not re.search(rb"\xc3[\x80-\xbf]|^\xef\xbb\xbf", data):
        return data.decode(page, errors="replace")
    # Part of it is UTF-8 after all, as when two files are pasted together.
    strays = {0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(strays)

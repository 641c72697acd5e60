"""Tables as an Excel file, in which text stays text and the same tables give the same bytes."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

_MOST_LETTERS = 32_000  # of UTF-16; a cell holds 32,767
_WIDEST, _LINE, _TALLEST = 60, 15, 400  # letters, points and points
# What XML cannot hold or would change, and text that looks like Excel's escape for that.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NO_ROWS = re.compile(rb"<sheetData ?/>|<sheetData></sheetData>")
_UNDATED = datetime(2000, 1, 1)


class Column(NamedTuple):
    """``form`` is Excel's format for its numbers, and a column of text has none."""

    title: str
    values: Sequence[Any]
    form: str = ""
    alarming: bool = False


class Sheet(NamedTuple):
    """A page of ``prose`` has wrapped text and no filter."""

    name: str
    columns: Sequence[Column]
    prose: bool = False


def write_xlsx(sheets: Iterable[Sheet], path: Path) -> None:
    """openpyxl makes all but the rows, over which it would take twenty times as long."""
    book, rows = Workbook(write_only=True), {}
    for number, sheet in enumerate(sheets, 1):
        rows[f"xl/worksheets/sheet{number}.xml"] = _lay_out(book.create_sheet(sheet.name), sheet)
    book.properties.creator = "ghatlib"
    book.properties.created = book.properties.modified = _UNDATED
    empty = io.BytesIO()
    ExcelWriter(book, ZipFile(empty, "w")).save()
    with ZipFile(empty) as parts, ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name in parts.namelist():
            content = parts.read(name)
            if name in rows:
                before, after = _NO_ROWS.split(content)
                content = before + f"<sheetData>{rows[name]}</sheetData>".encode() + after
            with archive.open(name, "w") as member:  # which records no time
                member.write(content)


def _lay_out(page: Any, sheet: Sheet) -> str:
    """Sets the page up, and gives its rows as XML."""
    columns = sheet.columns
    widths = [_width(column, 2 * _WIDEST if sheet.prose else _WIDEST) for column in columns]
    for at, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(at)].width = width
    page.freeze_panes = "A2" if sheet.prose else "B2"
    page.print_title_rows = "1:1"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    if not sheet.prose:
        page.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(columns[0].values) + 1}"

    titles = [column.title for column in columns]
    heights = {1: _height(titles, widths, spare=not sheet.prose)}  # for the filters' buttons
    if sheet.prose:
        texts = zip(*(column.values for column in columns), strict=True)
        heights |= {number: _height(row, widths) for number, row in enumerate(texts, 2)}
    cells = [_cells(page, at, column, sheet.prose) for at, column in enumerate(columns, 1)]
    sizes = {number: f' ht="{height}" customHeight="1"' for number, height in heights.items()}
    return "".join(
        f'<row r="{number}"{sizes.get(number, "")}>{"".join(row)}</row>'
        for number, row in enumerate(zip(*cells, strict=True), 1)
    )


def _cells(page: Any, at: int, column: Column, wrapped: bool) -> list[str]:
    def style(**attributes: Any) -> int:
        cell = WriteOnlyCell(page)
        for name, value in attributes.items():
            setattr(cell, name, value)
        return int(cell.style_id)

    side, indent = ("right", 0) if column.form else ("left", 1)
    heading = style(
        font=Font("Calibri", 11, b=True, color="FFFFFF"),
        fill=PatternFill("solid", fgColor="1F4E79"),
        alignment=Alignment(side, "top", wrap_text=True, indent=indent),
        quotePrefix=True,  # so that it is still text after an edit
    )
    words = style(
        font=Font("Calibri", 11, b=column.alarming, color="A63603" if column.alarming else None),
        alignment=Alignment(side, "top" if wrapped else None, wrap_text=wrapped, indent=indent),
        quotePrefix=True,
    )
    figures = style(number_format=column.form or "General")
    contents = {}
    for value in set(column.values) - {None, ""}:
        if isinstance(value, str):
            contents[value] = _text(value, words)
        elif math.isfinite(value):
            contents[value] = f's="{figures}"><v>{value}</v>'
    letter, own = (
        get_column_letter(at),
        [_text(column.title, heading), *map(contents.get, column.values)],
    )
    return [f'<c r="{letter}{row}" {each}</c>' if each else "" for row, each in enumerate(own, 1)]


def _text(text: str, style: int) -> str:
    units = text.encode("utf-16-le", "replace")
    if len(units) > 2 * _MOST_LETTERS:
        text = units[: 2 * _MOST_LETTERS].decode("utf-16-le", "ignore") + "…"
    text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))
    return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


def _width(column: Column, widest: int) -> int:
    """Room for the longest value, and for the title on about three lines."""
    longest = max(
        (len(v if isinstance(v, str) else f"{v:,.1f}") for v in set(column.values) - {None}),
        default=0,
    )
    title = max(len(column.title) // 3 + 2, *map(len, [*column.title.split(), ""]))
    return min(max(longest, title) + 4, widest)


def _height(texts: Sequence[str], widths: Sequence[int], spare: int = 0) -> int:
    lines = max(math.ceil(1.1 * len(text) / w) for text, w in zip(texts, widths, strict=True))
    return min(_LINE * (max(lines, 1) + spare), _TALLEST)

"""Tables kept in XLSX workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES
from ghatlib.tables.sheets.findings import quoted
from ghatlib.tables.sheets.grid import Grid, filled_rows, not_a_table, too_many_rows
from ghatlib.tables.sheets.names import name_key

FORMULA_ERROR = "#ERROR"
"""Stands for a formula that failed or was never calculated."""

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError),
    *(LookupError, ValueError, OSError, EOFError, RuntimeError),
)


def read_sheets(data: bytes, source: str, sheet: str | None) -> Iterator[tuple[str, Grid]]:
    """The name and cells of each worksheet, or only of the one called `sheet`."""
    try:
        yield from _read_sheets(data, source, sheet)
    except InputError:
        raise
    except BaseException as error:
        # Calamine's panics derive from BaseException, and their class cannot be imported.
        if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
            raise not_a_table(source, "it is not an XLSX workbook, or is damaged") from error
        raise


def check_unpacked_size(size: int, source: str) -> None:
    """Refuse a file whose contents are past the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save only what is needed, in a new file."
        )


def _read_sheets(data: bytes, source: str, wanted: str | None) -> Iterator[tuple[str, Grid]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(sum(part.file_size for part in archive.infolist()), source)
    parts, text_lengths = _index(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.name == wanted] or [
            sheet for sheet in sheets if name_key(sheet.name) == name_key(wanted)
        ]
        if not sheets:
            raise InputError(
                f"{source}: has no sheet {quoted(wanted)}. {suggestion(wanted, names)}"
            )
    for about in sheets:
        place = f"{source}, sheet {quoted(about.name)}"
        survey = _Survey(place, text_lengths)
        with archive.open(parts[about.name]) as part:
            survey.parser.ParseFile(part)
        sheet = book.get_sheet_by_name(about.name)
        cells: list[list] = sheet.to_python(skip_empty_area=False)
        for row, column in survey.failed:
            cells.extend([] for _ in range(row - len(cells)))
            cells[row - 1].extend([""] * (column - len(cells[row - 1])))
            cells[row - 1][column - 1] = FORMULA_ERROR
        merged = [
            (top + 1, bottom + 1, left, right)
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
        ]
        rows = filled_rows(enumerate(cells, start=1), place)
        hidden = about.visible != SheetVisibleEnum.Visible
        yield about.name, Grid(place, rows, merged=merged, hidden=hidden)


def _index(archive: zipfile.ZipFile) -> tuple[dict[str, str], list[int]]:
    """Where each sheet is in the archive, and the length of each shared string."""
    paths = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def elements(path: str, tag: str) -> Iterator[ElementTree.Element]:
        with archive.open(paths[path]) as part:
            for _, element in ElementTree.iterparse(part):
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()

    targets = {
        link.attrib["Id"]: "xl/" + link.attrib["Target"].lower().lstrip("/").removeprefix("xl/")
        for link in elements("xl/_rels/workbook.xml.rels", "Relationship")
    }
    parts = {
        sheet.attrib["name"]: paths.get(targets.get(link, ""), "")
        for sheet in elements("xl/workbook.xml", "sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }
    strings = elements("xl/sharedstrings.xml", "si") if "xl/sharedstrings.xml" in paths else ()
    return parts, [sum(map(len, string.itertext())) for string in strings]


class _Survey:
    """A pass over a sheet's XML, for two things that calamine does not tell.

    Calamine allocates the whole rectangle round the cells in use, so one far-away cell would
    end the process. It also reads a failed formula as a blank, which could pass for a zero.
    """

    def __init__(self, place: str, text_lengths: list[int]) -> None:
        self.place, self.text_lengths = place, text_lengths
        self.row = self.column = self.height = self.width = self.rows = self.text_size = 0
        self.kind: str | None = None
        self.failed: set[tuple[int, int]] = set()
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.parser.CharacterDataHandler = self._value if tag == "v" else None
        if tag == "c":
            self.kind = attributes.get("t")
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self.row, self.column = int(reference[len(letters) :]), _column_number(letters)
            else:
                self.column += 1
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag in ("v", "is", "f"):
            if self.row > self.height or self.column > self.width:
                self._grow()
            if self.kind == "e" or (tag == "f" and self.kind != "str"):
                self.failed.add((self.row, self.column))

    def _value(self, text: str) -> None:
        if self.kind == "s" and text.strip():
            self.text_size += self.text_lengths[int(text)]
            check_unpacked_size(self.text_size, self.place)
        elif self.failed and (self.kind != "e" or text == "#N/A"):
            self.failed.discard((self.row, self.column))

    def _grow(self) -> None:
        self.rows += self.row > self.height
        self.height, self.width = max(self.height, self.row), max(self.width, self.column)
        if self.rows > MAX_ROWS:
            raise too_many_rows(self.place)
        if self.height * self.width > MAX_CELLS:
            raise InputError(
                f"{self.place}: the cells in use reach row {self.height} and column "
                f"{self.width}, past the limit of {MAX_CELLS:,} cells. Delete any stray cell "
                "far from the table (Ctrl+End finds it), or copy the table to a new workbook."
            )


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number

"""Read tables from XLSX, XLS and ODS workbooks."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ghatlib.app.readers.sheets.grid import Grid, filled_rows, not_a_table, too_many_rows
from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES
from ghatlib.messages.message import message, quoted
from ghatlib.zones.names import name_key

FORMULA_ERROR = "#ERROR"
"""This value stands for a formula that failed or was never calculated."""

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_STARTS = (_ZIP, _XLS)

_MISSING = ("#N/A", "#NULL!")  # the second is how SPSS writes it
_Cells = set[tuple[int, int]]
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError),
    *(LookupError, ValueError, OSError, EOFError, RuntimeError),
)


def read_sheets(data: bytes, source: str, sheet: str | None) -> Iterator[Grid]:
    """Yield the grid of each worksheet in a workbook.

    If `sheet` is given, that one comes first, and faults in the others are ignored.
    """
    try:
        yield from _read_sheets(data, source, sheet)
    except InputError:
        raise
    except BaseException as error:
        # Calamine's panics derive from BaseException, and their class cannot be imported.
        if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
            raise not_a_table(source, "it is no workbook, is damaged or has a password") from error
        raise


def check_unpacked_size(size: int, source: str) -> None:
    """Raise an `InputError` if a file's unpacked size is over the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save only what is needed, in a new file."
        )


def _read_sheets(data: bytes, source: str, wanted: str | None) -> Iterator[Grid]:
    survey = _surveyor(data, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        sheets.sort(key=lambda each: (each.name != wanted, name_key(each.name) != name_key(wanted)))
        if not sheets or name_key(sheets[0].name) != name_key(wanted):
            hint = suggestion(wanted, [sheet.name for sheet in sheets])
            raise InputError(f"{source}: has no sheet {quoted(wanted)}. {hint}")
    for about in sheets:
        place = message("in_sheet", file=source, sheet=message("sheet", name=quoted(about.name)))
        grid = Grid(place, [], hidden=about.visible != SheetVisibleEnum.Visible, name=about.name)
        try:
            failed = survey(about.name, place)
            _fill(grid, book.get_sheet_by_name(about.name), failed)
        except (InputError, *_DAMAGE):
            if wanted is None or about is sheets[0]:
                raise
        yield grid


def _fill(grid: Grid, sheet: CalamineSheet, failed: _Cells) -> None:
    cells: list[list] = sheet.to_python(skip_empty_area=False)
    for row, column in failed:
        cells.extend([] for _ in range(row - len(cells)))
        cells[row - 1].extend([""] * (column - len(cells[row - 1])))
        cells[row - 1][column - 1] = FORMULA_ERROR
    grid.rows = filled_rows(enumerate(cells, start=1), grid.source)
    grid.merged = [
        (top + 1, bottom + 1, left, right)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
    ]


def _surveyor(data: bytes, source: str) -> Callable[[str, str], _Cells]:
    """Return a function that gives the cells of a sheet whose formulas failed.

    The function takes the sheet's name, and its location for messages. A sheet that is too large is
    refused, either here or when the function is called.
    """
    if data.startswith(_XLS):  # whose format bounds its size
        return lambda name, place: set()
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(sum(part.file_size for part in archive.infolist()), source)
    if "content.xml" not in archive.namelist():
        return partial(_survey_xlsx, archive, *_index(archive))
    survey = _OpenSurvey(source)  # now, since calamine loads every sheet as it opens the file
    with archive.open("content.xml") as part:
        survey.parser.ParseFile(part)
    return lambda name, place: survey.by_sheet[name]


def _survey_xlsx(
    archive: zipfile.ZipFile, parts: dict[str, str], lengths: list[int], name: str, place: str
) -> _Cells:
    survey = _Survey(place, lengths)
    with archive.open(parts[name]) as part:
        survey.parser.ParseFile(part)
    return survey.failed


def _index(archive: zipfile.ZipFile) -> tuple[dict[str, str], list[int]]:
    """Return each sheet's path in the archive by name, and the length of each shared string."""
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
    """A survey scans a sheet's XML for its size and failed formulas, which calamine hides.

    Calamine allocates the whole rectangle round the cells in use, so one far-away cell would end
    the process. It also reads a failed formula as a blank, which could pass for a zero.
    """

    def __init__(self, place: str, text_lengths: list[int]) -> None:
        self.place, self.text_lengths = place, text_lengths
        self.row = self.column = self.height = self.width = self.rows = self.text_size = 0
        self.kind: str | None = None
        self.failed: _Cells = set()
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
        elif self.failed and (self.kind != "e" or text in _MISSING):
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


class _OpenSurvey(_Survey):
    """This survey scans an ODS file, which writes a run of identical rows or cells once."""

    def __init__(self, source: str) -> None:
        super().__init__(source, [])
        self.source = source
        self.by_sheet: dict[str, _Cells] = {}
        self.run = 1
        self.pending: _Cells = set()
        self.parser.CharacterDataHandler = self._value

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            name = attributes["table:name"]
            self.place = f"{self.source}, sheet {quoted(name)}"
            self.row = self.height = self.width = self.rows = 0
            self.failed = self.by_sheet[name] = set()
        elif tag == "table:table-row":
            self.run = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = self.row + self.run, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            across = int(attributes.get("table:number-columns-repeated", 1))
            self.column += across
            valued, formula = "office:value-type" in attributes, "table:formula" in attributes
            if valued or formula:
                self._grow()
            failed = attributes.get("calcext:value-type") == "error" or (formula and not valued)
            rows = range(self.row - self.run + 1, self.row + 1) if failed else ()
            self.pending = {(row, self.column - back) for row in rows for back in range(across)}
            self.failed |= self.pending

    def _value(self, text: str) -> None:
        if text in _MISSING:
            self.failed -= self.pending


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number

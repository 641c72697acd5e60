"""Read cells as counts, years, coordinates and names."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.excel import FORMULA_ERROR
from ghatlib.app.readers.sheets.periods import period_of, season_in
from ghatlib.app.readers.sheets.sheet import Cell, Sheet
from ghatlib.limits import FIRST_YEAR, LAST_YEAR, MAX_COUNT, MAX_NAME_LENGTH
from ghatlib.messages.message import message, quoted
from ghatlib.zones.names import fold, tidy

_NOT_OBSERVED = re.compile(
    r"#?n[./ ]?[adr]\.?|nan|null|none|<na>|[-\u2010-\u2015\u2212]{1,3}"
    r"|\.[a-z]?|\.{2,3}|,|#null!|#nul!|\$?sysmis"  # Stata, SAS and SPSS
    r"|no (?:data|report)(?: available| reported)?|(?:data )?not (?:available|applicable|reported)"
    r"|missing|manquante?s?|(?:pas de|aucune) donnees?"
    r"|(?:donnees? )?non (?:disponible|rapporte)e?s?|\((?:blank|vide)\)"
)
_PLAIN = re.compile(r"[+-]?(?:\d+(?:(?P<point>[.,])(?P<places>\d*))?|[.,]\d+)(?:e[+-]?\d+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[ ,.'’])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<point>[.,])(?P<places>\d+))?"
)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


class CellError(Exception):
    """This error says what is wrong with a cell, and how to correct it.

    Its text is written to follow the cell's value in a message.
    """


def read_column(sheet: Sheet, name: str, read: Callable[[Cell], Any], default: Any) -> pd.Series:
    """Return a column's values, calling `read` once for each distinct cell.

    Faulty cells are reported and become `default`, as does every row if the column is absent.
    """
    dtype = float if isinstance(default, float) else object
    if name not in sheet.cells:
        return pd.Series(default, index=sheet.cells.index, dtype=dtype)
    cells = sheet.cells[name].tolist()
    values, faults = {}, {}
    for cell in set(cells):
        try:
            if cell == FORMULA_ERROR:
                raise CellError("is a formula without a result. Correct it, or type the value.")
            values[cell] = read(cell)
        except CellError as fault:
            values[cell] = default
            faults[cell] = f"{quoted(cell)} {fault}" if cell != "" else f"the cell {fault}"
    if faults:
        for row, cell in zip(sheet.cells.index, cells, strict=True):
            if cell in faults:
                sheet.findings.problem(faults[cell], row, name)
    return pd.Series([values[cell] for cell in cells], index=sheet.cells.index, dtype=dtype)


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank, or says that nothing was observed."""
    if not isinstance(cell, str):
        return False
    text = fold(cell)
    return not text or bool(_NOT_OBSERVED.fullmatch(text))


def read_name(cell: Cell) -> str:
    """Return a cell as a name, even if it looks like a number or like 'NA'."""
    name = tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"
    if len(name) > MAX_NAME_LENGTH:
        raise CellError(f"is longer than the limit of {MAX_NAME_LENGTH} characters. Shorten it.")
    return name


def read_flag(cell: Cell) -> bool:
    """Return whether a cell says yes. A blank cell means no."""
    text = fold(read_name(cell))
    if text in ("true", "vrai", "yes", "oui", "y", "1", "1.0", "x", "simulated"):
        return True
    if text in ("false", "faux", "no", "non", "n", "0", "0.0") or is_missing(cell):
        return False
    raise CellError("is neither yes nor no. Write 'yes' or 'no'.")


def read_degrees(cell: Cell, limit: int) -> float:
    """Return a longitude or latitude, or NaN if the cell gives none.

    A comma or a point is always read as the decimal mark.
    """
    if is_missing(cell):
        return math.nan
    text = _number_text(cell)
    if not _PLAIN.fullmatch(text) or abs(value := float(text.replace(",", "."))) > limit:
        raise CellError(f"is not in decimal degrees from -{limit} to {limit}. Write it like -4.32.")
    return value


def read_years(sheet: Sheet) -> pd.Series:
    """Return each row's year, or NaN if faulty. A date or part of a year stands for its year."""
    dates = set()
    seasons = "year" in sheet.cells and all(season_in(str(k)) for k in set(sheet.cells["year"]))

    def read(cell: Cell) -> float:
        text = _number_text(cell)
        if is_missing(cell):
            raise CellError("gives no year. Write the year, or delete the row.")
        if not seasons and (period := period_of(text)):
            value = float(period.year)
            if period.date:
                dates.add(cell)
        elif year := re.fullmatch(r"(\d+|\d[ ,'’]\d{3})(?:[.,]0{1,3})?", text):
            value = float(re.sub(r"\D", "", year[1]))
        else:
            raise CellError("is not a year. Write one year in four digits, like 2010.")
        if not FIRST_YEAR <= value <= LAST_YEAR:
            raise CellError(
                f"is outside the years {FIRST_YEAR}, when the model starts, to {LAST_YEAR}. "
                "Correct it, or delete the row."
            )
        return value

    years = read_column(sheet, "year", read, math.nan)
    if dates:
        rows = years.index[sheet.cells["year"].isin(dates)]
        sheet.findings.guess("each date was read as its year.", rows, "year")
    return years


def read_counts(sheet: Sheet, names: Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the named columns as counts, and a mask of the cells marked as not observed.

    Blank cells and marked ones, such as 'NA', are both NaN in the counts. Faulty cells are reported
    and come back infinite, so that later checks can pass over them.
    """
    names = list(names)
    present = sheet.cells[[name for name in names if name in sheet.cells]]
    distinct = {name: set(column) for name, column in present.items()}
    style = _NumberStyle(cell for cells in distinct.values() for cell in cells)
    counts = pd.DataFrame(np.nan, index=present.index, columns=names)
    for name, column in present.items():
        read = style.population if name.startswith("population") else style.count
        counts[name] = read_column(sheet, name, read, math.inf)
        for cells, text in (
            (style.guessed, "a mark before three digits was read as separating thousands."),
            (style.rounded, "rounded to whole people."),
        ):
            if found := cells & distinct[name]:
                sheet.findings.guess(text, column.index[column.isin(found)], name)
    marked = (counts.isna() & (present != "").reindex(columns=names, fill_value=False)).astype(bool)
    sheet.findings.guess(
        "'NA', '-' and the like were read as not observed.", marked.index[marked.any(axis=1)]
    )
    return counts, marked


def read_shares(sheet: Sheet, name: str) -> pd.Series:
    """Return a column that is written like 80%, 80 or 0.8 as shares from 0 to 1.

    The largest number without a percent sign decides whether such numbers are percentages.
    """

    def read(cell: Cell) -> float:
        if is_missing(cell):
            return math.nan
        text = _number_text(cell).removesuffix("%").strip()
        if not _PLAIN.fullmatch(text) or not 0 <= (value := float(text.replace(",", "."))) <= 150:
            raise CellError("is not a share of the reports. Write it like 80%, or leave it blank.")
        return value

    values = read_column(sheet, name, read, math.nan)
    if values.isna().all():
        return values
    signed = sheet.cells[name].map(lambda cell: _number_text(cell).endswith("%")).astype(bool)
    # Excel holds a cell that shows 80% as 0.8, even under a heading that says percent.
    says_percent = re.search("%|percent|pourcent|pct", fold(sheet.findings.headers.get(name, "")))
    in_percent = values[~signed].max() > (1 if says_percent else 1.5)
    if says_percent and not in_percent:
        bare = values.index[~signed & (values > 0)]
        sheet.findings.guess("no number is above 1, so 1 was read as 100%.", bare, name)
    values = values / np.where(signed | in_percent, 100, 1)
    sheet.findings.warn(message("over_complete"), values.index[values > 1], name)
    return values.clip(upper=1).round(12)


def _number_text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    # Spaces of every kind become plain, but a footnote's superscript must not become a digit.
    text = tidy(cell).lower().replace("\u2212", "-").removeprefix("'")
    text = "".join(str(unicodedata.decimal(letter, letter)) for letter in text)
    return wrapped[1] if (wrapped := re.fullmatch(r'="(.*)"', text)) else text


class _NumberStyle:
    """A number style reads ambiguous numbers, like 12,345 and 12.345, in one table.

    The table's other numbers show whether each mark separates thousands or decimals.
    """

    def __init__(self, cells: Iterable[Cell]) -> None:
        self.groups: set[str] = set()
        self.points: set[str] = set()
        self.three_places: set[str] = set()
        self.guessed: set[Cell] = set()
        self.rounded: set[Cell] = set()
        for cell in cells:
            if not isinstance(cell, str) or cell.isdecimal():
                continue
            text = _number_text(cell)
            if _TWO_WAYS.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                self.groups.add(grouped["group"])
            if (number := grouped or _PLAIN.fullmatch(text)) and number["point"]:
                self.points.add(number["point"])
                if len(number["places"]) == 3:
                    self.three_places.add(number["point"])

    def count(self, cell: Cell) -> float:
        value = self._number(cell)
        if value % 1 > 0:
            raise CellError("is not a whole number. Write the number of people.")
        return value

    def population(self, cell: Cell) -> float:
        value = self._number(cell)
        if value == 0:
            raise CellError("is no population. Write the number of people, or leave it blank.")
        # Projected populations have fractions; a small one is a misplaced thousands mark.
        if value > 1000 and value % 1:
            self.rounded.add(cell)
            return float(round(value))
        return self.count(cell)

    def _number(self, cell: Cell) -> float:
        if not isinstance(cell, str):
            value = round(cell, 9)  # a formula's rounding error is no fraction
        elif cell.isdecimal():
            value = float(cell)
        elif is_missing(cell):
            return math.nan
        else:
            value = self._written(cell)
        if value < 0:
            raise CellError("is negative. Write a count of 0 or more, or leave it blank.")
        if value > MAX_COUNT:
            raise CellError(f"is above the limit of {MAX_COUNT:,}. Correct it.")
        return abs(value)

    def _written(self, cell: str) -> float:
        text = _number_text(cell)
        if two_ways := _TWO_WAYS.fullmatch(text):
            mark = two_ways[1]
            whole, decimal = float(text.replace(mark, "")), float(text.replace(mark, "."))
            if mark in self.three_places - self.groups and decimal.is_integer():
                return decimal
            comma_is_clear = mark not in self.points or not decimal.is_integer()
            if mark in self.groups - self.points or (mark == "," and comma_is_clear):
                self.guessed.add(cell)
                return whole
            raise CellError(
                f"could be read two ways, as {whole:.0f} or as {decimal:g}. "
                "Write the whole number with no point or comma."
            )
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        elif not _PLAIN.fullmatch(text):
            raise CellError("is not a number. Write a count, or NA if it was not observed.")
        return float(text.replace(",", "."))

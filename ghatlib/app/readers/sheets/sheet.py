"""Turn a sheet's cells into a table with named columns, and report what was not read."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.findings import Findings, Spot
from ghatlib.app.readers.sheets.grid import Grid, Row
from ghatlib.app.readers.sheets.headers import ADDEND, Header, HeaderReader
from ghatlib.app.readers.sheets.own_csv import unguarded
from ghatlib.app.readers.sheets.periods import Period, period_of, read_periods
from ghatlib.app.readers.sheets.vocabulary import (
    COUNTS,
    MEASURES,
    SCALED,
    THOUSANDS,
    header_key,
    is_number,
)
from ghatlib.messages.message import listing, mentions, message, quoted
from ghatlib.zones.names import fold

Cell = str | float

_TOTAL = re.compile(r"(?:grand|sous|sub|s/)?[ -]?(?:total|totaux|totals|sum|somme|ensemble)\b")
_YEAR = re.compile(r"^(?!(?i:tota)).*?\d[ ,.\xa0\u202f]?\d{3}(?!.*(?i:total))")
_ZONE_ID = re.compile(
    r"(?:(?:org(?:ani[sz]ation)?unit|ou|(?:health)?zone|zs|hz)?(?:u?id|identifiant|p?code))"
    r"|(?:id|identifiant|code)(?:dela|del|de)?(?:zone(?:desante)?|zs|unitedorganisation)"
)
_MOST_THOUSANDS = 10_000
_SPLIT_NUMBER = re.compile(r",\d{1,3},(?:\d{3}|0),")


@dataclass
class Sheet:
    """A sheet holds a table's cells under our column names, indexed by row number.

    Its findings can trace each cell back to the user's file.
    """

    cells: pd.DataFrame
    findings: Findings
    has_merged_cells: bool

    def periods(self) -> list[Period | None]:
        """Return each row's period, or None where it cannot be read."""
        blank = [""] * len(self.cells)
        years, months = (list(self.cells.get(name, blank)) for name in ("year", "month"))
        return read_periods(years, months, self.findings.headers.get("month", ""))


def headed_columns(grid: Grid, header: Header, reader: HeaderReader, findings: Findings) -> Sheet:
    """Return a sheet of the columns that the reader knows, without titles, totals or notes.

    Problems are left in the findings, so that the rest can still be checked.
    """

    def trace(row: int, column: str | None) -> Spot:
        return Spot(grid.source, *grid.origin(row, column and findings.headers.get(column, column)))

    findings.trace = trace
    findings.guess("skipped, as above the header.", [row[0] for row in grid.rows[: header.start]])
    positions, unused = reader.positions(header, findings)
    body = _without_repeats(
        grid.rows[header.stop :], grid.rows[header.start : header.stop], findings
    )
    if grid.delimiter:
        check_lengths(body, len(header.titles), grid.delimiter, findings)
    body = _without_totals(body, header, positions, findings)
    body, units = _without_notes(body, positions, findings)
    if not body:
        findings.problem("there are no rows under the header. Add the data.")
    present = {name.partition(ADDEND)[0] for name in positions}
    absent = [name for name in reader.sought if name not in present]
    report_columns(unused, body if reader.reads_cases else [], absent, findings)
    numbers = [number for number, _ in body]
    table = {name: _column(body, at, bool(grid.delimiter)) for name, at in positions.items()}
    _spread_merged(table, numbers, positions, grid, findings)
    for name, at in positions.items():
        above = [cells for _, cells in grid.rows[header.start : header.stop]]
        _scale(table, name, [row[at] for row in (*above, units) if at < len(row)], findings)
    cells = pd.DataFrame(table, index=np.array(numbers, dtype=int), dtype=object)
    filled = (cells != "").any(axis=1)
    ids = [at for at, title in unused.items() if _ZONE_ID.fullmatch(header_key(title))]
    for at in ids[:1] if {"population", "cases"} <= {*reader.known} else ():
        cells["id"], findings.headers["id"] = _column(body, at, bool(grid.delimiter)), unused[at]
    return Sheet(cells[filled], findings, bool(grid.merged))


def _scale(
    table: dict[str, list[Cell]], name: str, headings: list[Any], findings: Findings
) -> None:
    """Multiply a column by 1,000 if its header or unit says thousands and its numbers agree."""
    said = [k for k in map(str, headings) if THOUSANDS.search(fold(k).replace("_", " "))]
    if not said:
        return
    texts = [str(k).replace(",", ".") if is_number(k) else "" for k in table[name]]
    small = all(re.fullmatch(r"(?:\d{1,4}(?:\.\d\d?|\.\d{4,})?)?", k) for k in texts) or all(
        k < _MOST_THOUSANDS if isinstance(k, float) else not is_number(k) for k in table[name]
    )
    if small and name.partition(ADDEND)[0] in SCALED:
        pairs = zip(texts, table[name], strict=True)
        table[name] = [float(round(1000 * float(text))) if text else k for text, k in pairs]
        findings.guess(f"{quoted(said[0])} was taken to mean thousands.", column=name)
    elif name.partition(ADDEND)[0] in MEASURES:
        findings.problem(
            f"{quoted(said[0])} says thousands, but the numbers may not be. Write them in full, "
            "and delete those words.",
            column=name,
        )


def _without_repeats(body: list[Row], header: list[Row], findings: Findings) -> list[Row]:
    titles = [cells for _, cells in header]
    repeats = {number for number, cells in body if cells in titles}
    findings.guess("skipped, as the header again.", repeats)
    return [row for row in body if row[0] not in repeats]


def check_lengths(body: list[Row], width: int, delimiter: str, findings: Findings) -> None:
    """Report rows with too many or too few cells. An unquoted 12,345 gives one too many."""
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
        message("short_rows"), [number for number, cells in body if 1 < len(cells) < width]
    )


def _without_totals(
    body: list[Row], header: Header, positions: Mapping[str, int], findings: Findings
) -> list[Row]:
    """Return the rows, except those that say 'Total' and have no year.

    Rows with a year are kept here, so that a zone can have any name.
    """
    if "year" not in positions:
        return body
    at = positions["year"]
    totals = {
        number
        for number, cells in body
        if not _YEAR.search(str(cells[at]) if at < len(cells) else "")
        and any(isinstance(cell, str) and _is_total(cell) for cell in cells[: len(header.titles)])
        and not (at < len(cells) and period_of(cells[at]))
    }
    findings.guess("skipped, as totals.", totals)
    return [row for row in body if row[0] not in totals]


def _without_notes(
    body: list[Row], positions: Mapping[str, int], findings: Findings
) -> tuple[list[Row], Sequence[Any]]:
    """Return the rows without footnotes or a first row of units, and that row's cells if any."""
    notes, units = set(), body[0][1] if body[1:] else ()
    under = [units[at] for k, at in positions.items() if k in MEASURES and at < len(units)]
    if any(under) and not any(is_number(cell) or period_of(cell) for cell in units):
        notes.add(body[0][0])
    else:
        units = ()
    for number, cells in reversed(body):
        filled = [cell for cell in cells if cell != ""]
        if len(filled) > 1 or not re.search(r"[^\W\d]{2}", str(filled[0])):
            break
        notes.add(number)
    findings.guess("skipped, as notes.", notes)
    return [row for row in body if row[0] not in notes], units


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
    """Return a cell as a float if it holds a number, and otherwise as text, even for a date."""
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
    """Copy a name or year in merged cells to all of its rows, in place.

    A merged count other than zero is reported as a problem, because it belongs to no one cell.
    """
    for name, at in positions.items():
        column, done, measure = table[name], 0, name.partition(ADDEND)[0]
        for top, bottom, _, right in sorted(span for span in grid.merged if span[2] == at):
            first, stop = bisect_left(numbers, top), bisect_right(numbers, bottom)
            if first < done or first >= stop or numbers[first] != top:
                continue
            done = stop
            if measure in COUNTS and re.search("[1-9]", str(column[first])):
                findings.problem(
                    "a count is in merged cells, so its year or column is unclear. "
                    "Unmerge them and give each its own count.",
                    top,
                    name,
                )
            elif measure not in (*COUNTS, "population") and right == at:
                column[first:stop] = [column[first]] * (stop - first)


# Numbers that are plainly something else: labels, dates, positions, rates and exports' bookkeeping.
_NO_COUNTS = re.compile(
    r"%|\b(?:u?id|p?code|km2?|taux|rate|ratio|percent(?:age)?|pourcentage|proportion|prevalence"
    r"|incidence|coverage|couverture|superficie|altitude|dates?|tel|telephone|phone"
    r"|identifiant|globules|wbc|lcr|csf|poids|weight)\b"
)
_RAPID_TESTS = r"(?!.*(?:posit|stock|acti[fv])).*(?:tdr|rdt).*"
_BOOKKEEPING = re.compile(
    r"n|no|num|numero|ndordre|index|rang|rank|row|unnamed\d+|\d|[xyz]|ages?(?:ans|years)?|jour|day"
    r"|lat(?:itude)?|lon(?:g|gitude)?|(?:start|end)?(?:year|annee)(?:display|url)?|timedim.*"
    r"|(?:period|organisationunit|orgunit|data|object|factvaluetranslation)(?:id|code|name)"
    r"|(?:numerat|denominat|fact|multipli|multiplicat|divis)(?:or|er|eur)|level|niveau|[fm]tl"
    r"|(?:(?:fact)?valuenumeric)?(?:low|lower|high|upper)|stderr|stddev|spatialdim.*|dimgeo.*"
)


def unread_warnings(warnings: Iterable[str]) -> list[str]:
    """Return the warnings that name something left out of a table. None quotes a count."""
    return [warning for warning in warnings if mentions(warning, "unread")]


def report_columns(
    unused: dict[int, str], body: Sequence[Row], absent: Collection[str], findings: Findings
) -> None:
    """Report the columns left out, and warn of those with numbers or a nearly known title."""
    if titles := [title for title in unused.values() if title]:
        findings.left_out += titles
        findings.guess(f"left out the columns {listing(map(quoted, titles))}.")
    ours = {header_key(name): name for name in absent}
    for at, title in unused.items():
        key = header_key(title)
        if near := get_close_matches(key, ours, n=1, cutoff=0.8):
            hint = message("did_you_mean", column=ours[near[0]])
        elif "passive_tested" in absent and re.fullmatch(_RAPID_TESTS, key):
            hint = message("did_you_mean", column="passive_tested")
        elif any(word in key for word in ("activ", "actif", "passi", "screen", "examin")) or (
            _may_be_counts(title, at)
            and mostly_numbers(row[at] for _, row in body if at < len(row))
        ):
            hint = message("map_the_column")
        else:
            continue
        if title:
            findings.warn(message("unread.column", name=quoted(title), phrase=hint))
        else:
            findings.warn(message("unread.headless_column", count=at + 1))


def mostly_numbers(cells: Iterable[Any]) -> bool:
    """Return whether there are filled cells, and at least half the distinct ones are numbers."""
    filled = {cell for cell in cells if cell != ""}
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _may_be_counts(title: str, at: int) -> bool:
    if not header_key(title):
        return at > 0 and "%" not in title  # the first holds the row numbers of R or pandas
    words = fold(title).replace("_", " ")
    return not _NO_COUNTS.search(words) and not _BOOKKEEPING.fullmatch(header_key(title))

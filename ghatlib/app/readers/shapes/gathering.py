"""Gather a file's table, which a workbook may spread over several sheets."""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from ghatlib.app.readers.shapes.dropped_words import warn_of_dropped_words
from ghatlib.app.readers.shapes.parts import KINDS, Part
from ghatlib.app.readers.sheets.files import Source, read_grids
from ghatlib.app.readers.sheets.findings import Findings, Spot, as_toml
from ghatlib.app.readers.sheets.grid import too_many_rows
from ghatlib.app.readers.sheets.headers import COUNTRY, HeaderReader
from ghatlib.app.readers.sheets.periods import split_period
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import header_key
from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, MAX_ROWS
from ghatlib.messages.message import listing, mentions, message, quoted
from ghatlib.zones.zone import EFFORT

SHEET_ROWS = 10**8
"""Each sheet's rows are numbered from a multiple of this, once sheets are put together."""

_ROW_KEY = ("zone", "year", "surveillance")


def read_tables(
    source: Source,
    known: Collection[str],
    required: Collection[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    checked: Collection[str] = (),
) -> list[Sheet]:
    """Return a file's main table, followed by any that hold more columns for the same rows.

    The columns have our `known` names. Problems that still let the rest be checked are left in each
    table's findings.
    """
    reader = HeaderReader(known, columns, checked)
    findings = Findings(message("the_table") if isinstance(source, pd.DataFrame) else str(source))
    grids = read_grids(source, sheet, lambda rows: reader.find(rows).merit, findings)
    parts = [Part.read(grid, reader, required) for grid in grids]
    stack = parts[:1] if sheet is not None or len(parts) < 2 else _choose(parts, required, findings)
    if not stack or not stack[0].table.header.merit:
        raise InputError(
            f"{stack[0].table.grid.source if stack else findings.source}: is not a table with a "
            "header that can be recognised. Save it as CSV or XLSX with the columns "
            f"{listing(map(quoted, required))}, or map your own headers in the settings under "
            "[columns]."
        )
    joins = reader.reads_cases and "population" in known
    altered = [part for part in parts if part.table.header.merit and warn_of_dropped_words(part)]
    sound = [part for part in parts if part not in altered or part.kinds == {"population"}]
    beside = _beside(stack, sound, chosen=sheet is not None) if joins else []
    used = [part for group in (stack, *beside) for part in group]
    _report_sheets(parts, used, reader, findings)
    tables = [_stacked(stack, findings), *(_stacked(g, Findings(findings.source)) for g in beside)]

    main, first = tables[0], stack[0].table
    for title in sorted(reader.unfound):
        main.findings.warn(message("mapped_column_absent", name=quoted(title)))
    for name in required:
        if not any(name in table.cells for table in (tables if name == "population" else [main])):
            titles = listing((quoted(title) for title in first.header.titles if title), most=40)
            main.findings.lacks_column(
                f"there is no column '{name}' among {titles}. Add it, or map yours in the "
                f'settings under [columns], as "My header" = "{name}".',
                first.grid.rows[first.header.start][0],
            )
    if not len(main.cells):
        main.findings.raise_problems()
    return tables


def _choose(parts: list[Part], required: Collection[str], findings: Findings) -> list[Part]:
    """Return the sheets whose rows make up the main table."""
    reader = parts[0].table.reader
    wanted = set(KINDS) if reader.reads_cases else {"population"}
    found = [part for part in parts if part.kinds & wanted and not part.table.grid.hidden]
    if len(found) > 1:
        unplaced = not any("zone" in part.sheet.cells for part in found)
        by_kind = {part.named_kind for part in found} >= set(KINDS)
        for part in found:
            if by_kind:
                part.label_kind()
            if unplaced and "zone" in reader.known and part.could_be_zone:
                part.label("zone", part.name)
    found = [part for part in found if {*required} - {"population"} <= {*part.sheet.cells}]
    if not found:
        return [max(parts, key=lambda p: (p.complete and bool(p.kinds), p.table.header.merit))]

    # A sheet that says what it counts comes before one that only might be cases.
    found.sort(key=lambda part: (not part.complete, bool(part.table.findings.warnings)))
    main, stack, rivals = found[0], found[:1], []
    for part in found[1:]:
        counted = part.kinds - {"population"}
        clashes = [other for other in stack if part.overlaps(other, _ROW_KEY)]
        if any(counted & other.kinds for other in clashes) or (not reader.reads_cases and clashes):
            rivals += [part] * (part.complete or not main.complete)
        elif _continues(part, main) and not (clashes and "population" in reader.known):
            stack.append(part)
    if rivals:
        raise InputError(
            f"{findings.source}: the sheets {listing(quoted(p.name) for p in [main, *rivals])} "
            "each hold a table, with the same zones and years. Put all the rows on one, or choose "
            f"one in the settings, as sheet = {as_toml(main.name)}."
        )
    return sorted(stack, key=parts.index)


def _continues(part: Part, main: Part) -> bool:
    """Return whether a sheet with other zones or years continues the table, unlike a summary."""
    if part.complete and "population" in main.kinds:
        return True
    if main.complete and "population" in main.kinds and not part.overlaps(main, ["zone"]):
        return "population" in part.kinds and part.labelled
    alike = {*part.sheet.cells} ^ {*main.sheet.cells} <= {"population", "id", *EFFORT}
    return alike or part.labelled or bool(split_period(part.name))


def _beside(stack: list[Part], parts: list[Part], chosen: bool) -> list[list[Part]]:
    """Return groups of sheets that hold columns the main table lacks, such as populations."""
    have = set().union(*(part.kinds for part in stack))
    groups: dict[frozenset[str], list[Part]] = {}
    for part in parts:
        new = part.kinds - have
        if part in stack or part.table.grid.hidden or "zone" not in part.sheet.cells or not new:
            continue
        if chosen or part.kinds & have - {"population"} or "year" not in part.sheet.cells:
            new &= {"population"} if part.kinds == {"population"} else set()
        if new == {"population"} or (new and any(part.overlaps(p, _ROW_KEY) for p in stack)):
            groups.setdefault(frozenset(new), []).append(part)
    return list(groups.values())


def _report_sheets(
    parts: list[Part], used: list[Part], reader: HeaderReader, findings: Findings
) -> None:
    if len(used) > 1:
        findings.guess(
            f"the sheets {listing(quoted(part.name) for part in used)} were read as one."
        )
    elif len(parts) > 1:
        source = used[0].table.grid.source
        findings.guesses.append(f"{source}: of the {len(parts)} sheets, only this one was read.")
    for part in parts:
        if part not in used and part.looks_like_data and (reader.reads_cases or part.kinds):
            sheet = message("the_sheet", name=quoted(part.name))
            if part.table.grid.hidden:
                sheet = message("the_hidden_sheet", name=quoted(part.name))
            findings.warn(message("unread.sheet", phrase=sheet))
            why = part.sheet.findings.warnings if "zone" in part.sheet.cells else ()
            findings.warnings += [
                k for k in why if mentions(k, "dropped_words", "unread.some_strata")
            ]


def _stacked(parts: list[Part], findings: Findings) -> Sheet:
    """Return the sheets stacked into one, adding their messages to the file's `findings`."""
    said = set()
    counted = set().union(*(part.kinds for part in parts)) - {"population", *EFFORT}
    for part in parts:
        own = part.sheet.findings
        _leave_out_early_years(part)
        lacking = listing(map(quoted, sorted(counted - part.kinds)))
        if lacking and "surveillance" not in part.table.reader.known:
            own.warn(text := message("sheet_lacks_column", names=lacking))
            own.mark(text, part.sheet.cells.index)
        elif "cases" in part.sheet.cells and not part.by_kind and any(p.by_kind for p in parts):
            own.warn(text := message("sheet_of_totals"))
            own.mark(text, part.sheet.cells.index)
        own.guesses = [text for text in own.guesses if text.removeprefix(own.source) not in said]
        said |= {text.removeprefix(own.source) for text in own.guesses}
        findings.absorb(own)
        findings.headers = own.headers | findings.headers
        findings.left_out += own.left_out
        findings.misaligned |= own.misaligned

    def trace(row: int, column: str | None) -> Spot:
        return parts[row // SHEET_ROWS].sheet.findings.spot(row % SHEET_ROWS, column)

    findings.trace = trace
    if len(parts) == 1:
        findings.source = parts[0].table.grid.source
        return Sheet(parts[0].sheet.cells, findings, parts[0].sheet.has_merged_cells)
    tables = [
        part.sheet.cells.assign(sheet=part.name).set_axis(part.sheet.cells.index + at * SHEET_ROWS)
        for at, part in enumerate(parts)
    ]
    if sum(map(len, tables)) > MAX_ROWS:
        raise too_many_rows(findings.source)
    cells = pd.concat(tables).astype(object).fillna("")
    return Sheet(cells, findings, any(part.sheet.has_merged_cells for part in parts))


def _leave_out_early_years(part: Part) -> None:
    """Drop an export's rows from before the model's first year, with a warning.

    An export goes back as far as its source does. In a table that was typed, so early a year is
    likely to be a mistake, so it is left to be reported as a problem.
    """
    sheet = part.sheet
    of_countries = re.fullmatch(COUNTRY, header_key(sheet.findings.headers.get("zone", "")))
    if "year" in sheet.cells and (part.table.turned or of_countries):
        years = [period.year if period else FIRST_YEAR for period in sheet.periods()]
        if early := sorted({year for year in years if year < FIRST_YEAR}):
            sheet.cells = sheet.cells[[year >= FIRST_YEAR for year in years]]
            sheet.findings.warn(
                message("unread.early_years", year=FIRST_YEAR, years=listing(map(str, early)))
            )
            if sheet.cells.empty:
                sheet.findings.problem(f"has no year from {FIRST_YEAR} on. Add later years.")

"""Reshape wide tables, which have a column for each period or zone."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ghatlib.app.readers.shapes.long import indicator_column
from ghatlib.app.readers.shapes.table import Made, Table
from ghatlib.app.readers.sheets.doubtful_words import altering_words, unknown_words
from ghatlib.app.readers.sheets.grid import Row
from ghatlib.app.readers.sheets.headers import Header, title_of
from ghatlib.app.readers.sheets.periods import part_of_year, period_of, split_period
from ghatlib.app.readers.sheets.vocabulary import (
    COUNTS,
    MEASURES,
    SCALED,
    THOUSANDS,
    header_key,
    is_number,
    measure_in,
    says_total,
)
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import fold, org_unit

_Split = dict[int, tuple[str, str]]
"""This maps each column to be melted to its period or zone, and its measure's title if any."""

_PLACES = {"zone", "area", "location"}
_NO_MEASURE = re.compile(
    r"[xyv]?|yr|years?|an|annees?|periode?s?|columnlabels|etiquettesdecolonnes"
)
_ROWS_SEARCHED = 30


def melt_periods(table: Table) -> Table:
    """Return the table with any columns like '2014' or 'Cas actifs 2014' turned into rows.

    The years and the measures may also be in two separate rows of titles.
    """
    if "year" in table.names and _heads_places(table, table.header):
        return table
    rows = table.grid.rows[:_ROWS_SEARCHED]
    heads = (table.reader.header(index, cells) for index, (_, cells) in enumerate(rows))
    placed = (each for each in heads if _heads_places(table, each))
    head = max(placed, key=lambda each: sum(map(bool, each.titles)), default=None)
    if head is None or "year" in (names := table.reader.names(head)):
        return table
    places = [at for at, name in enumerate(names) if name and name not in MEASURES]
    above, below = (_titles(table, head.start + step) for step in (-1, 1))
    if any(below[at] for at in places if at < len(below)):
        below = []  # it is a row of data
    split = {at: found for at, title in enumerate(head.titles) if (found := split_period(title))}
    divided = any(at + 1 not in split and "".join(below[at + 1 : at + 2]) for at in split)
    if split and (divided or any(map(table.reader.name, below))) and not any(map(is_number, below)):
        split, head = _paired(head.titles, below, places), _two_rows(head, below)
    elif split and not any(measure for _, measure in split.values()):
        labels = _paired(above[: len(head.titles)], head.titles, places)
        split |= {at: found for at, found in labels.items() if at in split}
    elif not split and _holds_periods(below):
        split, head = _paired(head.titles, below, places), _two_rows(head, below)
    elif not split and _holds_periods(above):
        split = _paired(above, head.titles, places)
    dated = [measure for _, measure in split.values() if table.reader.name(measure) != "population"]
    if not split or (not dated and any(name in COUNTS for name in names)):
        return table
    return _melt(replace(table, header=head), split, "year")


def melt_months(table: Table) -> Table:
    """Return the table with any columns like 'Janvier' or 'T1' turned into rows.

    Their year must be given elsewhere.
    """
    split = {
        at: (title, "")
        for at, title in enumerate(table.header.titles)
        if not table.names[at] and part_of_year(title)
    }
    return _melt(table, split, "month") if len(split) > 2 and "month" not in table.names else table


def melt_zones(table: Table) -> Table:
    """Return the table with any columns like 'kl Bagata Zone de Santé' turned into rows.

    A title may also say what its column counts, before or after the zone's name.
    """
    if _PLACES & set(names := table.names):
        return table
    titles = {at: title for at, title in enumerate(table.header.titles) if not names[at]}
    split = {at: found for at, title in titles.items() if (found := _split_unit(table, title))}
    units = sorted({unit for unit, measure in split.values() if measure}, key=len, reverse=True)
    for at in [at for at, (_, measure) in split.items() if not measure]:
        if unit := next((each for each in units if titles[at].endswith(f" {each}")), None):
            split[at] = (unit, titles[at].removesuffix(unit).strip())
    zones = {unit for unit, _ in split.values() if org_unit(unit).level == "zone"}
    if len(zones) > 1 and "population" in names:
        table.findings.problem(
            f"column {quoted(table.header.titles[names.index('population')])} is for no one zone. "
            "Export the population for each, or give the populations on another sheet."
        )
    return _melt(table, split, "zone") if zones else table


def _split_unit(table: Table, title: str) -> tuple[str, str] | None:
    """Return the organisation unit in a DHIS2 title and the rest of it, or None if it has none.

    The rest is the data element or period that DHIS2 has joined to the unit, and may be empty.
    """
    words = title.split(" ")
    cuts = [(" ".join(words[:at]), " ".join(words[at:])) for at in range(len(words) - 1, 0, -1)]
    if not org_unit(title).level:
        return next((cut for cut in cuts if org_unit(cut[0]).level), None)
    for measure, unit in cuts:
        if org_unit(unit).level and (
            org_unit(unit).province or table.reader.name(measure) or period_of(measure)
        ):
            return (
                (title, "")
                if measure.endswith("/") or org_unit(title).province
                else (unit, measure)
            )
    return title, ""


def _heads_places(table: Table, header: Header) -> bool:
    return sum(map(bool, header.titles)) > 1 and bool(_PLACES & set(table.reader.names(header)))


def _titles(table: Table, index: int) -> list[str]:
    rows = table.grid.rows
    return [title_of(cell) for cell in rows[index][1]] if 0 <= index < len(rows) else []


def _holds_periods(titles: Sequence[str]) -> bool:
    """Return whether a row has periods and no other numbers.

    A single date does not count, because it is taken for the date of the report.
    """
    periods = [period for title in titles[1:] if (period := period_of(title))]
    counts = any(is_number(title) and not period_of(title) for title in titles)
    return not counts and (len(periods) > 1 or any(not period.date for period in periods))


def _two_rows(upper: Header, lower: list[str]) -> Header:
    titles = upper.titles + [""] * (len(lower) - len(upper.titles))
    titles = [top or "".join(lower[at : at + 1]) for at, top in enumerate(titles)]
    names = upper.names + [None] * (len(titles) - len(upper.names))
    return Header(upper.start, upper.stop + 1, titles, names)


def _paired(upper: Sequence[str], lower: Sequence[str], places: Sequence[int]) -> _Split:
    """Return the period and measure of each column, from two rows of titles.

    An upper title applies to the columns up to the next one. Either row may hold the period.
    """
    split, group = {}, ""
    for at in range(max(len(upper), len(lower))):
        top, bottom = ("".join(row[at : at + 1]) for row in (upper, lower))
        group = "" if at in places else top or (group if bottom else "")
        if period_of(bottom):
            split[at] = (bottom, group)
        elif found := split_period(group):
            split[at] = (found[0], f"{found[1]} {bottom}".strip())
    return split


def _melt(table: Table, split: _Split, label: str) -> Table:
    """Return the table with a copy of each row for each period or zone in `split`.

    A new column called `label` holds the period or zone.
    """
    titles, names, findings = table.header.titles, table.names, table.findings
    totals = {at for at, title in enumerate(titles) if at not in split and says_total(title)}
    totals -= {at for at in totals if names[at] == "population"}
    itemised = {_year(key) for key, measure in split.values() if header_key(measure) != "total"}
    totals |= {
        at for at, (key, m) in split.items() if header_key(m) == "total" and _year(key) in itemised
    }
    split = {at: found for at, found in split.items() if at not in totals}
    if not split:
        return table
    if totals:
        findings.guess(
            f"skipped the totals in {listing(quoted(titles[at]) for at in sorted(totals))}."
        )
    kept = [at for at in range(len(titles)) if at not in split and at not in totals]
    for at in [at for at in kept if names[at] in COUNTS]:
        findings.warn(message("unread.undated_column", name=quoted(titles[at]), column=label))
        kept.remove(at)

    measures = _measures(table, split)
    columns: dict[str, dict[str, int]] = {}
    for at, (key, _) in split.items():
        if columns.setdefault(key, {}).setdefault(measures[at], at) != at:
            findings.problem(
                f"columns {columns[key][measures[at]] + 1} and {at + 1} are both for "
                f"{quoted(key)}. Say in each header what it counts, as in 'Cas actifs 2014'."
            )
    new = list(dict.fromkeys(measures.values()))
    findings.guess(f"the columns for {listing(map(quoted, columns))} were read as rows.")

    def rows() -> Iterator[Made]:
        for number, cells in _with_provinces(table):
            shared = [cells[at] for at in kept]
            if sum(cell != "" for cell in cells) == 1:  # a note, or a heading
                yield [*shared, *[""] * (1 + len(new))], {None: (number, None)}
                continue
            for key, own in columns.items():
                values = [cells[own[measure]] if measure in own else "" for measure in new]
                sources: dict[str | None, tuple[int, str | None]] = {None: (number, None)}
                sources |= {measure: (number, titles[at] or key) for measure, at in own.items()}
                yield [*shared, key, *values], {**sources, label: (number, key)}

    return table.rebuilt([*(titles[at] for at in kept), label, *new], rows())


def _with_provinces(table: Table) -> list[Row]:
    """Return the table's rows, with a province written once for several zones filled down.

    This must be done first, since copying the rows would hide that it was written only once.
    """
    body, names = table.body(), table.names
    if "province" not in names or "zone" not in names[names.index("province") :]:
        return body
    at = names.index("province")
    written = [cells[at] for _, cells in body if cells[at] != ""]
    if any(one == other for one, other in pairwise(written)):
        return body
    filled, above, carried = [], "", []
    for number, cells in body:
        if cells[at] == "" and above and cells[names.index("zone")] != "":
            cells = [*cells[:at], above, *cells[at + 1 :]]
            carried.append(number)
        above = cells[at] or above
        filled.append((number, cells))
    table.findings.guess("the province is blank, so the one above was used.", carried)
    return filled


def _year(key: str) -> int | None:
    return period.year if (period := period_of(key)) else None


def _measures(table: Table, split: _Split) -> dict[int, str]:
    """Return a title for what each column counts, spelt one way for each measure."""
    given = {
        at: "" if _NO_MEASURE.fullmatch(key := header_key(title)) or key == "total" else title
        for at, (_, title) in split.items()
    }
    if len(set(given.values())) == 1 and not table.reader.name(label := next(iter(given.values()))):
        plain = label and not altering_words(label) and not unknown_words(label)
        return dict.fromkeys(split, (plain and measure_in(label)) or label or _unlabelled(table))
    bare = _unlabelled(table) if "" in given.values() else ""
    spellings: dict[str, str] = {}

    def spelt(title: str) -> str:
        apart = table.reader.is_stratum(title) or table.reader.is_mapped(title)
        name = None if apart else table.reader.name(title)
        return spellings.setdefault(name or header_key(title), title)

    return {at: spelt(title or bare) for at, title in given.items()}


def _is_altered(table: Table, caption: str) -> bool:
    """Return whether a caption must be read whole, like a header, and not by one keyword.

    That is so if the settings map it, or if it has unchecked words that alter its meaning.
    """
    words = THOUSANDS.sub("", fold(caption)) if measure_in(caption) in SCALED else caption
    altered = bool(altering_words(words)) and not table.reader.is_checked(caption)
    return altered or table.reader.is_mapped(caption)


def _unlabelled(table: Table) -> str:
    """Return a title for columns whose headers do not say what they count.

    The rows' indicators, the sheet's name or a caption may say. Otherwise the numbers are taken to
    be cases, with a warning, or populations if the reader is not looking for cases.
    """
    if indicator_column(table) is not None:
        return "value"
    above = table.grid.rows[: table.header.start]
    captions = [table.grid.name, *(title_of(cell) for _, cells in above[::-1] for cell in cells)]
    named = [k for k in captions if measure_in(k) not in (None, *table.names)]
    for caption in [*filter(table.reader.is_mapped, captions), *(named or captions)]:
        if _is_altered(table, caption):
            return caption
    for caption in named[:1]:
        name = measure_in(caption)
        table.findings.guess(f"{quoted(caption)} was taken to mean that the numbers are '{name}'.")
        return f"{name}{' (thousands)' * any(THOUSANDS.search(fold(k)) for k in named)}"
    if not table.reader.reads_cases:
        return "population"
    table.findings.warn(message("taken_as_all_cases"))
    return "cases"

"""Reshape long tables from DHIS2 and WHO, with a row for each indicator and a column of values."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ghatlib.app.readers.shapes.table import Made, Table
from ghatlib.app.readers.sheets.headers import IGNORE, title_of
from ghatlib.app.readers.sheets.strata import STRATUM_TITLE, split_stratum
from ghatlib.app.readers.sheets.vocabulary import CASE_COUNTS, MEASURES, header_key
from ghatlib.messages.message import message, quoted

# Patterns for titles, the most readable first.
_INDICATORS = (
    "data(?:element)?name|indicatorname|indname|ghodisplay|nomdelelementdedonnees?",
    "data|donnees?|dataelements?|elements?dedonnees?|indicators?|indicateurs?|variable",
    "measure|mesure|dx|gho|ghocode|indicatorcode|indcode|dataid",
)
_VALUES = (
    "(?:fact)?valuenumeric|numeric|numericvalue|(?:count|amount|value)n",
    "values?|valeurs?|displayvalue|obsvalue",
    "total|nombre|number|count|effectif|n",
)
_QUALIFIERS = re.compile(
    "categoryoptioncombo(?:name)?|combinaisondoptions?decategories?|category|categorie"
    "|stade|stage|(?:type|mode)(?:de)?depistage|surveillance|" + STRATUM_TITLE.pattern
)
_NO_QUALIFIER = ("", "default", "defaut", "pardefaut", "na")

_WITHDRAWN = {  # a column's title, the cells that rule out their rows, and what those are
    "(?:is)?deleted|supprimee?": ("true|vrai|yes|oui|t|1", "deleted values"),
    "spatialdimtype|locationtype|dimgeocodetype|geotype": (
        ".*(?:region|global|income|world).*",
        "groups of countries",
    ),
}


def without_withdrawn(table: Table) -> Table:
    """Return the table without DHIS2's deleted rows, or WHO's rows for groups of countries."""
    for title, (cells, what) in _WITHDRAWN.items():
        for at in _matching((title,), [header_key(each) for each in table.header.titles]):
            rows, stop = table.grid.rows, table.header.stop
            out = [bool(re.fullmatch(cells, header_key(title_of(k)))) for k in table.column(at)]
            if not table.names[at] and not (all(out) and what != "deleted values"):
                body = list(zip(rows[stop:], out, strict=True))
                table.findings.guess(f"skipped, as {what}.", [row[0] for row, no in body if no])
                kept = rows[:stop] + [row for row, no in body if not no]
                table = replace(table, grid=replace(table.grid, rows=kept))
    return table


def indicator_column(table: Table) -> int | None:
    """Return the position of the column that says what each row counts, or None.

    It is recognised by its cells if they name known measures, and otherwise by its title.
    """
    keys, names = [header_key(title) for title in table.header.titles], table.names
    titled = [at for at in _matching(_INDICATORS, keys) if not names[at]]
    others = [at for at, key in enumerate(keys) if not names[at] and not _QUALIFIERS.fullmatch(key)]
    for at in [*titled, *others]:
        cells = {cell for cell in table.column(at) if isinstance(cell, str) and cell}
        known = (
            sum(table.reader.name(cell) in MEASURES for cell in cells) if len(cells) < 500 else 0
        )
        if known and (at in titled or 2 * known > len(cells)):
            return at
    return next(iter(titled), None)


def spread_indicators(table: Table) -> Table:
    """Return the table with a column for each indicator, if it has a row for each.

    The indicator's name becomes the column's header, so that the settings can map it.
    """
    titles, names, findings = table.header.titles, table.names, table.findings
    keys = [header_key(title) for title in titles]
    values = [at for at in _matching(_VALUES, keys) if not names[at]]
    wanted = CASE_COUNTS if table.reader.reads_cases else ("population",)
    if not values or any(name in wanted for name in names):
        return table
    if (indicator := indicator_column(table)) is None:
        return table
    values = values[:1] + [at for at in values[1:] if not re.fullmatch(_VALUES[-1], keys[at])]
    qualifiers = [at for at, key in enumerate(keys) if _QUALIFIERS.fullmatch(key) and not names[at]]
    kept = [at for at in range(len(titles)) if at not in {indicator, *values, *qualifiers}]
    labels = [at for at in kept if names[at] and names[at] not in (*MEASURES, IGNORE)]
    measures = [at for at in kept if names[at] in MEASURES]
    findings.guess(
        f"each row's {quoted(titles[values[0]])} was read as a number of what its "
        f"{quoted(titles[indicator])} says."
    )

    # A row that contradicts those of its place and period starts a new row, to be checked later.
    made: list[tuple[list[Any], dict[str, Any], dict[str | None, tuple[int, str | None]]]] = []
    by_label: dict[tuple[Any, ...], int] = {}
    spellings: dict[str, str] = {}
    nameless: dict[bool, list[int]] = defaultdict(list)
    above: list[Any] = []
    for number, row in table.body():
        cells = _with_labels(list(row), above, labels)
        at = next((at for at in values if cells[at] != ""), values[0])
        words = [title_of(cells[each]) for each in qualifiers]
        words = [word for word in words if header_key(word) not in _NO_QUALIFIER]
        if not (title := title_of(cells[indicator])):
            nameless[cells[at] != ""].append(number)
            continue
        element, title = title, " ".join([title, *words])
        if words and table.reader.is_mapped(element) and _only_strata(words):
            table.reader.inherit({title: element})
        title = spellings.setdefault(header_key(title), title)
        above, label = cells, tuple(cells[each] for each in labels)
        shared, own, sources = made[by_label[label]] if label in by_label else ([], {}, {})
        if (
            not shared
            or title in own
            or any("" != cells[each] != shared[each] != "" for each in measures)
        ):
            by_label[label] = len(made)
            # A blank name stays blank, to be checked later, since the row may be a total.
            first = [
                cells[i] if name in ("year", "month") else row[i] for i, name in enumerate(names)
            ]
            made.append((first, {}, {None: (number, None)}))
            shared, own, sources = made[-1]
        for each in measures:
            if cells[each] != "":
                shared[each], sources[titles[each]] = cells[each], (number, titles[each])
        own[title], sources[title] = cells[at], (number, titles[at])
    findings.guess("skipped, as notes.", nameless[False])
    findings.warn(message("unread.unnamed_indicator"), nameless[True])
    new = list(spellings.values())
    rows: list[Made] = [
        ([*(shared[at] for at in kept), *(own.get(title, "") for title in new)], sources)
        for shared, own, sources in made
    ]
    return table.rebuilt([*(titles[at] for at in kept), *new], rows)


def _only_strata(words: list[str]) -> bool:
    rest, stratum = split_stratum(" ".join(words))
    return stratum is not None and not header_key(rest)


def _with_labels(cells: list[Any], above: list[Any], labels: list[int]) -> list[Any]:
    """Return a row's cells with its leading blank labels filled in from the row `above`.

    A pivot table writes each such label only once.
    """
    for at in labels if above else ():
        if cells[at] != "":
            break
        cells[at] = above[at]
    return cells


def _matching(patterns: tuple[str, ...], keys: list[str]) -> list[int]:
    return [at for form in patterns for at, key in enumerate(keys) if re.fullmatch(form, key)]

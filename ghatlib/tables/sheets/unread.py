"""Telling the user of what looks like data and was not read."""

import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from ghatlib.stored import stored
from ghatlib.tables.sheets.findings import Findings, listing, quoted
from ghatlib.tables.sheets.grid import Row
from ghatlib.tables.sheets.names import fold
from ghatlib.tables.sheets.vocabulary import header_key, is_number

NOT_READ = "was not read"
"""In every such warning, none of which quotes a count."""

# Numbers that are plainly something else: labels, dates, positions, rates and exports' bookkeeping.
_NO_COUNTS = re.compile(
    r"%|\b(?:u?id|p?code|km2?|taux|rate|ratio|percent(?:age)?|pourcentage|proportion|prevalence"
    r"|incidence|coverage|couverture|superficie|altitude|dates?|tel|telephone|phone"
    r"|identifiant|globules|wbc|lcr|csf|poids|weight)\b"
)
_BOOKKEEPING = re.compile(
    r"n|no|num|numero|ndordre|index|rang|rank|row|unnamed\d+|\d|[xyz]|ages?(?:ans|years)?|jour|day"
    r"|lat(?:itude)?|lon(?:g|gitude)?|(?:start|end)?(?:year|annee)(?:display|url)?|timedim.*"
    r"|(?:period|organisationunit|orgunit|data|object|factvaluetranslation)(?:id|code|name)"
    r"|(?:numerat|denominat|fact|multipli|multiplicat|divis)(?:or|er|eur)|level|niveau"
    r"|(?:factvaluenumeric)?(?:low|high)|stderr|stddev|spatialdim.*|dimgeo.*"
)


def unread_warnings(warnings: Iterable[str]) -> list[str]:
    """Those of a table's warnings that name something left out of it."""
    return [warning for warning in warnings if NOT_READ in warning]


def report_columns(
    unused: dict[int, str], body: Sequence[Row], absent: Collection[str], findings: Findings
) -> None:
    """Name the columns left out, and warn of those that hold numbers or nearly name one of ours."""
    if titles := [title for title in unused.values() if title]:
        findings.left_out += titles
        findings.guess(f"left out the columns {listing(map(quoted, titles))}.")
    ours = {header_key(name): name for name in absent}
    for at, title in unused.items():
        key = header_key(title)
        if near := get_close_matches(key, ours, n=1, cutoff=0.8):
            hint = stored("Did you mean '{column}'?", column=ours[near[0]])
        elif any(word in key for word in ("activ", "actif", "passi", "screen", "examin")) or (
            _may_be_counts(title, at)
            and mostly_numbers(row[at] for _, row in body if at < len(row))
        ):
            hint = stored(
                'If it holds counts, map it in the settings under [columns]; if not, to "ignore".'
            )
        else:
            continue
        if title:
            findings.warn(
                stored(
                    "column {name} was not understood, so was not read. {phrase}",
                    name=quoted(title),
                    phrase=hint,
                )
            )
        else:
            findings.warn(
                stored(
                    "column {count} has numbers but no header, so was not read. Head it.",
                    count=at + 1,
                )
            )


def mostly_numbers(cells: Iterable[Any]) -> bool:
    """Whether there are numbers, in at least half of the different cells that hold something."""
    filled = {cell for cell in cells if cell != ""}
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _may_be_counts(title: str, at: int) -> bool:
    if not header_key(title):
        return at > 0 and "%" not in title  # the first holds the row numbers of R or pandas
    words = fold(title).replace("_", " ")
    return not _NO_COUNTS.search(words) and not _BOOKKEEPING.fullmatch(header_key(title))

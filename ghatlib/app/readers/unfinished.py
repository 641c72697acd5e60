"""Find the years that have not ended, and set them aside to be shown but not fitted."""

from collections import defaultdict
from datetime import date, timedelta

import pandas as pd

from ghatlib.app.readers.identity import Place
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.zone import CASES, COLUMNS, EFFORT


def find_unfinished(
    table: pd.DataFrame, places: list[Place], as_of: date | None, over: bool, findings: Findings
) -> pd.Series:
    """Return whether each row is of an unfinished year, and warn of those that are.

    A year is unfinished if it had not ended on ``as_of``, where ``over`` says whether that day
    itself has ended. It is also unfinished if the column `unfinished` gives a reason, and it
    follows the zone's last finished year. A row that was added for missing zeros takes its reason
    from the other rows of its year.
    """
    years, counted = table["year"], table[list(COLUMNS[1:])].notna().any(axis=1)
    why = table["unfinished"].mask(table["unfinished"] == "")
    why = why.where(table["unfinished"].notna(), why.groupby(years).transform("first"))
    flagged = why.notna() & counted
    finished = years.where(counted & ~flagged).groupby(table["place"]).transform("max")
    found = flagged & (years > finished)
    if as_of:
        # Counts for many years to come, with no case at all or with cases then, are a what-if.
        ahead, cases = counted & (years > as_of.year), table[list(CASES)].any(axis=1)
        n = pd.DataFrame({"ahead": ahead, "cases": cases, "both": ahead & cases})
        n = n.groupby(table["place"]).transform("sum")
        imagined = ((n["ahead"] > 1) & (n["cases"] == 0) | (n["both"] > 1)) & (not over)
        found |= counted & (years >= (as_of + timedelta(over)).year) & ~imagined
        findings.warn(message("year_to_come"), table.index[ahead], "year")
    for row in table.index[flagged & ~found]:
        phrase = message("year_has", year=years[row], phrase=why[row])
        name = quoted(places[table.at[row, "place"]].name)
        findings.warn(message("part_year", phrase=phrase, names=name), [row])
    zones = defaultdict(list)
    for place, year, phrase in zip(table["place"][found], years[found], why[found], strict=True):
        phrase = phrase if isinstance(phrase, str) else message("not_ended_on", day=str(as_of))
        zones[year, phrase].append(quoted(places[place].name))
    for (year, phrase), names in sorted(zones.items()):
        said = message("unfinished_year", year=year, names=listing(names), phrase=phrase)
        findings.warn(said)
    return found


def set_aside(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return a zone's table without its unfinished years, and those years' rows or None."""
    unfinished = rows["unfinished"].to_numpy(bool)
    has_effort = rows[list(EFFORT)].notna().to_numpy().any()
    rows = rows[[*COLUMNS, *(EFFORT if has_effort else ())]].copy()
    if not unfinished.any():
        return rows, None
    table = rows[~unfinished]
    if table["population"].isna().all():  # so the unfinished year's is needed
        table = table.combine_first(rows[["population"]])[rows.columns]
    return table.copy(), rows[unfinished].copy()

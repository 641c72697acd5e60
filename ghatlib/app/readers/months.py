"""Add up days, weeks, months and quarters to years."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from ghatlib.app.readers.identity import Place
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.periods import MONTHS, WEEKS, Period
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.zone import ACTIVE, COLUMNS, EFFORT, PASSIVE

_COLUMNS = [*COLUMNS, *EFFORT]
_KINDS = {
    kind: [_COLUMNS.index(name) for name in names]
    for kind, names in (
        *(("screened", ["screened"]), ("active", ACTIVE)),
        *(("passive", PASSIVE), ("cases", ["cases"]), ("passive_tested", ["passive_tested"])),
    )
}
_POPULATION, _COMPLETENESS = map(_COLUMNS.index, ("population", "completeness"))
_NO_CASES = ("screened", "passive_tested")


def add_up_years(
    table: pd.DataFrame, places: list[Place], findings: Findings, without_zeros: bool = False
) -> pd.DataFrame:
    """Return the table with periods shorter than a year added up for each zone and year.

    If a zone's last year stops early, the column `unfinished` gets words that say so.

    `without_zeros` means that the table leaves out zeros, as DHIS2 does. A year then counts as
    incomplete only if the whole table starts or stops within it. Other gaps are marked in the
    column `gappy`, unless the column `unseen` says that their counts were not observed.
    """
    short = np.array([period is not None and not period.whole for period in table["period"]])
    if not short.any():
        return table
    values, periods = table[_COLUMNS].to_numpy(copy=True), table["period"].tolist()
    by_kind = {kind: values[:, at] for kind, at in _KINDS.items()}
    rows, keep = table.index.tolist(), np.ones(len(table), dtype=bool)
    gappy, unseen = np.zeros(len(table), dtype=bool), table["unseen"].to_numpy()
    ends = _ends([periods[at] for at in np.flatnonzero(short)])
    unfinished = table["unfinished"].to_numpy(object, copy=True)
    has_counts = table[list(COLUMNS[1:])].notna().any(axis=1).to_numpy()
    last_years = table["year"][has_counts].groupby(table["place"]).max().to_dict()
    incomplete: dict[str, list[str]] = defaultdict(list)
    patchy: dict[str, list[int]] = defaultdict(list)
    for (place, year), group in table.groupby(["place", "year"]).indices.items():
        if not short[group].any():
            continue
        group = sorted(
            group, key=lambda at: (periods[at].last - periods[at].first) / periods[at].of
        )
        used = {kind: _disjoint(group, own, periods) for kind, own in by_kind.items()}
        clashes = [pair for _, found in used.values() for pair in found]
        kinds = {kind: found for kind, (found, _) in used.items() if found}
        split = kinds.get("active", []) + kinds.get("passive", [])
        clashes += [
            (a, b)
            for a in kinds.get("cases", ())
            for b in split
            if _span(periods[a]) & _span(periods[b])
        ]
        for at, other in dict(clashes).items():
            findings.problem(
                f"{quoted(places[place].name)} has some of {year:.0f} twice, here and in "
                f"{findings.row_name(rows[other], rows[at])}. Keep only one.",
                rows[at],
                "year",
            )
        counted = {at for found in kinds.values() for at in found if has_counts[at]}
        gap, first = shortfall([periods[at] for at in counted]), min(group)
        if without_zeros:
            own, gap = gap, ends.get(year, "") * bool(gap or not counted)
            gappy[first] = bool(own) and own != gap
        stops = year == max(ends) or not without_zeros
        stops &= all(periods[at].last < periods[at].of for at in counted)
        if gap and stops and year >= last_years.get(place, year):
            unfinished[first] = gap
        elif gap:
            phrase, name = message("year_has", year=year, phrase=gap), quoted(places[place].name)
            incomplete[phrase].append(name)
            findings.mark(message("part_year", phrase=phrase, names=name), [rows[group[0]]])
        for kind, found in kinds.items():
            known = found + (
                split if kind == "cases" else kinds.get("cases", []) * (kind not in _NO_CASES)
            )
            blank = counted.difference(known) if shortfall([periods[k] for k in known]) else ()
            patchy[kind] += [rows[at] for at in blank if unseen[at] or not without_zeros]
            gappy[first] |= without_zeros and kind not in _NO_CASES and not unseen[[*blank]].all()
        values[first] = _year(values, group, kinds)
        keep[[at for at in group if at != first]] = False

    if without_zeros:  # a year with no counts has zeros left out only as far as the export goes
        unfinished[(table["year"] == max(ends)).to_numpy() & ~short & ~has_counts] = ends[max(ends)]

    findings.guess("parts of a year were added up, and their populations averaged.")
    for text, names in sorted(incomplete.items()):
        findings.warn(message("part_year", phrase=text, names=listing(names)))
    for kind, found in patchy.items():
        findings.warn(message("patchy_year", column=kind), found)
    table = table.assign(gappy=gappy, unfinished=pd.Series(unfinished, table.index, object))
    table[_COLUMNS] = values
    return table[keep]


def _ends(periods: list[Period]) -> dict[int, str]:
    """Return the `shortfall` of the first and last years of these periods, by year.

    Nothing is taken to be missing between the earliest period and the latest.
    """
    first = min(periods, key=lambda each: (each.year, (each.first - 1) / each.of))
    last = max(periods, key=lambda each: (each.year, each.last / each.of))
    spans = {first.year: first._replace(last=first.of), last.year: last._replace(first=1)}
    if first.year == last.year:
        spans[last.year] = last._replace(first=(first.first - 1) * last.of // first.of + 1)
    return {year: shortfall([span]) for year, span in spans.items()}


def shortfall(periods: Sequence[Period]) -> str:
    """Return words like 'only 5 of its 12 months', or '' if no part of the year is missing."""
    if not periods or any(period.whole for period in periods):
        return ""
    of = max(period.of for period in periods)
    covered = {
        unit
        for period in periods
        for unit in range((period.first - 1) * of // period.of, period.last * of // period.of)
    }
    if len(covered) >= of:
        return ""
    if of == MONTHS:
        return message("some_months", count=len(covered), total=of)
    if of == WEEKS:
        return message("some_weeks", count=len(covered), total=of)
    return message("some_days", count=len(covered), total=of)


@lru_cache(maxsize=8192)
def _span(period: Period) -> int:
    """Return a period as a bit mask, in which periods of a year overlap if they share a bit.

    The year is cut into equal parts, so that a month and a week are each a whole number of them.
    """
    parts, last = MONTHS * WEEKS, period.last + period.whole  # a year may have a 53rd week
    return (1 << parts * last // period.of) - (1 << parts * (period.first - 1) // period.of)


def _disjoint(
    group: Iterable[int], values: np.ndarray, periods: Sequence[Period]
) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the rows to add up, and the pairs of rows that overlap and so conflict.

    `group` must list the shortest periods first. A longer row that equals the sum of those it
    overlaps is a subtotal, and is skipped.
    """
    used: list[int] = []
    clashes, covered = [], 0
    for at in group:
        if math.isnan(values[at, 0]):
            continue
        if not (span := _span(periods[at])) & covered:
            used.append(at)
            covered |= span
            continue
        within = [other for other in used if span & _span(periods[other])]
        if periods[within[0]] == periods[at] or (values[within].sum(axis=0) != values[at]).any():
            clashes.append((at, within[0]))
    return used, clashes


def _year(values: np.ndarray, group: list[int], kinds: dict[str, list[int]]) -> np.ndarray:
    year = np.full(len(_COLUMNS), np.nan)
    for column, places in ((_POPULATION, 0), (_COMPLETENESS, 12)):
        given = values[group, column]
        if len(given := given[~np.isnan(given)]):
            year[column] = np.round(given.mean(), places)
    for kind, found in kinds.items():
        year[_KINDS[kind]] = values[found][:, _KINDS[kind]].sum(axis=0)
    return as_total(year)


def as_total(year: np.ndarray) -> np.ndarray:
    """Return a year's counts with all cases moved to the total, if some are only a total.

    The split into active and passive cases is then unknown. The array is changed in place.
    """
    if not np.isnan(year[_KINDS["cases"]]).all():
        split = _KINDS["active"] + _KINDS["passive"]
        year[_KINDS["cases"]] += np.nansum(year[split])
        year[split] = np.nan
    return year

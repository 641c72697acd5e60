"""Adding up weeks, months and quarters to years."""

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
from ghatlib.zones.zone import ACTIVE, COLUMNS, PASSIVE

_KINDS = {
    kind: [COLUMNS.index(name) for name in names]
    for kind, names in (
        *(("screened", ["screened"]), ("active", ACTIVE)),
        *(("passive", PASSIVE), ("cases", ["cases"])),
    )
}
_POPULATION = COLUMNS.index("population")


def add_up_years(table: pd.DataFrame, places: list[Place], findings: Findings) -> pd.DataFrame:
    """One row for each `place` and `year` that has a `period` shorter than a year."""
    short = np.array([period is not None and not period.whole for period in table["period"]])
    if not short.any():
        return table
    values, periods = table[list(COLUMNS)].to_numpy(copy=True), table["period"].tolist()
    by_kind = {kind: values[:, at] for kind, at in _KINDS.items()}
    rows, keep = table.index.tolist(), np.ones(len(table), dtype=bool)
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
        counted = {at for found in kinds.values() for at in found}
        if gap := shortfall([periods[at] for at in counted]):
            phrase, name = message("year_has", year=year, phrase=gap), quoted(places[place].name)
            incomplete[phrase].append(name)
            findings.mark(message("part_year", phrase=phrase, names=name), [rows[group[0]]])
        for kind, found in kinds.items():
            known = found + (
                split if kind == "cases" else kinds.get("cases", []) * (kind != "screened")
            )
            patchy[kind] += [
                rows[at]
                for at in counted.difference(known)
                if shortfall([periods[k] for k in known])
            ]
        first = min(group)
        values[first] = _year(values, group, kinds)
        keep[[at for at in group if at != first]] = False

    findings.guess("parts of a year were added up, and their populations averaged.")
    for text, names in sorted(incomplete.items()):
        findings.warn(
            message(
                "part_year",
                phrase=text,
                names=listing(names),
            )
        )
    for kind, found in patchy.items():
        findings.warn(
            message(
                "patchy_year",
                column=kind,
            ),
            found,
        )
    table = table.copy()
    table[list(COLUMNS)] = values
    return table[keep]


def shortfall(periods: Sequence[Period]) -> str:
    """Words like 'only 5 of its 12 months', if these periods leave out some of a year."""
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
    return message("some_weeks", count=len(covered), total=of)


@lru_cache(maxsize=8192)
def _span(period: Period) -> int:
    """A bit for each of a year's equal parts, of which months and weeks both have whole numbers."""
    parts = MONTHS * WEEKS // period.of
    last = period.last + period.whole  # a year may have a 53rd week
    return (1 << parts * last) - (1 << parts * (period.first - 1))


def _disjoint(
    group: Iterable[int], values: np.ndarray, periods: Sequence[Period]
) -> tuple[list[int], list[tuple[int, int]]]:
    """The rows to add, shortest first, and the pairs that overlap without one being a subtotal."""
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
    year = np.full(len(COLUMNS), np.nan)
    people = values[group, _POPULATION]
    if len(people := people[~np.isnan(people)]):
        year[_POPULATION] = np.round(people.mean())
    for kind, found in kinds.items():
        year[_KINDS[kind]] = values[found][:, _KINDS[kind]].sum(axis=0)
    if "cases" in kinds:  # then the total is all that is known of the year
        split = _KINDS["active"] + _KINDS["passive"]
        year[_KINDS["cases"]] += np.nansum(year[split])
        year[split] = np.nan
    return year

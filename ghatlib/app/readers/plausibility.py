"""Warn of numbers that are implausible, whatever layout they came in."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.findings import Findings, if_checked
from ghatlib.app.readers.subtotals import evidence
from ghatlib.messages.message import Message, joined, listing, message, quoted
from ghatlib.zones.names import name_key
from ghatlib.zones.zone import ACTIVE, PASSIVE

_CASES = ("active", "passive", "cases")
_SERIES = ("screened", "passive_tested", *_CASES)
_ODDS_OVER_YEARS, _ODDS_WITHIN_YEARS = 100, 500  # against counts falling in order by chance
_COPIED_DIGITS = 5.5  # of `evidence`
_STEP, _GROWTH = 1.25, 1.05  # a population's largest plausible jump, and yearly growth
_FAR = 4  # a year is an outlier if it is this many times the next in size
_MOST_CASES, _MOST_POSITIVE, _FEW = 0.05, 0.2, 5  # of the people, and of those screened
_SHOWN = 8  # warnings of each kind. The zones' own pages have the rest

_Columns = dict[str, np.ndarray]


class _Doubt(NamedTuple):
    what: Message
    at: np.ndarray | list  # positions among the zone's rows
    columns: Collection[str]


def check_numbers(
    table: pd.DataFrame,
    given: pd.DataFrame,
    labels: list[str],
    checked: Collection[str],
    findings: Findings,
) -> None:
    """Warn of what is unlikely in the yearly ``table``, or in the rows as they were ``given``."""
    settled, said = set(map(name_key, checked)), defaultdict(list)
    for rows, checks in ((table, (_of_series, _of_years)), (given, (_of_rows,))):
        columns = _columns(rows)
        for place, at in rows.groupby("place").indices.items():
            own, name = {k: v[at] for k, v in columns.items()}, labels[place]
            for doubt in (each for check in checks for each in check(own, quoted(name))):
                year = doubt.what.values.get("year")
                key = f"{name} {year:.0f}" if year else name
                if name_key(key) in settled or (year and f"{year:.0f}" in settled):
                    continue
                text, marked = joined([doubt.what, if_checked(key)]), rows.index[at[doubt.at]]
                for column in doubt.columns:
                    findings.mark(text, marked, not year, column)
                said[doubt.what.id].append((text, marked, [*doubt.columns], name))
    for found in said.values():
        for text, marked, named, _ in found[:_SHOWN]:
            findings.warnings.append(findings.placed(text, marked, *named))
        if more := dict.fromkeys(quoted(name) for *_, name in found[_SHOWN:]):
            findings.warn(message("more_like_it", count=len(found) - _SHOWN, names=listing(more)))


def _columns(rows: pd.DataFrame) -> _Columns:
    kinds = {"active": ACTIVE, "passive": PASSIVE}
    totals = {kind: rows[list(parts)].sum(axis=1, min_count=1) for kind, parts in kinds.items()}
    found = rows.assign(**totals).filter(["year", "population", "period", "id", *_SERIES])
    return {str(name): column.to_numpy() for name, column in found.items()}


def _odds(counts: np.ndarray) -> float:
    """Return the number of distinct orders of these counts, or 0 if they ever fall.

    That is roughly the odds against their never falling by chance. It is capped at a billion.
    """
    counts = counts[~np.isnan(counts)]
    if (counts[1:] < counts[:-1]).any():
        return 0
    orders = math.factorial(len(counts)) // math.prod(map(math.factorial, Counter(counts).values()))
    return min(orders, 10**9)


def _of_series(own: _Columns, zone: str) -> Iterator[_Doubt]:
    odds, screened = {}, own["screened"]
    for name in _SERIES:
        counts = np.trim_zeros(own[name][~np.isnan(own[name])], "f")
        # Steady work grows with the population, but far more slowly than its running total.
        if len({*counts}) > 2 and (name in _CASES or counts[-1] > 0.6 * len(counts) * counts[0]):
            odds[name] = _odds(counts)
    rising = {name: each for name, each in odds.items() if each > 1}
    if math.prod(rising.values()) >= _ODDS_OVER_YEARS:
        at = np.flatnonzero(np.isfinite([own[name] for name in rising]).any(axis=0))
        yield _Doubt(message("never_falls", name=zone, count=len(at)), at, rising)
    at = np.flatnonzero(screened > 0)
    if len(at) > 2 and screened[at].max() <= 100 and (own["population"] > 5000).any():
        yield _Doubt(message("few_screened", name=zone), at, ["screened"])


def _of_years(own: _Columns, zone: str) -> Iterator[_Doubt]:
    years, counts = own["year"], np.nan_to_num([own[name] for name in _SERIES], nan=-1).T
    screened, rows = own["screened"], [*map(tuple, counts)]
    for at in range(1, len(years)):
        # Cases alone repeat by chance, and the more often for being years apart.
        needed = _COPIED_DIGITS - 1.5 * (screened[at] > 0) + 1.5 * (rows[at] != rows[at - 1])
        names = [name for name in _SERIES if own[name][at] >= 0]
        if rows[at] not in rows[:at] or evidence(counts[at]) < needed:
            twice = screened[at] == screened[at - 1] and (screened == screened[at]).sum() == 2
            names = ["screened"] * bool(twice and evidence(screened[at : at + 1]) >= 4)
        if names:
            yield _Doubt(message("year_copied", name=zone, year=years[at]), [at], names)

    if not len(known := np.flatnonzero(own["population"] > 0)):
        return
    people, gaps = own["population"][known], np.diff(years[known])
    ratios = people[1:] / people[:-1]
    for k in np.flatnonzero((ratios > _STEP * _GROWTH**gaps) | (ratios < 1 / _STEP)):
        old, new, year = people[k], people[k + 1], years[known[k + 1]]
        what = message("population_jumps", name=zone, old=old, new=new, year=year)
        yield _Doubt(what, [known[k + 1]], ["population"])

    for name in ("screened", "passive_tested"):
        order = np.flatnonzero(own[name] > 0)
        order = order[np.argsort(own[name][order])]
        if len(sizes := own[name][order]) > _FEW:
            # Work is often cut short, so a low year is odd only among steady ones.
            low = name == "screened" and _FAR * sizes[0] < sizes[1] > sizes[-1] / 2
            high = next((k for k in (2, 1) if sizes[-k] > _FAR * sizes[-k - 1]), 0)
            for at in [*order[: int(low)], *order[len(order) - high :]]:
                year, count, usual = years[at], own[name][at], np.median(sizes)
                what = message("far_from_the_rest", name=zone, year=year, count=count, usual=usual)
                yield _Doubt(what, [at], [name])

    cases, active = counts[:, -len(_CASES) :].clip(0).sum(axis=1), own["active"]
    crowded = cases > _MOST_CASES * np.interp(years, years[known], people)
    crowded |= (active > _MOST_POSITIVE * own["screened"]) & (active <= own["screened"])
    if len(found := np.flatnonzero(crowded & (cases >= _FEW))):
        names = [name for name in _CASES if (own[name][found] > 0).any()]
        yield _Doubt(message("cases_beyond_people", name=zone, year=years[found[-1]]), found, names)


def _of_rows(own: _Columns, zone: str) -> Iterator[_Doubt]:
    parts = defaultdict(list)
    for at, period in enumerate(own["period"]):
        if period and not period.whole:
            parts[period.year, period.last - period.first, period.of].append(at)
    runs = [sorted(each, key=own["period"].__getitem__) for each in parts.values()]
    odds = {name: math.prod(_odds(own[name][run]) for run in runs) for name in _SERIES}
    rising = {name: each for name, each in odds.items() if each > 1}
    if math.prod(rising.values()) >= _ODDS_WITHIN_YEARS:
        yield _Doubt(message("year_to_date", name=zone), np.concatenate(runs), rising)
    ids = list(dict.fromkeys(each for each in own["id"] if each != ""))
    if ids[1:]:
        firsts = [own["id"].tolist().index(each) for each in ids]
        yield _Doubt(
            message("several_ids", name=zone, names=listing(map(quoted, ids))), firsts, ["id"]
        )

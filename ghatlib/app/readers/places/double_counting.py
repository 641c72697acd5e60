"""Find records that would be counted twice, and sums that would hide a missing count."""

import re
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from ghatlib.app.readers.months import shortfall
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.periods import DAYS
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import says_total
from ghatlib.app.readers.subtotals import SURE, evidence, hints_at_total, means_sum
from ghatlib.messages.message import listing
from ghatlib.zones.names import fold, name_key
from ghatlib.zones.zone import ACTIVE, PASSIVE

_NAMES = ["province", "zone", "territory", "area", "location"]
_SOME = 1.5  # of `evidence`: more than one small count
_COPY = 3.0  # what a blank name needs to be the total of a single record
_REPEATS_SHOWN = 8


def without_totals(records: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Return the records without those whose names or arithmetic show them to be totals."""
    rows = _each(records[_NAMES], name_key).assign(year=records["year"], kind=records["kind"])
    cases = records[[*ACTIVE, *PASSIVE, "cases"]].sum(axis=1, min_count=1)
    numbers = records[["screened"]].assign(cases=cases)
    words = records[_NAMES].join(sheet.cells.filter(["month", "surveillance", "patient"]))
    named = _named_totals(rows, _each(words, says_total), numbers, sheet.findings)

    # A total leaves blank, or fills with a word for the whole, something that its records give.
    vague = _each(records[_NAMES], lambda name: not name or hints_at_total(name)).assign(
        period=[not period or period.whole for period in sheet.periods()], kind=rows["kind"] == ""
    )
    vague["location"] |= _each(records[["location"]], _names_a_zone)["location"]
    worded = _each(words, means_sum).any(axis=1)
    sums, doubts = _sums(rows.drop(named), numbers, vague, worded)
    habitual = _habitual(rows.drop(named), numbers, sums | doubts)
    sums, doubts = sums | habitual, doubts - habitual
    sheet.findings.warn("skipped as totals, being sums of other records.", sums)
    sheet.findings.warn(
        "the sum of the other records of its place and year, and was added to them. Delete it if "
        "it is a total.",
        doubts,
    )
    return records.drop([*named, *sums])


def _each(cells: pd.DataFrame, read: Callable[[str], object]) -> pd.DataFrame:
    return cells.apply(lambda column: column.map({cell: read(str(cell)) for cell in set(column)}))


def _names_a_zone(name: str) -> bool:
    return bool(re.match(r"(?:zs|zone de sante|health zone)\b", fold(name)))


def _named_totals(
    rows: pd.DataFrame, said: pd.DataFrame, numbers: pd.DataFrame, findings: Findings
) -> list[int]:
    """Return the rows that say 'Total', except any that is its zone's only record of a year."""
    is_total = said.any(axis=1)
    scopes = rows.mask(said.reindex(columns=rows.columns, fill_value=False), "")[is_total]
    others, found, unequal = rows[~is_total], [], []
    for pattern, group in scopes.groupby([scopes[name] != "" for name in scopes]):
        keys = [name for name, given in zip(scopes, pattern, strict=True) if given]
        sums = numbers.loc[others.index].groupby([others[key] for key in keys]).sum()
        added = group[keys].join(sums, on=keys)[list(numbers)]
        covered = added.notna().any(axis=1) | (group["zone"] == "")
        found += list(group.index[covered])
        unequal += list(
            group.index[covered & (numbers.loc[group.index] > added.fillna(0)).any(axis=1)]
        )
        smaller = (numbers.loc[group.index] < added).any(axis=1) & (group["zone"] != "")
        unequal += list(group.index[smaller])
    findings.guess("skipped, as totals.", found)
    findings.warn(
        "skipped as a total, but is not the sum of its records. Check that none is missing.",
        set(unequal),
    )
    return found


def _sums(
    rows: pd.DataFrame, numbers: pd.DataFrame, vague: pd.DataFrame, worded: pd.Series
) -> tuple[set[int], set[int]]:
    """Return the rows that are surely totals, and the rows that may be.

    Both kinds equal the sum of the other records of their place and year.
    """
    totals: set[int] = set()
    doubts: set[int] = set()
    for depth, by_kind in product(range(len(_NAMES), 0, -1), (True, False)):
        live = rows.drop(list(totals))
        group = live.groupby([*_NAMES[:depth], "year", *["kind"] * by_kind], sort=False).ngroup()
        finer = vague.loc[live.index, [*_NAMES[depth:], "period", *["kind"] * (not by_kind)]]
        suspect = (finer & (finer.groupby(group).transform("mean") <= 0.5)).any(axis=1)
        suspect |= worded[live.index]
        strengths, addends = _balance(numbers.loc[live.index], group, suspect)
        for row, strength in strengths.items():
            if addends[row] > 1:
                sure, doubtful = (_SOME, 0.0) if suspect[row] else (SURE, _SOME)
            else:
                sure, doubtful = (_COPY, _SOME) if suspect[row] else (np.inf, np.inf)
            if suspect[row] and totals:  # the file is known to have such rows
                sure = _SOME
            if worded[row] or strength >= sure:
                totals.add(row)
            elif strength >= doubtful:
                doubts.add(row)
    return totals, doubts - totals


def _habitual(rows: pd.DataFrame, numbers: pd.DataFrame, balanced: set[int]) -> set[int]:
    """Return the rows of any name that equals the sum of other records wherever it appears.

    That is no coincidence if the rows together give enough `evidence`.
    """
    names = rows["location"].where(rows["location"] != "", rows["area"])
    names = names[names.isin(set(names[list(balanced)]) - {""})]
    return {
        row
        for own in names.groupby(names).groups.values()
        if balanced.issuperset(own) and evidence(numbers.loc[own].to_numpy().ravel()) >= SURE
        for row in own
    }


def _balance(
    own: pd.DataFrame, group: pd.Series, suspect: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Return the `evidence` of each row that equals the sum of the rest of its group.

    A second series gives the number of rows that each adds up.
    """
    filled, counted = own.fillna(0), (own > 0).any(axis=1)
    balanced, addends = pd.Series(False, own.index), pd.Series(0, own.index)
    for among in (counted, counted & ~suspect):
        rest = filled.mul(among, axis=0)
        rest = rest.groupby(group).transform("sum") - rest
        equal = ((rest == own) | own.isna()).all(axis=1) & counted
        addends = addends.mask(equal, among.groupby(group).transform("sum") - among)
        balanced |= equal
    found = filled[balanced]
    return pd.Series([evidence(row) for row in found.to_numpy()], found.index, dtype=float), addends


def warn_of_repeats(sheet: Sheet, rows: pd.Index) -> None:
    """Warn of records that repeat an earlier one in every column that was read."""
    cells, findings = sheet.cells.loc[rows].drop(columns="sheet", errors="ignore"), sheet.findings
    first = (
        cells.index.to_series()
        .groupby([cells[name] for name in cells], sort=False)
        .transform("min")
    )
    repeats = first[first != first.index]
    for row, earlier in repeats.head(_REPEATS_SHOWN).items():
        findings.warn(
            f"repeats {findings.row_name(earlier, row)} exactly, and both were added. Delete one "
            "if it is a copy.",
            [row],
        )
    findings.warn("also repeat earlier rows, and were added.", repeats.index[_REPEATS_SHOWN:])


def warn_of_short_years(sheet: Sheet) -> None:
    """Warn of years for which the whole file covers only some months or weeks."""
    periods = {period for period in sheet.periods() if period and period.of != DAYS}
    years = sorted({period.year for period in periods})
    gaps = {year: shortfall([p for p in periods if p.year == year]) for year in years}
    if short := [f"{year} has {gap}" for year, gap in gaps.items() if gap]:
        sheet.findings.warn(f"{listing(short)}. Each counts as a whole year.")


def warn_of_gaps(matched: pd.DataFrame, findings: Findings) -> None:
    """Warn of records with an unobserved count, in a zone and year where others give theirs."""
    groups = [matched["number"], matched["year"]]
    cases = matched[[*ACTIVE, *PASSIVE, "cases"]].notna().any(axis=1)
    counted = {
        "active": matched[ACTIVE[0]].notna() | matched["cases"].notna(),
        "passive": matched[PASSIVE[0]].notna() | matched["cases"].notna(),
        "cases": cases,
    }
    hidden = np.logical_or.reduce(
        [
            matched[f"{kind}_unseen"] & known.groupby(groups).transform("any")
            for kind, known in counted.items()
        ]
    )
    findings.warn(
        "its cases were not observed, but those of other records of its zone and year were added "
        "up, with anyone screened here. That sum of cases may be too low.",
        matched.index[hidden],
    )
    unknown = matched["screened"].isna() & (
        matched["screened_unseen"] | (matched[list(ACTIVE)].sum(axis=1) > 0)
    )
    findings.warn(
        "its number screened is not known, but its cases were added to those of other screenings "
        "in its zone and year. That sum of people screened may be too low.",
        matched.index[unknown & matched["screened"].notna().groupby(groups).transform("any")],
    )

"""Check across a zone's rows for values that are impossible or missing."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ghatlib.app.readers.identity import Place
from ghatlib.app.readers.sheets.cells import is_missing
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.periods import is_unclear, period_of
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.limits import MAX_COVERAGE
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import name_key
from ghatlib.zones.zone import ACTIVE, PASSIVE

_SUSPECT_GAP = 15
_SUSPECT_CODE = 4
_CODES = (99, 888, 998, 999, 8888, 9998, 9999, 99999, 999999)


def check_zones(table: pd.DataFrame, places: list[Place], findings: Findings) -> None:
    """Report problems and warnings about the zones' years, populations, counts and names.

    `table` must be indexed by row number, and sorted by `place` (a position among `places`) and
    `year`.
    """
    findings.warn(
        message("gap_in_years", count=_SUSPECT_GAP),
        table.index[table.groupby("place")["year"].diff() > _SUSPECT_GAP],
        "year",
    )
    _check_populations(table, places, findings)
    _check_screening(table, findings)
    _check_effort(table, findings)
    _check_places(table, places, findings)


def check_codes(counts: pd.DataFrame, groups: pd.Series, findings: Findings) -> None:
    """Warn of likely missing-value codes, like 999, far from the rest of their column and group."""
    for name, column in counts.drop(columns="population", errors="ignore").items():
        if not (coded := column.isin(_CODES)).any():
            continue
        others = column.mask(coded)
        least, most = (
            others.groupby(groups).transform(end).fillna(others.agg(end)) for end in ("min", "max")
        )
        far = (column > _SUSPECT_CODE * most) | (_SUSPECT_CODE * column < least)
        for code in column[coded & far].unique():
            findings.warn(
                message("code_for_missing", code=code),
                column.index[far & (column == code)],
                str(name),
            )


def check_repeats(table: pd.DataFrame, places: list[Place], findings: Findings) -> None:
    """Report a problem wherever a zone has two rows for one year."""
    dated = table.dropna(subset="year")
    rows = dated.index.to_series()
    first = rows.groupby([dated["place"], dated["year"]]).transform("min")
    repeated = dated.assign(first=first)[first != rows]
    for row, place, year, earlier in repeated[["place", "year", "first"]].itertuples():
        findings.problem(
            f"{quoted(places[place].name)} has {year:.0f} twice, here and in "
            f"{findings.row_name(int(earlier), row)}. Keep one row for each zone and year.",
            row,
            "year",
        )


def check_periods(sheet: Sheet, refuse: bool = True) -> None:
    """Report periods that may be only part of a year, but would be read as all of it.

    An unreadable month is a problem if `refuse` is true, and otherwise a warning.
    """
    cells, findings = sheet.cells, sheet.findings
    if "month" in cells:
        pairs = list(zip(cells["month"], sheet.periods(), strict=True))
        unclear = {
            (cell, period)
            for cell, period in set(pairs)
            if period
            and not is_missing(cell)
            and is_unclear(cell, period, findings.headers.get("month", ""))
        }
        rows = cells.index[[pair in unclear for pair in pairs]]
        if not refuse:
            findings.warn(message("unclear_period"), rows, "month")
        for row in rows if refuse else ():
            findings.problem(
                f"{quoted(cells.at[row, 'month'])} is not a part of its year that can be read. "
                "Write it like 'Jan-Jun', 'T1-T2' or 'S1', or leave it blank for a whole year.",
                row,
                "month",
            )
    if refuse and "year" in cells:
        periods = {cell: period for cell in set(cells["year"]) if (period := period_of(cell))}
        last = max((period.year for period in periods.values()), default=0)
        usual = {period.date or (12, 31) for period in periods.values() if period.year < last}
        if usual <= {(12, 31)}:
            early = [k for k, v in periods.items() if v.date not in (None, (1, 1), (12, 31))]
            dated = cells["year"].isin(early)
            whole = np.array([bool(k and k.whole) for k in sheet.periods()]) if early else False
            findings.warn(message("date_within_year"), cells.index[dated & whole], "year")


def _check_populations(table: pd.DataFrame, places: list[Place], findings: Findings) -> None:
    given = table["population"].groupby(table["place"])
    lacking = table.loc[given.transform("count") == 0, "place"].drop_duplicates()
    for row, place in lacking.items() if "population" in findings.headers else ():
        findings.problem(
            f"{quoted(places[place].name)} has no population. Give one for at least one year.",
            row,
            "population",
        )
    people = np.fmax(given.ffill(), given.bfill())
    cases = table[[*ACTIVE, *PASSIVE, "cases"]]
    total = cases.sum(axis=1)
    for row in table.index[total > people]:
        largest = str(cases.loc[row].idxmax())
        findings.problem(
            f"there are more cases ({total[row]:.0f}) than people ({people[row]:.0f}). "
            "Correct the cases or the population.",
            row,
            next(
                name
                for name in (largest, largest.partition("_")[0], "cases", "population")
                if name in findings.headers
            ),
        )
    coverage = table["screened"].replace(np.inf, np.nan) / people
    for row in table.index[(coverage > MAX_COVERAGE) & (total <= people)]:
        findings.problem(
            f"is past the limit of {MAX_COVERAGE} times the population ({people[row]:.0f}). "
            "Correct the number screened or the population.",
            row,
            "screened",
        )
    findings.warn(message("screened_over_population"), table.index[coverage > 1], "screened")


def _check_screening(table: pd.DataFrame, findings: Findings) -> None:
    active, screened = table[list(ACTIVE)].sum(axis=1, min_count=1), table["screened"]
    for suspect, text in (
        (active > screened, message("active_over_screened")),
        ((active > 0) & screened.isna(), message("active_unscreened")),
        ((screened > 0) & active.isna() & table["cases"].isna(), message("active_unobserved")),
    ):
        findings.warn(text, table.index[suspect], "screened")


def _check_effort(table: pd.DataFrame, findings: Findings) -> None:
    """Report passive cases in a year with no tests or no reports, or with too few tests."""
    passive = table[list(PASSIVE)].sum(axis=1) + table["cases"].fillna(0) * (table["screened"] == 0)
    for column, what in (
        ("passive_tested", "nobody was tested"),
        ("completeness", "no report came"),
    ):
        for row in table.index[(passive > 0) & (table[column] == 0)]:
            findings.problem(
                f"there are passive cases, but this says that {what}. Correct it, or write NA if "
                "it is not known.",
                row,
                column,
            )
    few = (table["passive_tested"] > 0) & (passive > table["passive_tested"])
    findings.warn(message("passive_over_tested"), table.index[few], "passive_tested")


def _check_places(table: pd.DataFrame, places: list[Place], findings: Findings) -> None:
    observed = table[[*ACTIVE, *PASSIVE, "cases"]].notna().any(axis=1).groupby(table["place"]).any()
    if empty := [quoted(places[place].name) for place in observed.index[~observed]]:
        findings.warn(message("no_counts", names=listing(empty)))
    homeless = [quoted(place.name) for place in places if place.province is None]
    if 0 < len(homeless) < len(places):
        findings.warn(message("no_province_among_others", names=listing(homeless)))

    # Names one slip apart share a form with at most one letter dropped, so no pairs are compared.
    years: dict[int, set[float]] = defaultdict(set)
    for index, year in zip(table["place"].tolist(), table["year"].tolist(), strict=True):
        years[index].add(year)
    first_with: dict[int, int] = {}
    for index, place in enumerate(places):
        key = name_key(place.name)
        forms = [key[:at] + key[at + 1 :] for at in range(len(key)) if not key[at].isdigit()]
        near = {
            first_with.setdefault(hash((place.province, form)), index) for form in [key, *forms]
        }
        for other in sorted(near - {index}):
            if (
                len(key) > 3
                and key != name_key(places[other].name)
                and years[index].isdisjoint(years[other])
            ):
                first, second = quoted(places[other].name), quoted(place.name)
                findings.warn(text := message("spelt_alike", name=first, other_name=second))
                findings.mark(text, table.index[table["place"].isin([index, other])], whole=True)

"""Match village records to health zones, and add them up to a case table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ghatlib.app.readers.places.boundaries import read_boundaries
from ghatlib.app.readers.places.double_counting import warn_of_gaps
from ghatlib.app.readers.places.gazetteer import Gazetteer
from ghatlib.app.readers.places.locating import STEPS, UNMATCHED, Locator
from ghatlib.app.readers.places.records import (
    CASES,
    PLACE,
    read_localities,
    read_populations,
    read_records,
)
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.spellings import usual_spelling
from ghatlib.messages.message import listing, quoted
from ghatlib.zones.provinces import former_province
from ghatlib.zones.zone import ACTIVE, PASSIVE, as_percentages

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_EMPTY = "empty"
_OUTCOMES = {**STEPS, UNMATCHED: "no step found one zone", _EMPTY: "no cases and nobody screened"}
_RECENT_YEAR, _RECENT_SCREENED = 2012, 10
_GROWTH = 1.03  # a year, as in Crump et al. 2021
_COUNTS = ["screened", *CASES]


@dataclass(frozen=True, eq=False)
class Matching:
    """A matching holds the case table made from village records, and how each was placed.

    Attributes:
        cases: The case table. `population` is blank for zones that were given none.
        steps: The `locations`, `records` and `cases` for each `step`, with its `description`.
            With the last two rows, "unmatched" and "empty", they add up to all the records.
        unmatched: The records that no step placed, each with its `row` and the `reason`.
        guesses: How the reader understood what the files left open.
        warnings: What is allowed but suspect, and what must be added before a fit.
    """

    cases: pd.DataFrame
    steps: pd.DataFrame
    unmatched: pd.DataFrame
    guesses: tuple[str, ...]
    warnings: tuple[str, ...]


def match_records(
    records: str | Path | pd.DataFrame,
    boundaries: "str | Path | GeoDataFrame",
    *,
    second_boundaries: "str | Path | GeoDataFrame | None" = None,
    localities: str | Path | pd.DataFrame | None = None,
    populations: str | Path | pd.DataFrame | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    checked: Collection[str] = (),
) -> Matching:
    """Place village records in health zones, as Crump et al. 2021 did (S1.1), and add them up.

    Args:
        records: A table with a row for each village, year and type of surveillance, or for
            each patient.
        boundaries: The zones of the result: a file, or what `read_boundaries` gives.
        second_boundaries: Another layer of zones, which supplies other spellings.
        localities: Named points: a map file, or a table of `location`, `longitude`, `latitude`.
        populations: A table of `zone`, `year` and `population`, and optionally `province`.
        columns: Our name for each header of the records that is not recognised.
        sheet: The sheet of the records, if several hold a table.
        checked: Words that were flagged, and that the user has found harmless.

    Raises:
        InputError: Listing the problems of the first file that has any.
    """
    outlines = read_boundaries(boundaries)
    table, findings = read_records(records, columns, sheet, checked)
    findings.guesses += outlines.attrs.get("guesses", ())
    locator = Locator(
        outlines,
        None if second_boundaries is None else read_boundaries(second_boundaries),
        None if localities is None else read_localities(localities),
    )
    table = _place(table, locator)
    findings.warn(
        "matched by the zone's name alone, though the boundaries put it in another province.",
        table.index[(table["step"] == "5e") & (table["province"] != "")],
    )
    warn_of_gaps(table[table["number"] >= 0], findings)
    cases = _add_up(table, outlines)
    findings.guess("a zone with no record in a year when others have one had no cases that year.")
    cases.insert(3, "population", np.nan)
    if populations is not None:
        cases["population"] = _populations(
            cases, read_populations(populations, checked), locator.zones, findings
        )
    lacking = cases[cases.groupby("number")["population"].transform("count") == 0]
    if len(lacking):
        findings.warnings.append(
            f"There is no population for {listing(map(quoted, lacking['zone'].unique()))}. Before "
            "fitting, give a table of populations, or write one for each zone in the case table."
        )
    unmatched = table[table["step"] == UNMATCHED].rename_axis("row").reset_index()
    spots = [findings.spot(row) for row in unmatched["row"]]
    unmatched["row"] = np.array([spot.row for spot in spots], dtype=int)
    unmatched["reason"] = [
        reason
        + f" ({spot.source.removeprefix(f'{findings.source}, ')})"
        * (spot.source != findings.source)
        for reason, spot in zip(unmatched["reason"], spots, strict=True)
    ]
    unmatched = unmatched[["row", "reason", *PLACE, "year", *_COUNTS]]
    cases = cases.drop(columns="number" if cases["cases"].notna().any() else ["number", "cases"])
    marks = {"simulated": True} if table["simulated"].any() else {}
    if "completeness" in cases:
        cases["completeness"] = as_percentages(cases["completeness"])
    counts = cases.columns[3:].drop("completeness", errors="ignore")
    return Matching(
        cases.astype(dict.fromkeys(counts, "Int64")).assign(**marks),
        _tally(table).assign(**marks),
        unmatched.astype(dict.fromkeys(_COUNTS, "Int64")).assign(**marks),
        tuple(findings.guesses),
        tuple(findings.warnings),
    )


def _place(table: pd.DataFrame, locator: Locator) -> pd.DataFrame:
    """Return the records with their location's `site` id, `step`, zone `number` and `reason`."""
    table = table.assign(
        site=table.groupby(PLACE, dropna=False, sort=False).ngroup(), total=table[CASES].sum(axis=1)
    )
    recent = table["site"][(table["year"] >= _RECENT_YEAR) & (table["screened"] > _RECENT_SCREENED)]
    locations = table.drop_duplicates("site").set_index("site")[PLACE]
    found = locator.locate(locations.assign(recent=locations.index.isin(recent)))
    table = table.join(found, on="site")
    used = (table["total"] > 0) | (table["screened"] > 0) | (table["passive_tested"] > 0)
    return table.assign(step=table["step"].where(used, _EMPTY))


def _tally(table: pd.DataFrame) -> pd.DataFrame:
    # A location counts as empty only if all of its records are.
    sites = table.sort_values("step", key=lambda step: step == _EMPTY).drop_duplicates("site")
    counts = pd.DataFrame(
        {
            "locations": sites["step"].value_counts(),
            "records": table["step"].value_counts(),
            "cases": table.groupby("step")["total"].sum(),
        }
    )
    counts = counts.reindex(list(_OUTCOMES)).fillna(0).astype(int)
    counts.insert(0, "description", list(_OUTCOMES.values()))
    return counts.rename_axis("step").reset_index()


def _add_up(table: pd.DataFrame, outlines: "GeoDataFrame") -> pd.DataFrame:
    """Return the case table, with a row for each zone that has a record and each year on file."""
    matched = table[table["number"] >= 0]
    matched = matched.assign(province=_provinces(matched, outlines))
    keys = ["number", "province", "year"]
    zones = matched.loc[matched["step"] != _EMPTY, keys[:2]].drop_duplicates()
    rows = zones.merge(table[["year"]].drop_duplicates(), how="cross")
    unseen = ["active_unseen", "passive_unseen", "cases_unseen"]
    cases = rows.join(matched.groupby(keys)[[*_COUNTS, *unseen]].sum(min_count=1), on=keys)

    # Records list only what happened, so silence is 0 in a year when others reported.
    only_total = cases["cases"] > 0
    silent = {
        "active": cases["screened"].isna() & ~only_total & ~(cases["active_unseen"] > 0),
        "passive": ~(cases["passive_unseen"] > 0),
    }
    for kind, group in (("active", ["screened", *ACTIVE]), ("passive", list(PASSIVE))):
        zero = silent[kind] & cases[group].isna().all(axis=1)
        for name in group:
            cases.loc[zero & cases["year"].isin(table["year"][table[name].notna()]), name] = 0
    totalled = cases["year"].isin(table["year"][table["cases"].notna()])
    totalled &= cases["cases"].notna() | ~(cases["cases_unseen"] > 0)
    total = cases[CASES].sum(axis=1)
    cases.loc[only_total, [*ACTIVE, *PASSIVE]] = np.nan
    cases["cases"] = total.where(totalled & cases[[*ACTIVE, *PASSIVE]].isna().all(axis=1))

    by_year = matched.groupby(keys)
    effort = [by_year["passive_tested"].sum(min_count=1), by_year["completeness"].mean()]
    effort = [each for each in effort if each.notna().any()]
    for each in effort:
        cases = cases.join(each, on=keys)

    cases["zone"] = outlines["zone"].to_numpy()[cases["number"]]
    cases = cases.sort_values(["zone", "province", "year"], ignore_index=True)
    return cases[["zone", "province", "year", *_COUNTS, *(each.name for each in effort), "number"]]


def _provinces(matched: pd.DataFrame, outlines: "GeoDataFrame") -> pd.Series:
    """Return each record's province, which is its outline's or, failing that, its own.

    The province keeps zones of the same name apart.
    """
    drawn = pd.Series(outlines["province"].to_numpy()[matched["number"]], index=matched.index)
    typed = matched["province"].map(lambda name: former_province(name) or name)
    usual = typed[(typed != "") & (drawn == "")].groupby(matched["number"]).agg(usual_spelling)
    usual = usual.to_dict()
    typed = typed.where(typed != "", [usual.get(number, "") for number in matched["number"]])
    return drawn.where(drawn != "", typed)


def _populations(
    cases: pd.DataFrame, read: tuple[pd.DataFrame, Findings], zones: Gazetteer, notes: Findings
) -> list[float]:
    """Return the population for each row of the case table, or NaN where there is none."""
    (table, findings), years = read, set(cases["year"])
    given: dict[int, dict[int, float]] = {}
    strangers = []
    for row, population, name, province, year in table.itertuples():
        if len(found := zones.find(name, province)) != 1:
            strangers.append(row)
        elif given.setdefault(found.pop(), {}).setdefault(year, population) != population:
            findings.problem(
                f"{quoted(name)} already has another population for {year}. Keep one.",
                row,
                "population",
            )
    findings.raise_problems()
    findings.warn("not the name of exactly one outline, so left out.", strangers, "zone")
    # A row of its own for a census outside the records would pass for years without screening.
    stranded = [by_year for by_year in given.values() if years and years.isdisjoint(by_year)]
    for by_year in stranded:
        _, year, census = min((abs(one - other), one, other) for one in years for other in by_year)
        by_year[year] = round(by_year[census] * _GROWTH ** (year - census))
    if stranded:
        findings.guess(
            "populations of years without records were carried to the nearest year with them, "
            f"at {_GROWTH - 1:.0%} growth a year."
        )
    notes.absorb(findings)
    keys = zip(cases["number"], cases["year"], strict=True)
    return [given.get(number, {}).get(year, np.nan) for number, year in keys]

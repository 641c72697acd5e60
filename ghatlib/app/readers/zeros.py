"""Restore, or warn of, the zeros that DHIS2 leaves out of its exports."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ghatlib.app.readers.identity import Place
from ghatlib.app.readers.sheets.cells import is_missing
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.headers import ORG_UNIT
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import header_key
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import org_unit
from ghatlib.zones.zone import ACTIVE, EFFORT, PASSIVE

_KINDS = {"active": list(ACTIVE), "passive": list(PASSIVE), "cases": ["cases"]}
_TITLES = re.compile(rf"{ORG_UNIT}|org(?:ani[sz]ation)?unitlevel\d.*|period(?:id|name|code)|pe")


def from_dhis2(sheet: Sheet) -> bool:
    """Return whether a table has DHIS2's headers, or names its zones as DHIS2 does."""
    findings = sheet.findings
    titles = [*findings.headers.values(), *findings.left_out]
    return any(_TITLES.fullmatch(header_key(title)) for title in titles) or any(
        org_unit(str(name)).province for name in set(sheet.cells.get("zone", ()))
    )


def written_kinds(sheet: Sheet) -> pd.DataFrame:
    """Return a table of flags for which kinds of count each row has filled in.

    `says_active` and the like are true if a cell of that kind holds anything, even 'NA'. `unseen`
    is true if the number screened or a count of cases is marked as not observed.
    """
    found = {"unseen": pd.Series(False, sheet.cells.index)}
    for kind in ("screened", *_KINDS, *EFFORT):
        cells = sheet.cells.filter(regex=f"^{kind}(?!_tested)")
        marks = [cell for cell in set(cells.to_numpy().ravel()) if cell != "" and is_missing(cell)]
        found[f"says_{kind}"] = (cells != "").any(axis=1)
        found["unseen"] |= cells.isin(marks).any(axis=1) & (kind not in EFFORT)
    return pd.DataFrame(found)


def restore_zeros(
    table: pd.DataFrame,
    given: pd.DataFrame,
    places: list[Place],
    findings: Findings,
    this_year: int,
    fill: bool,
    within_rows: bool = False,
) -> pd.DataFrame:
    """Return a yearly table with zeros in its gaps if `fill`, or else unchanged with a warning.

    With `within_rows`, the years after a zone's last row are not gaps, since the zone may go on
    under another name. `given` has the rows as they were read.
    """
    kinds = [kind for kind, parts in _KINDS.items() if table[parts[0]].notna().any()]
    kinds = [kind for kind in kinds if kind != "cases"] or kinds
    counted = table["year"][table[[_KINDS[kind][0] for kind in kinds]].notna().any(axis=1)]
    if counted.empty:
        return table
    # Populations may go back before any count was collected. Those that run on to this year are
    # projections, and say nothing of how far the counts go.
    last = max(counted.max(), table["year"].max() * (table["year"].max() < this_year))
    spans = table.groupby("place")["year"].agg(["min", "max"]).astype(int)
    wanted = pd.MultiIndex.from_tuples(
        [
            (place, float(year))
            for place, low, high in spans.itertuples()
            for year in range(low, (high if within_rows else int(last)) + 1)
            if counted.min() <= year <= last
        ],
        names=["place", "year"],
    )
    rows = table.rename_axis("row").reset_index().set_index(["place", "year"])
    years = rows.reindex(wanted)
    said = given.filter(regex="^(place|year|says_)").groupby(["place", "year"]).any()
    said = said.reindex(wanted, fill_value=False)
    has_screening = table["screened"].notna().any()
    gaps = years.get("gappy", pd.Series(False, wanted)).eq(True) & (not fill)
    for kind in kinds:
        blank = years[_KINDS[kind][0]].isna() & years["cases"].isna() & ~said[f"says_{kind}"]
        if kind == "active" and has_screening:
            blank &= years["screened"] > 0  # with no screening there is nothing to observe
        years.loc[blank, _KINDS[kind]] = 0.0
        gaps |= blank
    no_passive_case = ~years[[*PASSIVE, "cases"]].any(axis=1)
    for kind in EFFORT:  # a blank would pass for work that went on
        begun = years[kind].notna().groupby("place").cummax()
        blank = begun & years[kind].isna() & ~said[f"says_{kind}"] & no_passive_case
        years.loc[blank, kind] = 0.0
        gaps |= blank
    if not gaps.any():
        return table

    years = years[gaps]
    by_place = defaultdict(list)
    for place, year in years.index:
        by_place[place].append(f"{year:.0f}")
    names = {
        place: message("zone_in_years", name=quoted(places[place].name), years=listing(own))
        for place, own in by_place.items()
    }
    if fill:
        findings.guess(f"zeros were written for {listing(names.values())}.")
        added = min(table.index.min(), 0) - 1 - np.arange(len(years))  # as they are in no file
        years["row"] = years["row"].fillna(pd.Series(added, years.index))
        whole = pd.concat([rows.drop(years.index, errors="ignore"), years]).sort_index()
        return whole.reset_index().astype({"row": np.int64}).set_index("row").rename_axis(None)
    remedy = message("set_zeros")
    findings.warn(message("zeros_left_out", names=listing(names.values()), remedy=remedy))
    own_rows = rows["row"].groupby("place").first()
    for place, name in names.items():
        text = message("zeros_left_out", names=name, remedy=remedy)
        findings.mark(text, [own_rows[place]], whole=True)
    return table

"""Join the names of a zone that was renamed, split or merged into one history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ghatlib.app.readers.identity import Place
from ghatlib.app.readers.months import as_total
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.errors import InputError
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import tidy, zone_key
from ghatlib.zones.zone import ACTIVE, COLUMNS, PASSIVE, Zone, Zones

Joins = Mapping[str, Sequence[str]]
_COUNTS = list(COLUMNS[1:])


def join_zones(
    table: pd.DataFrame, given: pd.DataFrame, places: list[Place], joins: Joins, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame, list[Place]]:
    """Return `table`, `given` and `places` with the parts of each join made into one zone.

    `table` has a row for each zone and year, and `given` has the rows as they were read.
    """
    if not joins:
        return table, given, places
    owner, places, taken = np.arange(len(places)), list(places), set[int]()
    ends = table.groupby("place")["year"].max()
    for name, parts in find_parts(places, joins, findings):
        if twice := taken.intersection(parts):
            raise InputError(
                f"Setting [join]: {quoted(places[twice.pop()].name)} is in two zones. Join all of "
                "their names as one."
            )
        taken.update(parts)
        latest = max(parts, key=lambda part: ends[part])
        own = table["place"].isin(parts)
        if parts[1:]:
            names = listing(quoted(places[part].name) for part in parts)
            findings.guess(f"{names} were joined as {quoted(name)}.")
            table = pd.concat([table[~own], _added(table[own], name, findings)])
            given = given.assign(id=given["id"].mask(given["place"].isin(parts), ""))
        rows = [row for part in parts for row in places[part].rows]
        places[latest], owner[parts] = replace(places[latest], name=name, rows=rows), latest
    kept, number = np.unique(owner, return_inverse=True)
    table, given = (
        each.assign(place=number[each["place"]]).sort_values(["place", "year"])
        for each in (table, given)
    )
    return table, given, [places[at] for at in kept]


def find_parts(
    places: list[Place], joins: Joins, findings: Findings
) -> list[tuple[str, list[int]]]:
    """Return each joined zone's name, and the positions of its parts among `places`.

    A place that has the joined zone's own name counts as one of the parts.
    """
    named = [Zone(k.name, k.province, pd.DataFrame(), qualifier=k.qualifier) for k in places]
    zones, found = Zones(named), []
    index = {id(zone.table): at for at, zone in enumerate(named)}
    known = {zone_key(place.name) for place in places}

    def position(name: str) -> int | None:
        try:
            return index[id(zones[name].table)]
        except InputError as error:
            if zone_key(name) in known:  # in several provinces
                raise InputError(f"Setting [join]: {error}") from None
            return None

    for name, others in joins.items():
        parts = {each: position(each) for each in (name, *others)}
        for absent in (each for each in others or [name] if parts[each] is None):
            findings.warn(message("joined_name_absent", name=quoted(absent)))
        if present := [at for at in dict.fromkeys(parts.values()) if at is not None]:
            own = parts[name]
            found.append((tidy(name) if own is None else places[own].name, present))
    return found


def _added(parts: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    """Return the sum of a joined zone's parts, with a row for each year.

    A year's population is known only if every part that existed then gives one.
    """
    counted = parts[parts[_COUNTS].notna().any(axis=1)].groupby("place")["year"]
    first, last = counted.min(), counted.max()
    first, last = first.mask(first == first.min(), -np.inf), last.mask(last == last.max(), np.inf)
    years, partial, copies = [], [], []
    for year, own in parts.groupby("year"):
        existing = len({*first.index[(first <= year) & (year <= last)], *own["place"]})
        row, sums = own.index.max(), own[list(COLUMNS)].sum(min_count=1)
        if own["population"].count() < existing:
            sums["population"] = np.nan
        passive = own[[PASSIVE[0], "cases"]].notna().any(axis=1).sum()
        unseen = (own["screened"] > 0) & own[[ACTIVE[0], "cases"]].isna().all(axis=1)
        if 0 < passive < existing or (unseen.any() and own[ACTIVE[0]].notna().any()):
            partial.append(row if row > 0 else parts.index.max())
        if own[own["screened"] > 0].duplicated(_COUNTS).any():
            copies += list(own.index)
        values = as_total(sums.to_numpy(copy=True))
        added = dict(zip(COLUMNS, values, strict=True)) | _effort_of(own, existing)
        years.append(own.loc[[row]].assign(**added, unfinished=max(own["unfinished"].fillna(""))))
    findings.warn(message("joined_in_part", name=quoted(name)), partial)
    findings.warn(message("joined_twice", name=quoted(name)), copies)
    whole = pd.concat(years)
    if whole["population"].isna().all() and parts["population"].notna().any():
        findings.problem(
            f"the parts of {quoted(name)} have no year in which each gives its population. Give "
            "one for each, in the same year.",
            parts.index.max(),
            "population",
        )
    return whole


def _effort_of(parts: pd.DataFrame, existing: int) -> dict[str, float]:
    """Return a joined zone's number of passive tests and reporting completeness in one year.

    The tests are NaN unless every part gives them. Completeness is averaged over the parts that
    give it, weighted by population if they all have one.
    """
    given = parts.dropna(subset="completeness")
    people = given["population"] if given["population"].notna().all() else None
    return {
        "passive_tested": parts["passive_tested"].sum(min_count=existing),
        "completeness": np.average(given["completeness"], weights=people) if len(given) else np.nan,
    }

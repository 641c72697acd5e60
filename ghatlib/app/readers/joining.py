"""Join a case table to another sheet's columns, such as its zones' populations."""

from collections import defaultdict

import pandas as pd

from ghatlib.app.readers.sheets.findings import Spot
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import MEASURES
from ghatlib.messages.message import message, quoted
from ghatlib.zones.names import name_key, org_unit, zone_key
from ghatlib.zones.provinces import FORMER_OF, likely_province
from ghatlib.zones.zone import EFFORT

_Place = tuple[str, str]


def join_columns(main: Sheet, other: Sheet) -> None:
    """Give `main` the columns of numbers that only `other` has, by zone and period."""
    if "zone" not in main.cells or "year" not in main.cells or main.cells.empty:
        return
    new = [name for name in MEASURES if name in other.cells and name not in main.cells]
    periods = dict(zip(main.cells.index, main.periods(), strict=True))
    rows_of: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (name, province) in zip(main.cells.index, _places(main), strict=True):
        rows_of[name][province].append(row)

    offset = int(main.cells.index.max()) + 1
    sources: dict[int, int] = {}
    added: dict[int, int | None] = {}  # rows that only the other has, and one of the same zone
    strangers, early = [], []
    dated = "year" in other.cells
    for row, (name, province), period in zip(
        other.cells.index, _places(other), other.periods(), strict=True
    ):
        zones = _zones(rows_of.get(name, {}), province)
        own = [each for rows in zones.values() for each in rows]
        if len({FORMER_OF.get(each, each) for each in zones} - {""}) > 1:
            other.findings.problem("several zones have this name. Give its province.", row, "zone")
        elif not own and {*new} <= {"population", *EFFORT}:
            strangers.append(row)
        elif targets := [each for each in own if not dated or periods[each] == period]:
            if {sources.setdefault(each, row) for each in targets} != {row}:
                zone = quoted(other.cells.at[row, "zone"])
                other.findings.problem(f"{zone} is here twice. Keep one row.", row, "zone")
        else:
            added[row] = own[0] if own else None
            years = [each.year for each in map(periods.get, own) if each]
            if {*new} <= {"population", *EFFORT} and period and years and period.year < min(years):
                early.append((row, own))
    # A row before the first count would pass for a year without screening.
    needless = [row for row, own in early if "population" not in new or sources.keys() & own]
    other.findings.guess("skipped, as before the zone's first counts.", needless)
    other.findings.warn(message("unread.zone_without_cases"), strangers, "zone")
    if not dated:
        other.findings.guess("there is no year, so each population was taken for every year.")

    more = other.cells.loc[[row for row in added if row not in set(needless)]]
    more = more.filter(["zone", "province", "year", "month", *new])
    for column in {"zone", "province"} & set(main.cells):
        more[column] = [
            more[column].get(row, "")
            if added[row] is None and column in more
            else ""
            if added[row] is None
            else main.cells.at[added[row], column]
            for row in more.index
        ]
    taken = other.cells.loc[list(sources.values()), new].set_axis(list(sources))
    cells = pd.concat([main.cells.join(taken), more.set_axis(more.index + offset)])
    main.cells = cells.astype(object).fillna("")

    findings, own_spot = main.findings, main.findings.trace
    assert own_spot

    def trace(row: int, column: str | None) -> Spot:
        if row >= offset or (column in new and row in sources):
            return other.findings.spot(sources.get(row, row - offset), column)
        return own_spot(row, column)

    findings.trace, findings.headers = trace, other.findings.headers | findings.headers
    findings.absorb(other.findings)


def _places(sheet: Sheet) -> list[_Place]:
    units = [
        org_unit(f"{cell:.15g}" if isinstance(cell, float) else cell)
        for cell in sheet.cells["zone"]
    ]
    typed = map(str, sheet.cells.get("province", [""] * len(units)))
    return [
        (zone_key(unit.name), likely_province(text) or name_key(text) or unit.province)
        for unit, text in zip(units, typed, strict=True)
    ]


def _zones(by_province: dict[str, list[int]], province: str) -> dict[str, list[int]]:
    """Return those of one name's rows, grouped by province, that could be in `province`."""
    former = FORMER_OF.get(province, province)
    return {
        its: rows
        for its, rows in by_province.items()
        if not its or not province or province in (its, FORMER_OF.get(its)) or its == former
    }

"""Read places that are given by level, as in DHIS2's columns or a pivot table's row labels."""

import re
from dataclasses import replace
from itertools import groupby, product

from ghatlib.app.readers.shapes.table import Made, Table
from ghatlib.app.readers.sheets.findings import as_toml
from ghatlib.app.readers.sheets.headers import ORG_UNIT
from ghatlib.app.readers.sheets.periods import period_of
from ghatlib.app.readers.sheets.vocabulary import header_key, says_total
from ghatlib.messages.message import message, quoted
from ghatlib.zones.names import org_unit

_LEVEL = re.compile(r"(?:org(?:ani[sz]ation)?unit)?(?:level|niveau)(\d)(?:name)?")
_ADMIN = re.compile(r"adm(?:in)?([1-4])(?:name|nom|fr|en|pt)*")
_ROW_LABELS = ("rowlabels", "etiquettesdelignes")


def name_admin_levels(table: Table) -> Table:
    """Return the table with HDX's administrative levels read as provinces and zones.

    'ADM1_NAME' is the province, and the deepest level that has names is the zone.
    """
    if "area" in table.reader.known:  # a record's name that is not its zone's would hinder a match
        return table
    titles, names = table.header.titles, list(table.header.names)
    levels: dict[int, int] = {}
    for at, title in reversed(list(enumerate(titles))):
        if not names[at] and (found := _ADMIN.fullmatch(header_key(title))):
            levels |= {int(found[1]): at} if any(table.column(at)) else {}
    if max(levels, default=0) > 1 and "zone" not in names and "zone" in table.reader.known:
        names[at := levels[max(levels)]] = "zone"
        key = f'{as_toml(titles[at])} = "zone"'
        text = message(
            "administrative_areas", name=quoted(titles[at]), remedy=message("set_column", key=key)
        )
        if max(levels) == 2:  # in the DRC, a territory of several zones
            table.findings.warn(text)
            table.findings.mark(text, [row[0] for row in table.body()], whole=True)
    if 1 in levels and "province" not in names and "zone" in names:
        names[levels[1]] = "province"
    renamed = {titles[at]: str(k) for at, k in enumerate(names) if k != table.header.names[at]}
    table.reader.rename(renamed)
    return replace(table, header=replace(table.header, names=names))


def name_levels(table: Table) -> Table:
    """Return the table with columns like 'orgunitlevel2' renamed for the places they hold."""
    titles, findings = table.header.titles, table.findings
    keys = {at: header_key(t) for at, t in enumerate(titles) if not table.reader.is_mapped(t)}
    levels = {int(found[1]): at for at, key in keys.items() if (found := _LEVEL.fullmatch(key))}
    units = [at for at, key in keys.items() if re.fullmatch(ORG_UNIT, key)]
    if not levels:
        return table
    roles = _roles(table, levels, bool(units))
    body = {number: list(cells) for number, cells in table.body()}
    if (zone := roles.get("zone")) is not None:
        placed = {n for n, cells in body.items() if any(cells[at] for at in levels.values())}
        higher = {number for number in placed if not body[number][zone]}
        findings.guess("skipped, as totals.", {table.grid.origin(n, None)[0] for n in higher})
        body = {number: cells for number, cells in body.items() if number not in higher}
        depth = next(level for level, at in levels.items() if at == zone)
        lower = [at for level, at in levels.items() if level > depth] + units
        for cells, at in product(body.values(), lower):
            if cells[at] == cells[zone] or org_unit(str(cells[at])).level == "zone":
                cells[at] = ""
        part = next((n for n, cells in body.items() if any(cells[at] for at in lower)), None)
        if part and "area" not in table.reader.known:
            findings.problem(
                "is for a part of a zone. Export the zones' own figures, or add the rows up with "
                "'ghat match'.",
                table.grid.origin(part, None)[0],
            )
        elif part and units and "location" not in table.names:
            roles["location"] = units[0]
    renamed = {at: role for role, at in roles.items() if role in table.reader.known}
    for at, role in renamed.items():
        findings.guess(f"column {quoted(titles[at])} was read as '{role}'.")
    new = [renamed.get(at, title) for at, title in enumerate(titles)]
    rows: list[Made] = [
        (cells, {None: (n, None), **{a: (n, b) for a, b in zip(new, titles, strict=True)}})
        for n, cells in body.items()
    ]
    return table.rebuilt(new, rows, turned=False)


def _roles(table: Table, levels: dict[int, int], has_unit: bool) -> dict[str, int]:
    """Return the positions of the province, zone and area columns that are found, by name.

    The first level is the country.
    """
    roles: dict[str, int] = {}
    for at in levels.values():
        for role in sorted({org_unit(str(cell)).level for cell in set(table.column(at))} - {""}):
            roles.setdefault(role, at)
    if not roles and 2 in levels and max(levels) > 2:
        roles["province"] = levels[2]
    if not has_unit and max(levels) > 2:
        roles.setdefault("zone", levels[max(levels)])
    return {role: at for role, at in roles.items() if role not in table.header.names}


def unnest_labels(table: Table) -> Table:
    """Return the table with a compact pivot table's row labels split into separate columns.

    Such a pivot table lists provinces, zones and years under one another in one column.
    """
    keys = [header_key(title) for title in table.header.titles]
    at = next((at for at, key in enumerate(keys) if key in _ROW_LABELS), None)
    if at is None or "year" in table.names or not any(map(period_of, table.column(at))):
        return table
    body = [row for row in table.body() if row[1][at] != "" and not says_total(str(row[1][at]))]
    runs = [list(run) for _, run in groupby(body, lambda row: bool(period_of(row[1][at])))]
    if len(runs) < 2:
        return table
    by_year = bool(period_of(body[0][1][at]))
    depth = 1 if by_year else min(len(runs[0]), 2)
    outer = ["year"] if by_year else ["province", "zone"][-depth:]
    table.findings.guess(
        f"{quoted(table.header.titles[at])} was read as zones and years, one within the other, "
        "without the totals beside its headings."
    )
    rows: list[Made] = []
    headings = [""] * depth
    for heads, inner in zip(runs[::2], [*runs[1::2], []], strict=False):
        used = heads[-depth:] if inner else []
        lost = [number for number, cells in heads[: len(heads) - len(used)] if any(cells[at + 1 :])]
        table.findings.warn(message("unread.empty_heading"), lost)
        headings = headings[: depth - len(used)] + [cells[at] for _, cells in used]
        rows += [([*headings, *cells], {None: (number, None)}) for number, cells in inner]
    titles = list(table.header.titles)
    titles[at] = "zone" if by_year else "year"
    return table.rebuilt([*outer, *titles], rows, turned=False)

"""Decide which rows of a case table are data, not notes or totals, and which zone each is for."""

import re

import numpy as np
import pandas as pd

from ghatlib.app.readers.shapes.gathering import SHEET_ROWS
from ghatlib.app.readers.sheets.cells import read_column
from ghatlib.app.readers.sheets.headers import COUNTRY, ORG_UNIT
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import MEASURES, header_key, says_total
from ghatlib.app.readers.subtotals import find_totals, hints_at_total, numbers_of, too_large
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import fold, name_key, org_unit
from ghatlib.zones.provinces import FORMER_OF, likely_province

_REGION = re.compile(
    r"global|world|monde|afro?|emro?|afri(?:ca|que)|eastern mediterranean|europe|americas"
    r"|south-east asia|western pacific|.*\(who\)|.*\b(?:region|income)\b.*"
)
_REPUBLIC = re.compile(r"^(?:rdc|drc|rd congo|dr congo|rca|congo)$|\brepubli(?:c|que|ca)\b")


def keep_zone_rows(sheet: Sheet) -> None:
    """Fill zone and province names down their rows, and drop notes and totals, in place."""
    cells, findings = sheet.cells, sheet.findings
    if "zone" not in cells or "year" not in cells:
        return
    cells.loc[read_column(sheet, "zone", lambda cell: name_key(str(cell)), "") == "", "zone"] = ""
    unnamed = cells["zone"] == ""
    sheets = cells.index // SHEET_ROWS
    block = (~unnamed | (pd.Series(sheets, cells.index).diff() != 0)).cumsum()
    cells["zone"] = cells["zone"].mask(unnamed).groupby(block).ffill().fillna("")
    if "province" in cells and unnamed.any():
        given = cells["province"].mask(cells["province"] == "")
        # A province that heads several zones is never written twice running.
        written = given.dropna()
        heads_zones = not sheet.has_merged_cells and not (written == written.shift()).any()
        filled = given.groupby(sheets if heads_zones else block).ffill()
        cells["province"] = filled.fillna("")
        carried = cells.index[given.isna() & filled.notna()]
        findings.guess("blank, so the province above was used.", carried, "province")

    rows = pd.DataFrame(
        {
            "name": cells["zone"].map(str),
            "province": _province_keys(cells),
            "period": pd.Series(sheet.periods(), cells.index, dtype=object),
            "unnamed": unnamed,
            "block": block,
        }
    )
    numbers, undated = numbers_of(sheet), cells["year"] == ""
    notes = cells.index[undated & (cells.filter(MEASURES) == "").all(axis=1)]
    findings.guess("skipped, as there is no year and no count.", notes)
    rows.loc[_belong_to_none(rows), "name"] = ""
    rows = rows.drop(notes)
    totals = _named_totals(rows, cells)
    rows = rows.drop(totals)
    rows = rows.drop(_other_levels(rows["name"], sheet))
    totals += _undated_totals(rows, numbers.loc[rows.index], undated[rows.index])
    findings.guess("skipped, as totals.", totals)
    rows = rows.drop(totals, errors="ignore")
    rows = rows.drop(_sums(rows[rows["period"].notna()], numbers, sheet))

    sheet.cells = cells = cells.loc[rows.index]
    cells.loc[rows["name"] == "", "zone"] = ""
    for row in rows.index[rows["name"] == ""]:
        findings.problem(
            "the cell is blank. Write the zone's name, or delete the row if it is a total.",
            row,
            "zone",
        )
    carried = rows.index[rows["unnamed"] & (rows["name"] != "")]
    named = rows[~rows["unnamed"]].assign(sheet=lambda named: named.index // SHEET_ROWS)
    if named.duplicated(["sheet", "name", "province"]).any():
        text = message("zone_carried_down")
        findings.warn(text, carried, "zone")
    else:
        findings.guess("blank, so the zone above was used.", carried, "zone")


def _province_keys(cells: pd.DataFrame) -> pd.Series:
    typed = cells.get("province", pd.Series("", cells.index)).map(str)
    return typed.map({text: likely_province(text) or name_key(text) for text in set(typed)})


def _belong_to_none(rows: pd.DataFrame) -> list[int]:
    """Return the unnamed rows that cannot belong to the zone named above them.

    They start where the province differs, or where the years start again and repeat a period.
    """
    if not rows["unnamed"].any():
        return []
    head, own = rows.groupby("block")["province"].transform("first"), rows["province"]
    moved = (own != head) & (own != "") & (head != "")
    moved &= (own.map(FORMER_OF) != head) & (head.map(FORMER_OF) != own)
    dated = rows[rows["period"].notna()].sort_values("unnamed", kind="stable")
    repeated = dated.duplicated(["name", "province", "period"]).reindex(
        rows.index, fill_value=False
    )
    stray = rows["unnamed"] & (moved | repeated)
    found: list[int] = []
    for _, block in rows[rows["block"].isin(rows["block"][stray])].groupby("block"):
        first = start = int(np.argmax(stray[block.index]))
        years = [period.year if period else 0 for period in block["period"]]
        # Totals begin where the years start again, which may be before the zone's own first.
        while start > 0 and years[start - 1] < years[start]:
            start -= 1
        found += list(block.index[start or first :])
    return found


def _named_totals(rows: pd.DataFrame, cells: pd.DataFrame) -> list[int]:
    """Return the rows named like 'Total Kwilu' or 'Province du Kwilu', unless all rows are."""
    names = rows["name"]
    provinces = [n for n in set(names) if "province" in fold(n) and likely_province(n)]
    totals = names.isin([*provinces, *filter(says_total, set(names))])
    if "province" in cells:
        typed = cells["province"][rows.index]
        totals |= rows["unnamed"] & typed.isin([t for t in set(typed) if says_total(str(t))])
    return [] if totals.all() else list(rows.index[totals])


def _other_levels(names: pd.Series, sheet: Sheet) -> list[int]:
    """Return an export's rows for places at another level than its zones, and report them.

    Examples are a country or a health area among zones, and a region among countries.
    """
    title, distinct = header_key(sheet.findings.headers.get("zone", "")), set(names) - {""}
    levels = {name: org_unit(name).level for name in distinct}
    zones = {name for name in distinct if levels[name] == "zone"}
    others: set[str] = set()
    if re.fullmatch(COUNTRY, title):
        others = {name for name in distinct if _REGION.fullmatch(fold(name))}
    elif zones or re.fullmatch(ORG_UNIT, title):
        plain = distinct - zones
        countries = {name for name in plain if _is_country(name)}
        others = countries if zones or len(countries) == 1 else set()
        others |= {name for name in plain if zones and (levels[name] or hints_at_total(name))}
    if not others or others == distinct:
        return []
    found = list(names.index[names.isin(others)])
    if parts := sorted(name for name in others if levels[name] == "area"):
        sheet.findings.warn(message("unread.areas", names=listing(map(quoted, parts))))
    sheet.findings.guess(f"skipped, as not zones: {listing(map(quoted, sorted(others)))}.", found)
    return found


def _is_country(name: str) -> bool:
    from babel import Locale

    known = (
        each for code in ("en", "fr", "pt", "es") for each in Locale(code).territories.values()
    )
    return bool(_REPUBLIC.search(fold(name))) or name_key(name) in map(name_key, known)


def _undated_totals(rows: pd.DataFrame, numbers: pd.DataFrame, undated: pd.Series) -> list[int]:
    """Return the rows with no year that add up a zone, a province or the whole table.

    Pivot tables have such rows.
    """
    if not undated.any():
        return []
    counts = (
        numbers.drop(columns="population")
        if numbers.shape[1] > 1 and "population" in numbers
        else numbers
    )
    found = pd.Series(False, rows.index)
    for group in (rows["block"], rows["province"], np.zeros(len(rows))):
        sums = counts.mask(undated, axis=0).groupby(group).transform("sum")
        found |= ((sums == counts) | counts.isna()).all(axis=1) & (counts > 0).any(axis=1)
    last = numbers.iloc[-1]
    if rows["unnamed"].iloc[-1] and ((last > 0) & (numbers.iloc[:-1].sum() == last)).any():
        found.iloc[-1] = True
    return list(rows.index[found & undated])


def _sums(rows: pd.DataFrame, numbers: pd.DataFrame, sheet: Sheet) -> list[int]:
    """Return the rows of the zones that are sums of other zones in all their years.

    It warns of these, and of the zones that only might be sums.
    """
    if len(rows) < 2 or numbers.empty:
        return []
    keys = [
        rows["name"].map({name: name_key(name) for name in set(rows["name"])}),
        rows["province"],
    ]
    period = pd.factorize(rows["period"])[0]
    # A name that comes several times in a year heads a different total each time.
    zone = rows.groupby([*keys, rows.groupby([*keys, period]).cumcount()], sort=False).ngroup()
    first = rows[~zone.duplicated()]
    shape = (len(first), period.max() + 1, numbers.shape[1])
    if len(first) < 2 or too_large(shape[0], shape[1] * shape[2]):
        return []
    table = np.full(shape, np.nan)
    table[zone, period] = numbers.loc[rows.index]
    names = first["name"].tolist()
    totals, doubts = find_totals(
        table.reshape(len(first), -1),
        np.tile(numbers.columns == "population", shape[1]),
        names,
        first["province"].tolist(),
    )
    doubts |= {
        at for at, name in enumerate(names) if hints_at_total(name) and len(names) > 2
    } - totals
    blank = {at for at, name in enumerate(names) if not name}
    sheet.findings.guess("skipped, as totals with no name.", rows.index[zone.isin(totals & blank)])

    def named(found: set[int]) -> str:
        return listing(dict.fromkeys(quoted(names[at]) for at in sorted(found - blank)))

    skipped = message("skipped_totals", names=named(totals))
    doubted = message("possible_totals", names=named(doubts))
    for found, text in ((totals, skipped), (doubts, doubted)):
        sheet.findings.warn(text, rows.index[zone.isin(found - blank)])
    return list(rows.index[zone.isin(totals)])

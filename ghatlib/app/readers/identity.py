"""Work out which rows of a case table belong to which zone."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.cells import is_missing, read_column, read_name
from ghatlib.app.readers.sheets.findings import Findings, as_toml
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.spellings import lookalike_province, plain_name, usual_spelling
from ghatlib.errors import suggestion
from ghatlib.limits import MAX_ZONES
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import name_key, org_unit, zone_key
from ghatlib.zones.provinces import FORMER_OF, PRESENT_PROVINCES, drc_province, likely_province

_SUGGESTIONS = 100  # each is slow, and more than this are not misspellings


@dataclass
class Place:
    """A place is a zone found in a table, with the positions of its rows.

    ``listed`` is the province that its latest rows give.
    """

    name: str
    province: str | None
    qualifier: str | None
    rows: list[int]
    listed: str


def labels_of(places: list[Place]) -> list[str]:
    """Return each place's label as `Zones` will give it, qualified if the name is shared."""
    names = Counter(name_key(place.name) for place in places)
    more = [k.qualifier or (names[name_key(k.name)] > 1 and k.province) for k in places]
    return [f"{k.name} ({own})" if own else k.name for k, own in zip(places, more, strict=True)]


def read_names(sheet: Sheet, level: str) -> pd.Series:
    """Return each row's name in the column `level`, without DHIS2's prefix and suffix."""
    typed = read_column(sheet, level, read_name, "")
    plain = {text: plain_name(text, level) for text in typed.unique()}
    if dressed := [text for text, name in plain.items() if text != name]:
        sheet.findings.guess(
            f"names like {quoted(dressed[0])} were read as {quoted(plain[dressed[0]])}.",
            column=level,
        )
    return typed.map(plain)


def read_provinces(sheet: Sheet, others: Collection[str] | None) -> pd.Series:
    """Return each row's province in one spelling, or an empty string where it has none.

    It may be a former or present province of the DRC, or one of `others`. If `others` is None, any
    name is allowed.
    """
    typed = read_column(sheet, "province", read_name, "")
    typed = typed.where(typed != "", read_column(sheet, "former_province", read_name, ""))
    typed = typed.where(typed != "", _implied_provinces(sheet, typed == ""))
    declared = {name_key(name): name for name in others or ()}
    if others is None:
        spellings = typed[~typed.map({text: is_missing(text) for text in set(typed)}).astype(bool)]
        groups = spellings.groupby(spellings.map(name_key))
        declared = {str(key): usual_spelling(group) for key, group in groups}
    spelling: dict[str, str] = {}
    faults: dict[str, str] = {}
    for text in typed.unique():
        own = None if others is None or drc_province(text) else declared.get(name_key(text))
        known = own or likely_province(text) or declared.get(name_key(text))
        if own and (like := lookalike_province(text)):
            sheet.findings.warn(
                message(
                    "province_lookalike", name=quoted(text), province=like, former=FORMER_OF[like]
                )
            )
        spelling[text] = known or ("" if is_missing(text) else text)
        if not known and spelling[text]:
            choices = [*FORMER_OF, *declared.values()]
            hint = suggestion(text, choices) if len(faults) < _SUGGESTIONS else ""
            faults[text] = (
                f"{quoted(text)} is not a province of the DRC. "
                + (f"{hint} " if hint.endswith("?") else "")
                + "Correct it. Only if it is outside the DRC, declare it in the settings as "
                + f"[provinces.{as_toml(text)}]. It then gets other priors, and other results."
            )
    column = "province" if "province" in sheet.cells else "former_province"
    unknown = typed[typed.isin(faults)]
    for _, own in unknown.groupby(unknown.map(name_key), sort=False):
        more = f" It is on {len(own):,} rows." * (len(own) > 1)
        sheet.findings.problem(faults[own.iloc[0]] + more, own.index[0], column)
    for text, province in sorted(spelling.items()):
        if province and (former := FORMER_OF.get(province, province)) != text:
            sheet.findings.guess(f"province {quoted(text)} was read as {quoted(former)}.")
    return typed.map(spelling)


def usual_areas(sheet: Sheet, provinces: pd.Series) -> dict[str, str]:
    """Return the user's most common spelling of each province that ``read_provinces`` gave."""
    written = defaultdict(list)
    columns = [sheet.cells[name] for name in ("province", "former_province") if name in sheet.cells]
    for province, *cells in zip(provinces, *columns, strict=True):
        if province and (text := next((cell for cell in cells if cell != ""), "")):
            written[province].append(text)
    areas = {}
    for province, cells in written.items():
        plain = {cell: plain_name(read_name(cell), "province") for cell in set(cells)}
        areas[province] = usual_spelling(map(plain.__getitem__, cells))
    return areas


def _implied_provinces(sheet: Sheet, blank: pd.Series) -> pd.Series:
    """Return the province that each row's zone prefix or sheet name implies, or else ''."""
    implied = pd.Series("", index=blank.index, dtype=object)
    for column, read, text in (
        ("sheet", likely_province, "the province was taken from the sheet's name."),
        (
            "zone",
            lambda name: org_unit(name).province,
            "the province was taken from the zone's prefix.",
        ),
    ):
        if column in sheet.cells:
            cells = sheet.cells[column]
            found = cells.map({cell: read(str(cell)) or "" for cell in set(cells)})
            implied = implied.where(found == "", found)
            if (blank & (found != "")).any():
                sheet.findings.guess(text)
    return implied


def find_places(
    names: pd.Series, provinces: pd.Series, years: pd.Series, findings: Findings
) -> list[Place]:
    """Return the zones that the named rows belong to, telling namesakes apart by province."""
    spellings, year_at = names.tolist(), years.to_numpy()
    keys = {name: zone_key(name) for name in set(spellings)}
    listed: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, (name, province) in enumerate(zip(spellings, provinces.tolist(), strict=True)):
        if name:
            listed[keys[name]][province].append(position)
    places = []
    for _, by_province in sorted(listed.items()):
        unclear = _join_namesakes(by_province, year_at)
        for position in unclear:
            findings.problem(
                f"there are zones called {quoted(spellings[position])} in "
                f"{listing(sorted(by_province))}. Write which this one is in.",
                names.index[position],
                "province",
            )
        formers = [FORMER_OF.get(province, province) for province in by_province]
        for former, (province, rows) in zip(formers, by_province.items(), strict=True):
            typed = [spellings[position] for position in rows]
            name = usual_spelling(typed)
            if others := sorted(set(typed) - {name}):
                findings.guess(f"{listing(map(quoted, others))} was read as zone {quoted(name)}.")
            shared = former in PRESENT_PROVINCES and formers.count(former) > 1
            places.append(Place(name, former or None, province if shared else None, rows, province))
        if len(places) > MAX_ZONES:
            findings.problem(f"has more than the limit of {MAX_ZONES:,} zones. Split the table.")
            findings.raise_problems()
        if len(by_province) > 1:
            findings.guess(
                f"{quoted(name)} is a different zone in each of {listing(sorted(by_province))}."
            )
    return places


def _join_namesakes(by_province: dict[str, list[int]], years: np.ndarray) -> list[int]:
    """Merge one name's rows across provinces in place, and return those that fit several zones.

    Rows under a province from before the 2015 reform join those under the province that replaced
    it. Rows with no province join the only zone of that name.
    """
    unclear: list[int] = []
    for former in PRESENT_PROVINCES.keys() & by_province.keys():
        present = PRESENT_PROVINCES[former]
        later = [name for name in present if name in by_province and name != former]
        if not later:
            continue
        # Equateur and Kasai Oriental still exist, so only the years can show a change of name.
        if former in present and (
            len(later) > 1 or years[by_province[former]].max() >= years[by_province[later[0]]].min()
        ):
            continue
        (by_province[later[0]] if len(later) == 1 else unclear).extend(by_province.pop(former))
    if "" in by_province and len(by_province) > 1:
        blank = by_province.pop("")
        (next(iter(by_province.values())) if len(by_province) == 1 else unclear).extend(blank)
    return unclear

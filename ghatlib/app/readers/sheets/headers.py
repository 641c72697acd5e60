"""Find the header among a sheet's first rows, and work out what each column holds."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.grid import Row
from ghatlib.app.readers.sheets.strata import split_stratum
from ghatlib.app.readers.sheets.vocabulary import (
    CASE_COUNTS,
    COUNTS,
    MEASURES,
    PATIENT,
    STAGES,
    header_key,
    is_number,
    likely_meaning,
    meaning,
)
from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_COLUMNS
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import tidy

IGNORE = "ignore"
ADDEND = "+"
"""Columns that are to be added up are named like 'active+5', after their measure and position."""
_ROWS_SEARCHED = 100
ORG_UNIT = (
    "(?:org(?:ani[sz]ation)?unit(?:name|s)?|(?:nomdel)?unites?dorganisation|ouname|ou)"
    "(?:periode?|data|donnees)*"  # a pivot table's corner names what lies across it too
)
"""This pattern matches DHIS2's headers for the place (organisation unit) of a row."""
COUNTRY = (
    "location|countrydisplay|geonameshort|country|countryname|countryarea|countries.*|pays|entity"
    "|spatialdim|countrycode"
)
"""This pattern matches the headers for a country in WHO's exports, the most readable first."""

_FALLBACKS = {  # patterns too vague to trust unless nothing better is there, the best first
    "province": ["dps"],
    "longitude": ["x"],
    "latitude": ["y"],
    "surveillance": ["type|mode"],
    "year": [
        *("periodid", "periodname|nomdelaperiode", "yeardisplay|yearcode|timedim|dimtime"),
        *("date|periode|period", "periode?s|pe|periodcode|exercice"),
        "referenceyear|referenceperiodstart",
        "date(?:of|de|du)?(?:diagnos(?:is|tic)|depistage|detection|screening)|diagnosisdate",
    ],
    "month": ["mois|month|semaine|week", "trimestre|quarter|semestre|semester", "periode?"],
    "zone": ["focus|foyer|district", ORG_UNIT, "rowlabels|etiquettesdelignes", "areaname"],
    "location": ["name|nom"],
    "stage": ["(?:stade|stage|phase)(?:delamaladie|clinique|tha)?|(?:disease|hat)stage"],
    "patient": [
        "(?:n|no|num|numero|id|code|identifiant|nom)(?:de|du)?(?:cas|case|patient|malade|dossier)"
        "|(?:case|patient)(?:id|no|number|code|name)|casno?|patient|malade"
    ],
    "sex": ["sexe?|genre|gender"],
    "age": ["age(?:ans|years|annees)?"],
}
_ANY_FALLBACK = re.compile("|".join([*(p for each in _FALLBACKS.values() for p in each), COUNTRY]))


@dataclass
class Header:
    """A header spans the rows from `start` up to `stop`, and titles each column.

    `titles` are the user's words. `names` are our names for the columns, or None if unknown.
    """

    start: int
    stop: int
    titles: list[str]
    names: list[str | None]

    @cached_property
    def merit(self) -> int:
        """The merit scores a header by how many different known columns it names.

        A stage's column scores more if it says whether its cases are active or passive.
        """
        named = sum(2 if name in STAGES else 3 for name in set(self.names) - {None, IGNORE})
        vague = sum(bool(_ANY_FALLBACK.fullmatch(header_key(title))) for title in self.titles)
        return 10 * named + min(vague, 9)


class HeaderReader:
    """A header reader recognises the columns of one kind of table by their titles.

    The user's own mapping, `columns`, takes precedence over the built-in vocabulary.
    """

    def __init__(
        self,
        known: Collection[str],
        columns: Mapping[str, str] | None,
        checked: Collection[str] = (),
    ) -> None:
        self.known, self._checked = known, set(map(_mapping_key, checked))
        self.sought = [name for name in known if name not in ("month", "unfinished", *PATIENT)]
        self.reads_cases = "cases" in known
        self.columns = dict(columns or {})
        if unknown := [
            f"Setting [columns], {quoted(title)}: there is no column {quoted(name)} to map it "
            f"to. {suggestion(name, [*known, IGNORE])}"
            for title, name in self.columns.items()
            if name not in known and name != IGNORE
        ]:
            raise InputError(*unknown)
        self.unfound = set(self.columns)
        self._mapped = {_mapping_key(title): name for title, name in self.columns.items()}
        self._inherited: dict[str, str] = {}

    def find(self, rows: Sequence[Row]) -> Header:
        """Return the header, which is the row or pair of rows that names the most columns."""
        best, above = Header(0, 0, [], []), None
        for index, (_, cells) in enumerate(rows[:_ROWS_SEARCHED]):
            header = self.header(index, cells)
            # A row of data can hold words of ours, like 'Year' and 'New cases' in WHO's exports.
            filled = [title for title in header.titles if title]
            covered = best.merit and sum(map(bool, best.titles)) >= len(filled)
            dated = any(is_number(title) or re.search(r"\d{4}", title) for title in filled)
            candidates = [best] if covered and dated else [best, header]
            data = covered and dated and index > best.stop
            if above and not data and not any(title.isdigit() for title in header.titles):
                stacked = self._stacked(above, header)
                divides = best is above and _divides(above, header)
                candidates = [stacked] if divides else [*candidates, stacked]
            best, above = max(candidates, key=lambda candidate: candidate.merit), header
        return best

    def header(self, index: int, cells: Sequence[Any]) -> Header:
        """Return the header that results from reading one row's cells as titles."""
        titles = [title_of(cell) for cell in cells[:MAX_COLUMNS]]
        return Header(index, index + 1, titles, [self.name(title) for title in titles])

    def name(self, title: str) -> str | None:
        """Return our name for a column with this title, or None, ignoring the other columns."""
        if self.is_mapped(title):
            return self._sure_name(title)
        if title in self._inherited:
            return self._inherited[title]
        whole, stratum = split_stratum(title)
        if stratum and (name := likely_meaning(whole)) in self.known:
            return name
        return self._sure_name(title) or (
            name if (name := likely_meaning(title)) in self.known else None
        )

    def is_stratum(self, title: str) -> bool:
        """Return whether an unmapped title names one sex or age group."""
        return not self.is_mapped(title) and split_stratum(title)[1] is not None

    def rename(self, names: Mapping[str, str]) -> None:
        """Record our names for titles whose meaning was worked out from their cells."""
        self._inherited |= names

    def inherit(self, titles: Mapping[str, str]) -> None:
        """Give each new title the meaning that the settings give the title it was made from."""
        for new, old in titles.items():
            if self.is_mapped(old):
                self.unfound -= {k for k in self.unfound if _mapping_key(k) == _mapping_key(old)}
                self._inherited[new] = self._mapped[_mapping_key(old)]

    def is_mapped(self, title: str) -> bool:
        """Return whether the settings say what this title means."""
        return _mapping_key(title) in self._mapped

    def is_checked(self, text: str) -> bool:
        """Return whether the settings list this text as checked, and so as harmless."""
        return _mapping_key(text) in self._checked

    def names(self, header: Header) -> list[str | None]:
        """Return our name for each column, or None, taking the whole header into account.

        Where titles compete for a name, one mapped in the settings beats one that is recognised
        exactly, which beats a likely one. Vague titles are used only for names still missing.
        """
        names = list(header.names)
        keys = [_mapping_key(title) for title in header.titles]
        chosen = {self._mapped[key] for key in keys if key in self._mapped}
        sure = [self._sure_name(title) for title in header.titles]
        taken = {*sure, "cases"} if set(sure) & set(CASE_COUNTS) else set(sure)
        for index, key in enumerate(keys):
            addend = names[index] in sure and self.is_stratum(header.titles[index])
            if key not in self._mapped and names[index] in (
                chosen if sure[index] or addend else taken
            ):
                names[index] = None
        fallbacks = dict(_FALLBACKS)
        if "location" not in self.known and "province" not in names:
            fallbacks["zone"] = [*fallbacks["zone"], *COUNTRY.split("|")]
        for name, patterns in fallbacks.items():
            if name in self.known and name not in names:
                spare = (
                    index
                    for pattern in patterns
                    for index, key in enumerate(keys)
                    if names[index] is None and re.fullmatch(pattern, key)
                )
                if (found := next(spare, None)) is not None:
                    names[found] = name
        return names

    def positions(
        self, header: Header, findings: Findings
    ) -> tuple[dict[str, int], dict[int, str]]:
        """Return the positions of the known columns by name, and other titles by position.

        How each title was understood is recorded in `findings`.
        """
        names, keys = self.names(header), [_mapping_key(title) for title in header.titles]
        if "surveillance" not in names:
            _place_stages(names, header.titles, findings)

        positions: dict[str, int] = {}
        for index, (found, title) in enumerate(zip(names, header.titles, strict=True)):
            shares = keys[index] in self._mapped and keys.count(keys[index]) < names.count(found)
            if found in ("population", *COUNTS) and (shares or self.is_stratum(title)):
                addend = f"{found}{ADDEND}{index}"
                positions[addend], findings.headers[addend] = index, title
            elif found in positions:
                findings.problem(
                    f"columns {positions[found] + 1} ({quoted(findings.headers[found])}) and "
                    f"{index + 1} ({quoted(title)}) both mean '{found}'. Delete or rename one, "
                    "or name the right one in the settings under [columns]."
                )
            elif found and found != IGNORE:
                positions[found], findings.headers[found] = index, title
                if keys[index] != header_key(found) and keys[index] not in self._mapped:
                    findings.guess(f"column {quoted(title)} was read as '{found}'.")
        self.unfound = {title for title in self.unfound if _mapping_key(title) not in keys}
        return positions, {at: title for at, title in enumerate(header.titles) if not names[at]}

    def _sure_name(self, title: str) -> str | None:
        key = _mapping_key(title)
        if key in self._mapped:
            return self._mapped[key]
        return name if (name := meaning(key)) in self.known else None

    def _stacked(self, upper: Header, lower: Header) -> Header:
        """Return two rows as one header, such as 'Cas actifs' over 'Stade 1' and 'Stade 2'."""
        header = Header(upper.start, lower.stop, [], [])
        group, divided = "", _divided(upper, lower)
        for index in range(max(len(upper.titles), len(lower.titles))):
            top, bottom = _at(upper, index), _at(lower, index)
            group = top or (group if bottom else "")
            title, alone = f"{group} {bottom}".strip(), self.name(bottom)
            name = self.name(title)
            if name is None and alone and alone not in ("cases", *STAGES):
                if alone != "screened" or "passi" not in header_key(group):
                    title, name = bottom, alone
                if alone not in ("screened", *CASE_COUNTS):
                    group = ""
            elif not (name or alone or index in divided or self.name(top) in CASE_COUNTS) and top:
                title, name = top, self.name(top)  # over a unit or a translation
            header.titles.append(title)
            header.names.append(name)
        return header


def _at(header: Header, index: int) -> str:
    return "".join(header.titles[index : index + 1])


def _divided(upper: Header, lower: Header) -> set[int]:
    """Return the positions of columns that subdivide a measure, as into men and women."""
    return {
        index
        for at, name in enumerate(upper.names)
        if name in MEASURES
        and _at(lower, at)
        and _at(lower, at + 1)
        and _at(upper, at + 1) in ("", upper.titles[at])
        and lower.names[at + 1] in (None, name)
        for index in (at, at + 1)
    }


def _divides(upper: Header, lower: Header) -> bool:
    """Return whether the lower row holds sub-headings of a measure in the upper row.

    If those were ignored, the first part of the measure would be mistaken for the whole.
    """
    return bool(_divided(upper, lower)) and not any(map(is_number, lower.titles))


def title_of(cell: Any) -> str:
    """Return a cell as text that can serve as a column's title."""
    return f"{cell:.0f}" if isinstance(cell, float) else tidy(str(cell)[:200])


def _mapping_key(title: str) -> str:
    return header_key(title) or tidy(title)


def _place_stages(names: list[str | None], titles: list[str], findings: Findings) -> None:
    """Rename columns headed only 'Stade 1' and so on as active or passive stages, in place.

    Those that could be either are ignored, and reported.
    """
    bare = [index for index, name in enumerate(names) if name in STAGES]
    totals = {
        index: name.partition("_")[0]
        for index, name in enumerate(names)
        if name in CASE_COUNTS and name not in STAGES
    }
    kinds = set(totals.values()) or ({"active"} if "screened" in names else set())
    # After the last of several totals, stages that come only once may be those of all cases.
    interleaved = bool(bare and totals) and min(totals) < bare[0] < max(totals)
    unplaced = []
    for index in bare:
        if interleaved:
            kind = totals[max(position for position in totals if position < index)]
        else:
            kind = next(iter(kinds)) if len(kinds) == 1 else "cases"
        names[index] = IGNORE if kind == "cases" else str(names[index]).replace("stage", kind)
        if kind == "cases":
            unplaced.append(quoted(titles[index]))
    if unplaced:
        (findings.warn if totals else findings.problem)(
            message("stages_without_route", names=listing(unplaced))
        )

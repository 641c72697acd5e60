"""Finding the header among a sheet's first rows, and what each column holds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import MAX_COLUMNS
from ghatlib.tables.sheets.findings import Findings, listing, quoted
from ghatlib.tables.sheets.grid import Row
from ghatlib.tables.sheets.names import tidy
from ghatlib.tables.sheets.vocabulary import CASE_COUNTS, STAGES, header_key, meaning

IGNORE = "ignore"
_ROWS_SEARCHED = 100
_FALLBACKS = {  # too vague to trust unless nothing better is there
    "province": ("dps",),
    "longitude": ("x",),
    "latitude": ("y",),
    "surveillance": ("type", "mode"),
    "year": ("date", "periode", "period"),
    "zone": ("focus", "foyer", "district"),
    "location": ("name", "nom"),
}


@dataclass
class Header:
    """The rows from `start` up to `stop`, with each column's title and our name for it."""

    start: int
    stop: int
    titles: list[str]
    names: list[str | None]

    @property
    def merit(self) -> int:
        """How many different columns it names. A stage counts for more if it says of what."""
        return sum(2 if name in STAGES else 3 for name in set(self.names) - {None, IGNORE})


class HeaderReader:
    """Reads headers for one kind of table, with the user's own `columns` before ours."""

    def __init__(self, known: Collection[str], columns: Mapping[str, str] | None) -> None:
        self.known = known
        self.columns = dict(columns or {})
        if unknown := [
            f"Setting [columns], {quoted(title)}: there is no column {quoted(name)} to map it "
            f"to. {suggestion(name, [*known, IGNORE])}"
            for title, name in self.columns.items()
            if name not in known and name != IGNORE
        ]:
            raise InputError(*unknown)
        self._mapped = {_mapping_key(title): name for title, name in self.columns.items()}

    def find(self, rows: Sequence[Row]) -> Header:
        """The row, or pair of rows, that names the most columns."""
        best, above = Header(0, 0, [], []), None
        for index, (_, cells) in enumerate(rows[:_ROWS_SEARCHED]):
            titles = [_title(cell) for cell in cells[:MAX_COLUMNS]]
            header = Header(index, index + 1, titles, [self._name(title) for title in titles])
            candidates = [best, header]
            if above and not any(title.isdigit() for title in titles):
                candidates.append(self._stacked(above, header))
            best, above = max(candidates, key=lambda candidate: candidate.merit), header
        return best

    def positions(self, header: Header, findings: Findings) -> dict[str, int]:
        """Where each of our columns is. Says what was understood and what was left out."""
        names = list(header.names)
        keys = [_mapping_key(title) for title in header.titles]
        chosen = {self._mapped[key] for key in keys if key in self._mapped}
        for index, key in enumerate(keys):
            if names[index] in chosen and key not in self._mapped:
                names[index] = None
        for name, fallbacks in _FALLBACKS.items():
            spare = [i for i, key in enumerate(keys) if key in fallbacks and names[i] is None]
            if spare and name in self.known and name not in names:
                names[spare[0]] = name
        if "surveillance" not in names:
            _place_stages(names, header.titles, findings)

        positions: dict[str, int] = {}
        for index, (found, title) in enumerate(zip(names, header.titles, strict=True)):
            if found in positions:
                findings.problem(
                    f"columns {positions[found] + 1} ({quoted(findings.headers[found])}) and "
                    f"{index + 1} ({quoted(title)}) both mean '{found}'. Delete or rename one, "
                    "or name the right one in the settings under [columns]."
                )
            elif found and found != IGNORE:
                positions[found], findings.headers[found] = index, title
                if keys[index] != header_key(found) and keys[index] not in self._mapped:
                    findings.guess(f"column {quoted(title)} was read as '{found}'.")
        unused = [
            title for title, name in zip(header.titles, names, strict=True) if title and not name
        ]
        self._report_unused(unused, positions, findings)
        for title in self.columns:
            if _mapping_key(title) not in keys:
                findings.warn(f"the settings map a column {quoted(title)}, which is not here.")
        return positions

    def _report_unused(
        self, titles: list[str], present: Collection[str], findings: Findings
    ) -> None:
        if titles:
            findings.guess(f"left out the columns {listing(map(quoted, titles))}.")
        absent = {header_key(name): name for name in self.known if name not in present}
        for title in titles:
            key = header_key(title)
            if near := get_close_matches(key, absent, n=1, cutoff=0.8):
                hint = f"Did you mean '{absent[near[0]]}'?"
            elif any(word in key for word in ("activ", "actif", "passi", "screen", "examin")):
                hint = "If it holds counts, map it in the settings under [columns]."
            else:
                continue
            findings.warn(f"column {quoted(title)} was not understood, so is left out. {hint}")

    def _name(self, title: str) -> str | None:
        key = _mapping_key(title)
        if key in self._mapped:
            return self._mapped[key]
        return name if (name := meaning(key)) in self.known else None

    def _stacked(self, upper: Header, lower: Header) -> Header:
        """Two rows as one header: 'Cas actifs' over 'Stade 1' and 'Stade 2'."""
        header = Header(upper.start, lower.stop, [], [])
        group = ""
        for index in range(max(len(upper.titles), len(lower.titles))):
            top, bottom = ("".join(row.titles[index : index + 1]) for row in (upper, lower))
            group = top or (group if bottom else "")
            title, alone = f"{group} {bottom}".strip(), self._name(bottom)
            name = self._name(title)
            if name is None and alone and alone not in ("cases", *STAGES):
                if alone != "screened" or "passi" not in header_key(group):
                    title, name = bottom, alone
                if alone not in ("screened", *CASE_COUNTS):
                    group = ""
            elif name is None and top and not alone and self._name(top) not in CASE_COUNTS:
                title, name = top, self._name(top)  # over a unit or a translation
            header.titles.append(title)
            header.names.append(name)
        return header


def _title(cell: Any) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) else tidy(str(cell)[:200])


def _mapping_key(title: str) -> str:
    return header_key(title) or tidy(title)


def _place_stages(names: list[str | None], titles: list[str], findings: Findings) -> None:
    """Decide whose stages are in columns headed only 'Stade 1' and so on."""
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
            f"the stages in {listing(unplaced)} cannot be used, as they do not say whether the "
            "cases are active or passive. Head them like 'active_1' or 'passive_1'."
        )

"""Warn of zones that seem to have been renamed, split or merged, or that end early."""

from collections import defaultdict
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.readers.identity import Place, labels_of
from ghatlib.app.readers.joined_zones import Joins, find_parts
from ghatlib.app.readers.sheets.findings import Findings, as_toml
from ghatlib.messages.message import listing, message, quoted
from ghatlib.zones.names import fold
from ghatlib.zones.zone import COLUMNS

_GROWTH = 1.03  # a year, roughly
_STEP = 1.1  # a change in population by more than this, beyond growth, is one of boundaries
_LONG_BEFORE = 3  # years


class _Span(NamedTuple):
    """A span holds a zone's first and last years, its populations by year, and one row number."""

    name: str
    words: str
    first: int
    last: int
    people: dict[int, float]
    row: int

    def size(self, year: int) -> float:
        nearest = min(self.people, key=lambda other: abs(other - year), default=year)
        return self.people.get(nearest, np.nan) * _GROWTH ** (year - nearest)

    def step(self, year: int) -> int:
        """Return -1 if the population drops in this year or the next, 1 if it jumps, or 0."""
        before = max((k for k in self.people if k < year), default=0)
        for after in [k for k in self.people if k >= year][:2] if before else ():
            ratio = self.people[after] / self.people[before]
            change = ratio / _GROWTH ** (after - before)
            if change > _STEP or (change < 1 / _STEP and ratio < 1):
                return 1 if change > 1 else -1
            if after > year:
                break
        return 0


def warn_of_changes(
    table: pd.DataFrame, places: list[Place], joins: Joins, findings: Findings, this_year: int
) -> None:
    """Warn where one zone ends or shrinks as another begins, and of any that ends early."""
    spans, alone = _spans(table, places), {k: v for k, v in joins.items() if not v}
    settled = {at for _, (at,) in find_parts(places, alone, Findings(""))} if alone else ()
    neighbours, explained = defaultdict(list), set[int]()
    for place, span in zip(places, spans, strict=True):
        neighbours[place.province].append(span)

    def warn(text: str, about: list[_Span]) -> None:
        findings.warn(text)
        findings.mark(text, [each.row for each in about], whole=True)
        explained.update(each.row for each in about)

    for at, (place, own) in enumerate(zip(places, spans, strict=True)):
        if at not in settled and (change := _change(own, neighbours[place.province])):
            warn(*change)
    usual = min(median_high(each.last for each in spans), this_year)
    early = defaultdict(list)
    for own in spans:
        if own.last <= usual - _LONG_BEFORE and own.row not in explained:
            early[own.last].append(own)
    for last, ended in sorted(early.items()):
        names, remedy = _names(ended), message("add_or_skip")
        warn(message("zone_ends_early", names=names, last=last, year=usual, remedy=remedy), ended)


def _change(own: _Span, near: list[_Span]) -> tuple[str, list[_Span]] | None:
    """Return a warning that a zone may have been renamed, split or merged, or else None.

    The warning comes with the zones that it concerns.
    """
    name, first, last = quoted(own.name), own.first, own.last
    older = [each for each in near if each.first < first]
    ended = [k for k in older if first - 2 <= k.last <= first and k.last < last]
    alike = [k for k in ended if 1 / _STEP < k.size(first) / own.size(first) < _STEP]
    shrunk = [k for k in older if k.last >= first and k.step(first) < 0]
    if others := alike or ended:
        names, remedy, end = _names(others), _remedy(own, others), max(k.last for k in others)
        text = message(
            "zone_succeeded", name=name, names=names, last=end, first=first, remedy=remedy
        )
    elif others := shrunk or [k for k in older if own.words.startswith(f"{k.words} ")]:
        names, remedy = _names(others), _remedy(own, others)
        text = message(
            "zone_shrank" if shrunk else "zone_split",
            name=name,
            names=names,
            first=first,
            remedy=remedy,
        )
    elif others := [k for k in near if k.first <= last < k.last and k.step(last + 1) > 0]:
        names, remedy = _names(others), _remedy(own, others)
        text = message("zone_absorbed", name=name, names=names, last=last, remedy=remedy)
    else:
        return None
    return text, [own, *others]


def _names(spans: list[_Span]) -> str:
    return listing(quoted(each.name) for each in spans)


def _remedy(own: _Span, others: list[_Span]) -> str:
    """Return advice on the setting that joins these zones, or that keeps `own` separate.

    The joined zone takes the name that ends latest, and of those the one that starts earliest.
    """
    whole, *parts = sorted([own, *others], key=lambda each: (-each.last, each.first))
    key, names, alone = map(as_toml, (whole.name, [k.name for k in parts], own.name))
    return message("set_join", keys=f"{key} = {names}", key=f"{alone} = []")


def _spans(table: pd.DataFrame, places: list[Place]) -> list[_Span]:
    years, people = table["year"].to_numpy(int), table["population"].to_numpy()
    counted, rows = table[list(COLUMNS[1:])].notna().any(axis=1).to_numpy(), table.index.to_numpy()
    spans, labels = [], labels_of(places)
    for place, at in table.groupby("place").indices.items():
        own, known = years[at[counted[at]] if counted[at].any() else at], at[people[at] > 0]
        sizes = dict(zip(years[known].tolist(), people[known].tolist(), strict=True))
        words = fold(places[place].name).replace("-", " ")
        spans.append(_Span(labels[place], words, int(own[0]), int(own[-1]), sizes, rows[at].max()))
    return spans

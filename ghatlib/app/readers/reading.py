"""Work out which zones, years and cells a table's warnings are about."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import pandas as pd

from ghatlib.app.readers.sheets.findings import Findings, Mark
from ghatlib.app.readers.sheets.vocabulary import MEASURES
from ghatlib.messages.message import mentions


class Reading(NamedTuple):
    """A reading holds a table's rows as they were read, with the findings about them.

    Each of the ``rows`` has a year and a ``place``, which is a position among the zones'
    ``labels``. ``joined`` is true if some columns came from another sheet.
    """

    rows: pd.DataFrame
    findings: Findings
    labels: list[str]
    joined: bool

    def marked(self) -> Iterator[tuple[Mark, set[tuple[int, int]]]]:
        """Yield each warning that is tied to rows, with those rows' (place, year) pairs."""
        rows, findings = self.rows, self.findings
        owners = dict(zip(rows.index, rows[["place", "year"]].to_numpy(int).tolist(), strict=True))
        in_file = defaultdict(set)  # for the rows that were numbered before a reshaping
        if any(mark.trace is not findings.trace for mark in findings.marks):
            for column in (None, *(k for k in MEASURES if self.joined and k in findings.headers)):
                for row in owners:
                    in_file[findings.spot(row, column)[:2]].add(row)
        for mark in findings.marks:
            own = mark.rows
            if mark.trace is not findings.trace:
                own = [k for old in {mark.trace(k, None)[:2] for k in own} for k in in_file[old]]
            yield mark, {tuple(owners[row]) for row in own if row in owners}

    def warnings(self, aside: Collection[tuple[int, int]]) -> dict[int, list[tuple[int, str]]]:
        """Return each place's warnings, with the last year that each concerns, or 0 for all.

        The (place, year) pairs in ``aside`` are not fitted, so warnings about them alone are left
        out. The warning of a year still to come is kept, since that year may be a mistake.
        """
        found: dict[int, list[tuple[int, str]]] = defaultdict(list)
        for mark, about in self.marked() if self.findings.marks else ():
            matters = mark.whole or mentions(mark.text, "year_to_come")
            for place, year in dict(sorted(about if matters else about.difference(aside))).items():
                if (said := (0 if mark.whole else year, mark.text)) not in found[place]:
                    found[place].append(said)
        return found

"""Recognise rows that are totals, by their names and by their arithmetic."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ghatlib.app.readers.sheets.cells import read_counts
from ghatlib.app.readers.sheets.findings import Findings
from ghatlib.app.readers.sheets.sheet import Sheet
from ghatlib.app.readers.sheets.vocabulary import COUNTS
from ghatlib.zones.names import fold
from ghatlib.zones.provinces import likely_province

# The `evidence` needed to call a row a total: with any name, and with one that hints at a total.
SURE, HINTED = 6.0, 2.0
_HINTED_COPY = 4.0  # of a single row, which two small zones could be by chance
_LONGEST_TRY = 60
_MOST_CELLS = 50_000_000
_SUMS = (
    r"ensemble|somme|sum|tous|toutes|tout|all|cumul\w*|global\w*|overall|general|combined|recap\w*"
    r"|synthese|resume|summary|bilan"
)
_WHOLES = (
    r"national\w*|provinces?|region|coordination|dps|pays|country|rdc|drc|world"
    r"|republique democratique"
)
_HINT = re.compile(rf"(?:{_SUMS}|{_WHOLES})\b.*|.*\((?:{_SUMS})\)|.* (?:ensemble|cumul)|st")


def hints_at_total(name: str) -> bool:
    """Return whether a name suggests a total, like 'Ensemble du Kwilu' or 'RDC'.

    This is only a hint, because a real place could have such a name.
    """
    return bool(_HINT.fullmatch(fold(name)))


def means_sum(name: str) -> bool:
    """Return whether a name is nothing but a word for a sum, like 'Ensemble'."""
    return bool(re.fullmatch(_SUMS, fold(name)))


def numbers_of(sheet: Sheet) -> pd.DataFrame:
    """Return a table's populations and counts, with faulty cells as NaN and not reported."""
    names = [name for name in ("population", *COUNTS) if name in sheet.cells]
    return read_counts(replace(sheet, findings=Findings("")), names)[0].replace(np.inf, np.nan)


def evidence(sums: np.ndarray) -> float:
    """Return roughly how many digits must have agreed by chance, if these are not true sums.

    Small and round numbers count for little, and a number that is repeated counts once.
    """
    values = {int(value) for value in sums if value > 0}
    return sum(len(str(value).rstrip("0")) if value >= 10 else 0.5 for value in values)


def find_totals(
    numbers: np.ndarray, is_population: np.ndarray, names: Sequence[str], provinces: Sequence[str]
) -> tuple[set[int], set[int]]:
    """Return the positions of the zones that are sums of others, and of those that may be.

    Args:
        numbers: A row for each zone in the order of the table, and a column for each of its cells.
        is_population: Which columns hold a population.
        names: The zones' names. A blank one can only be a total or a mistake.
        provinces: Their provinces, spelt one way.
    """
    totals: set[int] = set()
    doubts: set[int] = set()
    hints = [hints_at_total(name) or bool(likely_province(name)) for name in names]
    fitting = [
        hints_at_total(name) or likely_province(name) == province
        for name, province in zip(names, provinces, strict=True)
    ]
    while True:  # a total of totals shows once they are gone
        left = np.array([at for at in range(len(names)) if at not in totals], dtype=int)
        search = _Search(numbers[left], is_population, [provinces[at] for at in left])
        before = len(totals)
        exact: set[int] = set()
        for position in sorted(
            range(len(left)), key=lambda p: (names[left[p]] != "", not hints[left[p]])
        ):
            at = int(left[position])
            for parts in search.addends(position):
                if totals.isdisjoint(left[parts].tolist()):
                    sure = _judge(
                        numbers[at], numbers[left[parts]], is_population, names[at], hints[at]
                    )
                    fresh = fitting[at] and exact.isdisjoint(left[parts].tolist())
                    if fresh and _is_sum(numbers[at], numbers[left[parts]]):
                        exact.add(at)
                    if sure is not None:
                        (totals if sure else doubts).add(at)
                    if sure:
                        break
        # Where one such name has proved a total, the small provinces' need less proof.
        if any(hints[at] for at in totals):
            totals |= exact
        if len(totals) == before:
            return totals, doubts - totals


def too_large(zones: int, cells: int) -> bool:
    """Return whether an array with this many zones, and cells for each, is too big to search.

    That can happen when the zones have few periods in common.
    """
    return zones * cells > _MOST_CELLS


def _is_sum(total: np.ndarray, parts: np.ndarray) -> bool:
    return np.array_equal(np.nan_to_num(total), np.nansum(parts, axis=0))


def _judge(
    total: np.ndarray, parts: np.ndarray, is_population: np.ndarray, name: str, hinted: bool
) -> bool | None:
    """Return True if `total` is a total of `parts`, False if it may be, and None if it is not."""
    added, given = np.nansum(parts, axis=0), ~np.isnan(total)
    given &= ~(is_population & np.isnan(parts).all(axis=0))
    slack = is_population * (len(parts) // 2) * (total > 10_000)  # each may have been rounded
    agrees = given & (np.abs(added - total) <= slack)
    several = (parts > 0).sum(axis=0) > 1
    strength = evidence(total[agrees & several])
    if not (wrong := given & ~agrees).any():
        if not name or strength >= (HINTED if hinted else SURE):
            return True
        if hinted and evidence(total[agrees]) >= _HINTED_COPY:
            return True
        return False if strength >= HINTED or (hinted and strength) else None
    # A province's population takes in zones that have no cases, and so no rows.
    if not (wrong & ~is_population).any() and (hinted or not name) and strength >= SURE:
        return True
    return False if strength >= SURE and agrees.sum() > wrong.sum() else None


class _Search:
    """A search finds sets of zones that add up to another zone's largest count.

    The zone's population is used if it has no count above zero.
    """

    def __init__(
        self, numbers: np.ndarray, is_population: np.ndarray, provinces: list[str]
    ) -> None:
        self.values, self.is_population = np.nan_to_num(numbers), is_population
        self.running = np.zeros((numbers.shape[1], len(numbers) + 1))
        np.cumsum(self.values.T, axis=1, out=self.running[:, 1:])
        self.provinces = pd.factorize(np.array(provinces, dtype=object))[0]
        self.by_province = pd.DataFrame(self.values).groupby(self.provinces).sum().to_numpy()

    def addends(self, at: int) -> Iterator[np.ndarray]:
        """Yield the positions of each set of zones that may add up to the zone at `at`.

        The sets tried are the rest of its province, all the other zones, and runs of zones just
        above or below it.
        """
        own = self.values[at]
        counts = own * ~self.is_population
        cell = int(np.argmax(counts if counts.any() else own))
        value, running = own[cell], self.running[cell]
        if value == 0:
            return
        slack = len(self.values) // 2 * self.is_population[cell]
        if abs(self.by_province[self.provinces[at], cell] - 2 * value) <= slack:
            members = np.flatnonzero(self.provinces == self.provinces[at])
            yield members[members != at]
        if abs(running[-1] - 2 * value) <= slack:
            yield np.delete(np.arange(len(self.values)), at)
        slack = min(slack, _LONGEST_TRY)
        for above, goal in ((True, running[at] - value), (False, running[at + 1] + value)):
            ends = range(*np.searchsorted(running, [goal - slack, goal + slack + 0.5]))
            for end in ends[::-1][:_LONGEST_TRY] if above else ends[:_LONGEST_TRY]:
                if len(run := np.arange(end, at) if above else np.arange(at + 1, end)):
                    yield run

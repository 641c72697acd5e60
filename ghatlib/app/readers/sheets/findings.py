"""Collect the problems, guesses and warnings that arise while a table is read."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ghatlib.errors import InputError
from ghatlib.messages.message import Message, joined, listing, mentions, message, quoted

_PROBLEMS_SHOWN = 500
_MAY_BE_WHY = ("unread.sheet", "unread.some_strata")


class Spot(NamedTuple):
    """A spot locates a cell for the user, by its file and sheet, row and column header."""

    source: str
    row: int
    title: str | None


class Mark(NamedTuple):
    """A mark ties a warning to the rows that it concerns.

    ``text`` is the warning without its location. ``rows`` are numbered as they were when the
    warning was made, and ``trace`` finds them in the user's file. If ``whole`` is true, the warning
    concerns every year of those rows' zones.
    """

    text: str
    rows: list[int]
    trace: Callable[[int, str | None], Spot]
    whole: bool
    column: str | None


@dataclass
class Findings:
    """The findings collect messages about a table, so the user sees every problem at once.

    Attributes:
        source: The file, and the sheet if it has sheets.
        headers: The user's header for each of our columns.
        misaligned: Rows whose cells are in the wrong columns. They get no further problems.
        left_out: The headers that were not understood.
        marks: The warnings that concern particular zones.
        trace: A function that finds a cell in the file, if the table was reshaped or combined.
    """

    source: str
    headers: dict[str, str] = field(default_factory=dict)
    misaligned: set[int] = field(default_factory=set)
    problems: list[tuple[int, str]] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    trace: Callable[[int, str | None], Spot] | None = None

    def spot(self, row: int, column: str | None = None) -> Spot:
        """Return where a cell of the table is in the user's file."""
        if self.trace:
            return self.trace(row, column)
        return Spot(self.source, row, column and self.headers.get(column, column))

    def spots(self, row: int, column: str | None) -> list[Spot]:
        """Return a list of the cells in the user's file that a value came from.

        That is one cell, unless the value is a total of cases worked out from its stages.
        """
        parts = [f"{column}_{stage}" for stage in (1, 2, "unknown")] * (column not in self.headers)
        return [self.spot(row, k) for k in parts if k in self.headers] or [self.spot(row, column)]

    def row_name(self, row: int, beside: int) -> str:
        """Return words like 'row 5' for `row`, for use in a message about the row `beside`.

        The words name the sheet too if the two rows are on different sheets.
        """
        spot = self.spot(row)
        sheet = self._within(spot.source)
        return f"row {spot.row}" + f" of {sheet}" * (spot.source != self.spot(beside).source)

    def absorb(self, other: "Findings") -> None:
        """Add the problems, guesses, warnings and marks of another sheet or file to these."""
        self.problems += other.problems
        self.guesses += other.guesses
        self.warnings += other.warnings
        self.marks += other.marks

    def problem(self, text: str, row: int | None = None, column: str | None = None) -> None:
        """Record a problem and how to correct it, unless its row is misaligned."""
        if row not in self.misaligned:
            self.problems.append(
                (row or 0, self.placed(text, [] if row is None else [row], column))
            )

    def guess(
        self, text: str, rows: Iterable[int] | None = None, column: str | None = None
    ) -> None:
        """Record how something was understood, unless `rows` is empty."""
        self._note(self.guesses, text, rows, column)

    def warn(self, text: str, rows: Iterable[int] | None = None, column: str | None = None) -> None:
        """Record a warning of something that is allowed but suspect, unless `rows` is empty."""
        rows = None if rows is None else list(rows)
        self._note(self.warnings, text, rows, column)
        self.mark(text, rows or [], column=column)

    def mark(
        self, text: str, rows: Iterable[int], whole: bool = False, column: str | None = None
    ) -> None:
        """Tie a warning to the zones and years of these rows, or to all years if `whole`."""
        if rows := list(rows):
            self.marks.append(Mark(text, rows, self.trace or self._untraced, whole, column))

    def _untraced(self, row: int, column: str | None) -> Spot:
        return Spot(self.source, row, column)

    def lacks_column(self, text: str, row: int | None = None) -> None:
        """Record that a column is missing, with any warnings of unread data that may be why."""
        why = [k for k in self.warnings if mentions(k, *_MAY_BE_WHY)]
        self.problem(text, row)
        self.problems += [(row or 0, each) for each in why]

    def raise_problems(self) -> None:
        """Raise the problems so far, if there are any, in the order of their rows."""
        if not self.problems:
            return
        messages = [text for _, text in sorted(self.problems, key=lambda problem: problem[0])]
        messages = list(dict.fromkeys(messages))  # a reshaped row can repeat a cell
        if (more := len(messages) - _PROBLEMS_SHOWN) > 0:
            messages[_PROBLEMS_SHOWN:] = [f"{self.source}: and {more:,} more. Correct these first."]
        raise InputError(*messages, *(k for k in self.warnings if mentions(k, "dropped_words")))

    def _note(
        self, notes: list[str], text: str, rows: Iterable[int] | None, column: str | None
    ) -> None:
        numbers = [] if rows is None else sorted(rows)
        if rows is None or numbers:
            notes.append(self.placed(text, numbers, column))

    def placed(self, text: str, rows: Iterable[int], *columns: str | None) -> str:
        """Return the text, preceded by the file, rows and columns that it is about."""
        by_source: dict[str, list[Spot]] = {}
        for spot in [spot for row in rows for k in columns for spot in self.spots(row, k)]:
            by_source.setdefault(spot.source, []).append(spot)
        places: list[str] = []
        for source, spots in by_source.items():
            numbers = [str(row) for row in sorted({spot.row for spot in spots})]
            titles = [quoted(title) for title in dict.fromkeys(s.title for s in spots) if title]
            places.append(_place(self._within(source) if places else source, numbers, titles))
        if not places:
            titles = [quoted(self.headers.get(column, column)) for column in columns if column]
            places = [_place(self.source, [], titles)]
        return message("placed", place=joined(places, "; "), text=text)

    def _within(self, source: str) -> str:
        """Return only the sheet's name if `source` is a sheet of this file, else `source`."""
        if isinstance(source, Message) and source.values.get("file") == self.source:
            return source.values["sheet"]
        return source


def as_toml(value: object) -> str:
    """Return a name, or a list of them, as it must be written in the settings."""
    return json.dumps(value, ensure_ascii=False)


def if_checked(key: str) -> str:
    return message("set_checked", key=f"{as_toml(key)} = true")


def _place(source: str, rows: Sequence[str], titles: Sequence[str]) -> str:
    parts = [source]
    if rows:
        parts += [
            message("rows", years=listing(rows)) if rows[1:] else message("row", count=rows[0])
        ]
    if titles[1:]:
        parts.append(message("columns", names=listing(titles)))
    elif titles:
        parts.append(message("column", name=titles[0]))
    return joined(parts, ", ")

"""What the reader has to say about a table: problems, guesses and warnings."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ghatlib.errors import InputError
from ghatlib.messages.message import Message, joined, listing, mentions, message, quoted

_PROBLEMS_SHOWN = 500
_MAY_BE_WHY = ("unread.sheet", "unread.some_strata")


class Spot(NamedTuple):
    """Where the user will find a cell: its file and sheet, its row and its column's header."""

    source: str
    row: int
    title: str | None


class Mark(NamedTuple):
    """A warning without its place, and its rows as the ``trace`` of the time numbered them."""

    text: str
    rows: list[int]
    trace: Callable[[int, str | None], Spot]
    whole: bool
    column: str | None


@dataclass
class Findings:
    """Collects messages, so that the user hears of every problem at once.

    Attributes:
        source: The file, and the sheet if it has sheets.
        headers: The user's header for each of our columns.
        misaligned: Rows whose cells have slipped, so that nothing more is said of them.
        left_out: The headers that were not understood.
        marks: The warnings that concern particular zones.
        trace: Where a row and column came from, if the table was reshaped or put together.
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
        """Where a cell of the table is in the user's file."""
        if self.trace:
            return self.trace(row, column)
        return Spot(self.source, row, column and self.headers.get(column, column))

    def spots(self, row: int, column: str | None) -> list[Spot]:
        """The same, or the cells from which a total of cases was worked out."""
        parts = [f"{column}_{stage}" for stage in (1, 2, "unknown")] * (column not in self.headers)
        return [self.spot(row, k) for k in parts if k in self.headers] or [self.spot(row, column)]

    def row_name(self, row: int, beside: int) -> str:
        """A row, for a message about the row `beside`."""
        spot = self.spot(row)
        sheet = self._within(spot.source)
        return f"row {spot.row}" + f" of {sheet}" * (spot.source != self.spot(beside).source)

    def absorb(self, other: "Findings") -> None:
        """Take on what was found in another sheet or file."""
        self.problems += other.problems
        self.guesses += other.guesses
        self.warnings += other.warnings
        self.marks += other.marks

    def problem(self, text: str, row: int | None = None, column: str | None = None) -> None:
        """Record what is wrong, with its remedy."""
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
        """Record what is legal but suspect, unless `rows` is empty."""
        rows = None if rows is None else list(rows)
        self._note(self.warnings, text, rows, column)
        self.mark(text, rows or [], column=column)

    def mark(
        self, text: str, rows: Iterable[int], whole: bool = False, column: str | None = None
    ) -> None:
        """Tie a warning to the zones of these rows, and to their years unless `whole`."""
        if rows := list(rows):
            self.marks.append(Mark(text, rows, self.trace or self._untraced, whole, column))

    def _untraced(self, row: int, column: str | None) -> Spot:
        return Spot(self.source, row, column)

    def lacks_column(self, text: str, row: int | None = None) -> None:
        """Record this problem, and with it the warnings of what was left out, which may be why."""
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
        """Return the text after the file, rows and columns that it is about."""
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
        """A sheet of this file needs only its name."""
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

"""What the reader has to say about a table: problems, guesses and warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ghatlib.errors import InputError

_PROBLEMS_SHOWN = 500
_ITEMS_SHOWN = 8


@dataclass
class Findings:
    """Collects messages, so that the user hears of every problem at once.

    Attributes:
        source: The file, and the sheet if it has sheets.
        headers: The user's header for each of our columns.
        misaligned: Rows whose cells have slipped, so that nothing more is said of them.
    """

    source: str
    headers: dict[str, str] = field(default_factory=dict)
    misaligned: set[int] = field(default_factory=set)
    problems: list[tuple[int, str]] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def problem(self, text: str, row: int | None = None, column: str | None = None) -> None:
        """Record what is wrong, with its remedy."""
        if row not in self.misaligned:
            self.problems.append(
                (row or 0, self._placed(text, [] if row is None else [row], column))
            )

    def guess(
        self, text: str, rows: Iterable[int] | None = None, column: str | None = None
    ) -> None:
        """Record how something was understood, unless `rows` is empty."""
        self._note(self.guesses, text, rows, column)

    def warn(self, text: str, rows: Iterable[int] | None = None, column: str | None = None) -> None:
        """Record what is legal but suspect, unless `rows` is empty."""
        self._note(self.warnings, text, rows, column)

    def raise_problems(self) -> None:
        """Raise the problems so far, if there are any, in the order of their rows."""
        if not self.problems:
            return
        messages = [text for _, text in sorted(self.problems, key=lambda problem: problem[0])]
        if (more := len(messages) - _PROBLEMS_SHOWN) > 0:
            messages[_PROBLEMS_SHOWN:] = [f"{self.source}: and {more:,} more. Correct these first."]
        raise InputError(*messages)

    def _note(
        self, notes: list[str], text: str, rows: Iterable[int] | None, column: str | None
    ) -> None:
        numbers = [] if rows is None else sorted(rows)
        if rows is None or numbers:
            notes.append(self._placed(text, numbers, column))

    def _placed(self, text: str, rows: list[int], column: str | None) -> str:
        place = [self.source]
        if rows:
            place.append(f"row{'s' if len(rows) > 1 else ''} {listing(map(str, rows))}")
        if column:
            place.append(f"column {quoted(self.headers.get(column, column))}")
        return f"{', '.join(place)}: {text}"


def quoted(value: object) -> str:
    """A cell for a message: short, on one line and harmless to a terminal."""
    text = f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
    text = "".join(letter if letter.isprintable() else "?" for letter in text[:81])
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}...'"


def listing(items: Iterable[str]) -> str:
    """The first few items, as in a sentence."""
    shown = list(items)
    if (more := len(shown) - _ITEMS_SHOWN) > 1:
        shown[_ITEMS_SHOWN:] = [f"{more:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))

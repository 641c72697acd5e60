"""This module defines tables as columns of plain values, which renderers only lay out."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from ghatlib.messages.language import _, localised, number
from ghatlib.messages.numbers import chance


class Form(Enum):
    TEXT = auto()
    CHANCE = auto()
    SHARE = auto()  # one that is not a chance, such as a coverage
    YEAR = auto()
    WHOLE = auto()
    TENTHS = auto()
    THOUSANDTHS = auto()
    AMOUNT = auto()  # about three figures


class Column(NamedTuple):
    """A column has a title, values, and the form in which to show them.

    Each value is a number, NaN if there is none, or words in place of a number.

    Attributes:
        bounds: The 2.5% and 97.5% quantiles, if the values are the ``centre`` of a distribution.
        said: What to print for each value, where that says more than the number does.
        goal: The chance that meets the goal. No chance is rounded across it.
    """

    title: str
    values: Sequence[Any]
    form: Form = Form.TEXT
    bounds: tuple[Sequence[Any], Sequence[Any]] | None = None
    said: Sequence[str] | None = None
    goal: float = 0.9
    centre: str = "median"  # or "mean"

    def texts(self) -> list[str]:
        if self.said is not None:
            return list(self.said)
        show = shown_as(self.form, self.goal)
        if self.bounds is None:
            return [show(value) for value in self.values]
        return [_interval(*map(show, row)) for row in zip(self.values, *self.bounds, strict=True)]


Table = dict[str, Column]


class TextTable(NamedTuple):
    """This is a table of text, ready to show.

    The columns whose indices are in ``worded`` are aligned left, and the rest right.
    """

    headers: list[str]
    rows: list[list[str]]
    worded: tuple[int, ...] = (0,)


def as_text(table: Table, names: Iterable[str] | None = None) -> TextTable:
    """Return a table's named columns, or all, as text. Absent and blank columns are left out."""
    chosen = [table[name] for name in (table if names is None else names) if name in table]
    kept = [(column, texts) for column in chosen if any(texts := column.texts())]
    return TextTable(
        [_("{title} (95% interval)", title=c.title) if c.bounds else c.title for c, _texts in kept],
        [list(row) for row in zip(*(texts for _column, texts in kept), strict=True)],
        tuple(k for k, (column, _texts) in enumerate(kept) if column.form is Form.TEXT),
    )


def medians(title: str, rows: Mapping[str, Any], form: Form, prefix: str = "") -> Column:
    """Return a column of medians and 95% intervals, from ``q50``, ``q025`` and ``q975``."""
    median, low, high = (list(rows[prefix + name]) for name in ("q50", "q025", "q975"))
    return Column(title, median, form, (low, high))


def shown_as(form: Form, goal: float = 0.9) -> Callable[[Any], str]:
    def show(value: Any) -> str:
        if isinstance(value, str):
            return value
        if value is None or math.isnan(value):
            return ""
        return chance(value, goal) if form is Form.CHANCE else _NUMBERS[form](value)

    return show


def interval(row: Any, show: Callable[[float], str]) -> str:
    """Return a row's median and 95% interval as text."""
    return _interval(*(show(row[name]) for name in ("q50", "q025", "q975")))


def _interval(median: str, low: str, high: str) -> str:
    if low == high:
        return median
    return _("{median} ({low} to {high})", median=median, low=low, high=high)


def thousandths(share: float) -> int:
    return round(1000 * share)


def percent(share: float) -> str:
    return localised(f"{thousandths(share) / 10:g}%")


def shortened(value: float) -> float:
    """Return a value with no decimals from 100 up, one from 10 up, and otherwise at most two."""
    short = round(float(value), 0 if value >= 100 else 1 if value >= 10 else 2)
    return int(short) if short.is_integer() else short


def amount(value: float) -> str:
    size = shortened(abs(value))
    return "−" * bool(size and value < 0) + number(size, ",")


_NUMBERS: dict[Form, Callable[[float], str]] = {
    Form.TEXT: str,
    Form.SHARE: percent,
    Form.YEAR: lambda value: f"{value:.0f}",
    Form.WHOLE: lambda value: number(value, "z,.0f"),
    Form.TENTHS: lambda value: number(value, "z,.1f"),
    Form.THOUSANDTHS: lambda value: number(value, ".3f"),
    Form.AMOUNT: amount,
}

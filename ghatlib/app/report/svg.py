"""This module draws small charts as SVG text, several hundred times as fast as matplotlib.

Each chart fits a phone, so that a page lays several side by side and never shrinks their text.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ghatlib.colours import GREY, INK, VERMILION
from ghatlib.messages.language import localised, number

# Half-pixels, so that whole numbers are fine enough.
WIDTH, HEIGHT = 680, 380
_TEXT, _LETTER = 22, 12.5  # the font's size, and a generous width for one of its figures
DASHES = ("", "12 7", "14 6 3 6", "3 6")
DOTTED = "2 6"
_NOT_IN_AN_ADDRESS = '%#<>&"'


class Axis(NamedTuple):
    low: float
    high: float
    ticks: Sequence[tuple[float, str]] = ()
    logarithmic: bool = False

    def share(self, values: ArrayLike) -> np.ndarray:
        """Return each value's position along the axis, from 0 at its low end to 1 at its high end.

        Values beyond an end stay a little outside it, to be clipped.
        """
        low, high, at = self.low, self.high, np.asarray(values, float)
        if self.logarithmic:
            low, high, at = math.log(low), math.log(high), np.log(np.maximum(at, 1e-300))
        return np.clip((at - low) / (high - low), -0.5, 1.5)


def round_values(low: float, high: float, most: int, least_step: float = 0) -> np.ndarray:
    """Return round values for the ticks from ``low`` to ``high``, with at most ``most`` steps.

    The step is 1, 2 or 5 times a power of ten.
    """
    rough = max((high - low) / most, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * k for k in (1, 2, 5, 10) if power * k >= rough * (1 - 1e-9))
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step


def linear(
    low: float, high: float, show: Callable[[float], str], most: int = 5, least_step: float = 0
) -> Axis:
    if high <= low:
        low, high = low - (abs(low) or 1) / 100, low + (abs(low) or 1) / 100
    ticks = round_values(low, high, most, least_step)
    if len(ticks) < 2:  # one alone gives no scale
        ticks = round_values(low, high, 2 * most, least_step)[[0, -1]]
    return Axis(low, high, [(at, show(at)) for at in np.unique(ticks)])


def years(first: float, last: float) -> Axis:
    return linear(first, last, "{:.0f}".format, 7, least_step=1)


def counts(most: float) -> Axis:
    return linear(0, max(1.05 * most, 1), number, least_step=1)


def powers(least: float, most: float) -> Axis:
    exponents = np.arange(math.ceil(math.log10(least)), math.floor(math.log10(most)) + 1)
    return Axis(least, most, [(at, number(at, ",.10g")) for at in 10.0**exponents], True)


def chances() -> Axis:
    return Axis(-0.02, 1.02, [(k / 100, localised(f"{k}%")) for k in range(0, 101, 25)])


class Panel:
    """A panel is a pair of axes with a title, drawn within a box of a picture."""

    def __init__(
        self,
        title: str,
        x: Axis,
        y: Axis,
        box: tuple[int, int, int, int] = (0, 0, WIDTH, HEIGHT),
        x_title: str = "",
    ) -> None:
        left, top, width, height = box
        margin = max((len(text) for _, text in y.ticks), default=1) * _LETTER + 16
        self._x, self._y = x, y
        self._left, self._right = round(left + margin), left + width - 28
        self._top, self._bottom = top + 46, top + height - 38 - 28 * bool(x_title)
        self._clipped: list[str] = []
        self._free = [_text(left + 2, top + 24, title, "font-weight='bold'")]
        rules, ticks = "", f"M{self._left} {self._bottom}H{self._right}"
        for value, text in y.ticks:
            (at,) = self._down([value])
            rules += f"M{self._left} {at}H{self._right}"
            self._free.append(_text(self._left - 8, at + 7, text, "text-anchor='end'"))
        for value, text in x.ticks:
            (at,) = self._across([value])
            ticks += f"M{at} {self._bottom}v7"
            self._free.append(_text(at, self._bottom + 30, text, "text-anchor='middle'"))
        if x_title:
            middle = (self._left + self._right) // 2
            self._free.append(_text(middle, self._bottom + 58, x_title, "text-anchor='middle'"))
        self._grid = _stroke(rules, "#e2e2e2", 1.5) + _stroke(ticks, GREY, 1.5)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, dashes: str = "", width: float = 4
    ) -> None:
        self._clipped.append(_stroke(self._path(x, y), colour, width, dashes))

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, shade: float
    ) -> None:
        there_and_back = np.append(x, np.flip(x)), np.append(high, np.flip(low))
        outline = self._path(*there_and_back)
        self._clipped.append(f"<path d='{outline}z' fill='{colour}' opacity='{shade}'/>")

    def span(self, start: float, stop: float, colour: str, shade: float, share: float = 1) -> None:
        """Shade some years, from the top down for a share of the height."""
        low = self._y.high - share * (self._y.high - self._y.low)
        self.band([start, stop], [low] * 2, [self._y.high] * 2, colour, shade)

    def points(self, x: ArrayLike, y: ArrayLike, colour: str = INK, size: int = 11) -> None:
        dots = "".join(f"M{a} {b}h0" for a, b in zip(self._across(x), self._down(y), strict=True))
        self._free.append(_stroke(dots, colour, size, more=" stroke-linecap='round'"))

    def mark(self, x: float | None = None, y: float | None = None) -> None:
        """Draw a dotted vertical line at ``x``, a horizontal one at ``y``, or both."""
        if x is not None:
            self.line([x, x], [self._y.low, self._y.high], INK, DOTTED, 2)
        if y is not None:
            self.line([self._x.low, self._x.high], [y, y], INK, DOTTED, 2)

    def __str__(self) -> str:
        x, y = self._left, self._top
        width, height = self._right - x, self._bottom - y
        window = f"x='{x}' y='{y}' width='{width}' height='{height}'"
        clipped = f"<svg {window} viewBox='{x} {y} {width} {height}'>{''.join(self._clipped)}</svg>"
        return self._grid + clipped + "".join(self._free)

    def _across(self, values: ArrayLike) -> np.ndarray:
        return np.rint(self._left + self._x.share(values) * (self._right - self._left)).astype(int)

    def _down(self, values: ArrayLike) -> np.ndarray:
        height = self._bottom - self._top
        return np.rint(self._bottom - self._y.share(values) * height).astype(int)

    def _path(self, x: ArrayLike, y: ArrayLike) -> str:
        return path_through(np.column_stack([self._across(x), self._down(y)]))


def path_through(points: np.ndarray) -> str:
    """Return an SVG path through points with integer coordinates.

    To keep it short, it uses relative steps, and drops the points in the middle of a straight run.
    """
    if len(points) > 2:
        before, after = points[1:-1] - points[:-2], points[2:] - points[1:-1]
        turns = before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]
        points = points[np.r_[True, turns | ((before * after).sum(axis=1) <= 0), True]]
    steps = np.diff(points, axis=0, prepend=0).ravel().tolist()
    return f"M0 0m{' '.join(map(str, steps))}".replace(" -", "-") if steps else ""


def picture(panels: Iterable[Panel], warning: str, height: int = HEIGHT, width: int = WIDTH) -> str:
    """Return the panels as an image's data URL, which even an untrusted notebook shows.

    The warning is part of the image, and so goes wherever that is pasted.
    """
    if warning:
        height += 26
        warning = _text(2, height - 7, warning, f"font-size='19' fill='{VERMILION}'")
    svg = (
        f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' "
        f"width='{width // 2}' height='{height // 2}' font-family='Arial,Helvetica,sans-serif' "
        f"font-size='{_TEXT}' fill='{INK}' stroke-linejoin='round'>"
        f"<path d='M0 0H{width}V{height}H0z' fill='#fff'/>"
        f"{''.join(map(str, panels))}{warning}</svg>"
    )
    for mark in _NOT_IN_AN_ADDRESS:  # ten times as quick as urllib, and a browser does the rest
        svg = svg.replace(mark, f"%{ord(mark):02X}")
    return f"data:image/svg+xml,{svg}"


def _text(x: int, y: int, text: str, style: str) -> str:
    return f"<text x='{x}' y='{y}' {style}>{escape(text)}</text>"


def _stroke(path: str, colour: str, width: float, dashes: str = "", more: str = "") -> str:
    more += f" stroke-dasharray='{dashes}'" * bool(dashes)
    return f"<path d='{path}' fill='none' stroke='{colour}' stroke-width='{width}'{more}/>" * bool(
        path
    )

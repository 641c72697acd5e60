"""This module prints results on stdout, and progress and remarks on stderr.

Users' text is never read as markup.
"""

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING

from rich.cells import cell_len

if TYPE_CHECKING:
    from ghatlib.zones.zone import Zone

_LOG_EVERY = 15  # seconds
_SHORT_TITLE = 12  # letters


def remark(text: str) -> None:
    sys.stdout.flush()
    print(text, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        remark(f"Warning: {warning}")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def titled(zone: "Zone") -> str:
    return zone.label + " (simulated)" * (zone.simulated and "simulated" not in zone.label.lower())


def figure(value: float | None, form: str = ",.0f") -> str:
    return "" if value is None or math.isnan(value) else format(value, "z" + form)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as aligned text, in which no cell is cut or wrapped.

    A column whose heading starts with ``>`` is aligned right.
    """
    body = [[*map(str, row)] for row in rows]
    titles = [
        _in_two_lines(heading.removeprefix(">"), max((cell_len(row[k]) for row in body), default=0))
        for k, heading in enumerate(headings)
    ]
    head = [list(line) for line in zip(*titles, strict=True) if any(line)]
    widths = [max(map(cell_len, column)) for column in zip(*head, *body, strict=True)]
    widths[-1] = min(widths[-1], 40)  # long reasons run on
    cells = [*head, ["-" * width for width in widths], *body]

    def padded(text: str, width: int, heading: str) -> str:
        gap = " " * (width - cell_len(text))
        return gap + text if heading.startswith(">") else text + gap

    return "\n".join("  ".join(map(padded, row, widths, headings)).rstrip() for row in cells)


def _in_two_lines(title: str, room: int) -> tuple[str, str]:
    """Return a heading as two lines, split near its middle if it would much widen its column."""
    spaces = [at for at, letter in enumerate(title) if letter == " "]
    if len(title) <= max(room, _SHORT_TITLE) or not spaces:
        return "", title
    at = min(spaces, key=lambda at: abs(at - len(title) / 2))
    return title[:at], title[at + 1 :]


def listed(title: str, items: Iterable[str]) -> None:
    if lines := [f"  - {item}" for item in items]:
        print(f"\n{title}", *lines, sep="\n")


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


@contextmanager
def progress(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows progress, and print the library's log messages meanwhile.

    Progress is a bar on a terminal, and occasional lines elsewhere.
    """
    log, handler = logging.getLogger("ghatlib"), _Remarks()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with (_bar if sys.stderr.isatty() else _lines)(doing) as update:
            yield update
    finally:
        log.removeHandler(handler)


@contextmanager
def _bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        *(bars.BarColumn(), bars.MofNCompleteColumn()),
        *(bars.TimeElapsedColumn(), "so far,", bars.TimeRemainingColumn(), "left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        auto_refresh=False,  # its thread would rule out forking workers
    ) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


@contextmanager
def _lines(doing: str) -> Iterator[Callable[[int, int], None]]:
    began = shown = monotonic()
    first: tuple[float, int] | None = None  # the pace is measured after any compiling

    def update(done: int, total: int) -> None:
        nonlocal shown, first
        now, line = monotonic(), f"{doing}: {done:,} of {total:,}"
        if done == total:
            remark(f"{line}, in {_clock(now - began)}")
        elif done == 0:
            remark(line)
        elif first is None:
            first = now, done
        elif now - shown >= _LOG_EVERY and done > first[1]:
            shown, pace = now, (now - first[0]) / (done - first[1])
            remark(f"{line}, about {_clock(pace * (total - done))} left")

    yield update


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))

"""What every figure of a fit shares: its title, with the warnings, and its making."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ghatlib.figures.style import INK, VERMILION, house_style

if TYPE_CHECKING:
    from ghatlib.inference.draws import Fitted


def title_of(fit: "Fitted") -> str:
    title = fit.zone.label + (" (simulated data)" if fit.zone.simulated else "")
    faults = ["HAS NOT CONVERGED"] * (not fit.converged) + ["DOES NOT FOLLOW THE DATA"] * bool(
        fit.check_reason
    )
    return fill(title + f": THE FIT {' AND '.join(faults)}" * bool(faults), 75)


@contextmanager
def titled_figure(
    fit: "Fitted", height: float, *grid: int, **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """A figure and its grid of axes. pyplot forgets it, so a notebook shows it just once."""
    with house_style():
        figure, axes = plt.subplots(*grid, figsize=(7, height), squeeze=False, **options)
        plt.close(figure)
        colour = INK if fit.converged and not fit.check_reason else VERMILION
        figure.suptitle(title_of(fit), x=0.01, ha="left", weight="bold", color=colour)
        yield figure, axes.ravel()


def add_legend(figure: Figure, key: Sequence[Artist]) -> None:
    """A legend under the figure, in as many columns as fit."""
    labels = [fill(str(handle.get_label()), 80) for handle in key]
    columns = min(max(95 // (max(map(len, labels)) + 6), 1), 4)
    legend = figure.legend(key, ["-"] * len(key), loc="outside lower center", ncols=columns)
    # Set afterwards, since some versions of matplotlib drop a label that starts with "_".
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)

"""This module sets the house style of every figure: its colours and its matplotlib settings.

Text is drawn as typed, never as mathtext, since zone and strategy names come from users. Write
symbols in Unicode (``R₀``, ``ε``), or pass ``parse_math=True`` with a label of your own.
"""

import sys
from contextlib import AbstractContextManager
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ghatlib.colours import (  # noqa: F401  (they are public here)
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    SKY,
    STRATEGY_COLOURS,
    VERMILION,
)

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",  # ships with matplotlib, so figures match on every machine
    "font.size": 10,
    "pdf.fonttype": 42,  # TrueType, since many journals refuse Type 3
    "ps.fonttype": 42,
    "figure.figsize": (7.0, 3.4),
    "figure.dpi": 150,
    "figure.facecolor": "white",
    "figure.titlesize": 11,
    "figure.constrained_layout.use": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,  # or the years 2008 to 2013 become 8 to 13, "+2e3"
    "axes.formatter.use_mathtext": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Draw every later figure in the house style. Call it once, at the top of a notebook."""
    mpl.rcParams.update(_SETTINGS)


def house_style() -> AbstractContextManager[None]:
    """Apply the house style within a ``with`` block, and leave the caller's settings alone."""
    return mpl.rc_context(_SETTINGS)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that opens no window, whatever the backend, and that a notebook shows once.

    :meta private:
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        import matplotlib.pyplot as plt  # which teaches a notebook to show figures

        plt.close(figure := plt.figure(figsize=(width, height)))
        return figure
    return FigureCanvasAgg(Figure((width, height))).figure


def log_scale(axes: Axes, which: Literal["x", "y"] = "y") -> None:
    """Make an axis logarithmic, with ticks that read 0.01, 1 and 10,000.

    Use this in place of ``set_yscale("log")``, whose tick labels need mathtext.

    Args:
        axes: The plot to change.
        which: Its horizontal or its vertical axis.
    """
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


class _LogTicks(LogLocator):
    """This locator ticks powers of ten, and their doubles and halves if the range is narrow."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        narrow = max(vmin, vmax) < 100 * min(vmin, vmax)
        self.set_params(subs=(1.0, 2.0, 5.0) if narrow else (1.0,))
        return super().tick_values(vmin, vmax)

"""This module sets the house style of every figure: its colours and its matplotlib settings.

Text is drawn as typed, never as mathtext, since zone and strategy names come from users. Write
symbols in Unicode (``R₀``, ``ε``), or pass ``parse_math=True`` with a label of your own.
"""

import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ghatlib.colours import *  # noqa: F403  (they are public here)
from ghatlib.colours import GREY, INK, PALETTE

_STYLE_SHEET = Path(__file__).with_name("house.mplstyle")
_SETTINGS: dict[Any, Any] = {
    **mpl.rc_params_from_file(_STYLE_SHEET, use_default_template=False),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    "axes.prop_cycle": cycler(color=PALETTE),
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

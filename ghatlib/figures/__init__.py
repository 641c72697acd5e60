"""This package draws figures, which say if their data are simulated or their fit is unconverged."""

from ghatlib.figures import maps
from ghatlib.figures.basemap import Basemap
from ghatlib.figures.book import glue, introduce, plain, say, show_table
from ghatlib.figures.costs import plot_costs, plot_plan
from ghatlib.figures.fits import add_legend, title_figure
from ghatlib.figures.natural_history import equations_of, parameter_table, plot_natural_history
from ghatlib.figures.style import (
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
    house_style,
    log_scale,
    use_style,
)
from ghatlib.messages.numbers import chance

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PALETTE",
    "PURPLE",
    "SKY",
    "STRATEGY_COLOURS",
    "VERMILION",
    "Basemap",
    "add_legend",
    "chance",
    "equations_of",
    "glue",
    "house_style",
    "introduce",
    "log_scale",
    "maps",
    "parameter_table",
    "plain",
    "plot_costs",
    "plot_natural_history",
    "plot_plan",
    "say",
    "show_table",
    "title_figure",
    "use_style",
]

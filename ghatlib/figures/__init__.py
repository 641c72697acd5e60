"""Figures. Each says whether its data are simulated and whether its fit has not converged."""

from ghatlib.figures import maps
from ghatlib.figures.basemap import Basemap
from ghatlib.figures.book import glue
from ghatlib.figures.costs import plot_costs, plot_plan
from ghatlib.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    SKY,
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
    "VERMILION",
    "Basemap",
    "chance",
    "glue",
    "house_style",
    "log_scale",
    "maps",
    "plot_costs",
    "plot_plan",
    "use_style",
]

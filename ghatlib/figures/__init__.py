"""This package draws figures, which say if their data are simulated or their fit is unconverged."""

from ghatlib import colours
from ghatlib.colours import *  # noqa: F403
from ghatlib.figures import maps
from ghatlib.figures.basemap import Basemap
from ghatlib.figures.book import glue, introduce, plain, say, show_table
from ghatlib.figures.costs import plot_costs, plot_plan
from ghatlib.figures.fits import add_legend, title_figure
from ghatlib.figures.natural_history import equations_of, parameter_table, plot_natural_history
from ghatlib.figures.style import house_style, log_scale, use_style
from ghatlib.messages.numbers import chance

__all__ = ["Basemap", "maps", "plot_costs", "plot_natural_history", "plot_plan"]
__all__ += ["chance", "equations_of", "glue", "introduce", "parameter_table", "plain", "say"]
__all__ += ["add_legend", "house_style", "log_scale", "show_table", "title_figure", "use_style"]
__all__ += colours.__all__

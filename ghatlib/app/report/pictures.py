"""This module draws the few pictures of a site that need matplotlib, and imports it only then."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from ghatlib.app.store.results import Results
from ghatlib.economics.national import NationalPlan
from ghatlib.errors import InputError
from ghatlib.messages.language import N_, _
from ghatlib.settings.parameters import described

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

_DPI, _COLOURS = 130, 256
_MAPPED_DRAWS = 400


class Picture(NamedTuple):
    name: str
    content: bytes
    caption: str


def maps_of(
    results: Results,
    outlines: "GeoDataFrame",
    boundaries: "GeoDataFrame",
    reported: Sequence[str],
    counts: bool,
    mapped: Sequence[str],
) -> Iterator[Picture]:
    """Yield maps of reported cases and of the ``mapped`` parameters, which the explorer lacks.

    A map is left out if there is nothing to draw on it.
    """
    from ghatlib.figures import Basemap, maps

    west, south, east, north = outlines.total_bounds
    near = boundaries.cx[west:east, south:north]  # a few zones would be lost in a whole country
    base = Basemap(
        outlines,
        near if 2 * len(near) < len(boundaries) else boundaries,
        simulated=any(zone.simulated for zone in results.zones.values()),
        unconverged=[label for label in reported if results.status(label) == "unconverged"],
        misfit=[label for label in reported if results.check(label) == "misfit"],
    )
    if counts:
        with suppress(InputError):
            figure = maps.map_cases(
                base, maps.yearly_cases(results.zones), title=_("Reported cases")
            )
            yield Picture("cases", _png(figure), _("Cases reported in each zone, by period."))
    draws = {}
    for label in outlines.index.intersection(reported) if mapped else ():
        with suppress(InputError):  # its file is damaged
            draws[label] = results.fit(label).draws(_MAPPED_DRAWS, derived="m_eff" in mapped)
    for name in mapped:
        if own := {label: each[name].dropna() for label, each in draws.items() if name in each}:
            meaning = N_("Effective fly density") if name == "m_eff" else described(name).meaning
            caption = _(
                "{meaning}. Each hexagon is one draw from its zone's posterior, so a mottled zone "
                "is an uncertain one.",
                meaning=_(meaning),
            )
            figure = maps.map_posterior(
                base, {k: v for k, v in own.items() if len(v)}, name.replace("R0", "R₀")
            )
            yield Picture(name.lower(), _png(figure), caption)


def budget_of(plan: NationalPlan) -> Picture:
    from ghatlib.figures import plot_plan

    caption = _(
        "Left, the result of the best plan at each budget. Right, this plan's mean spending in "
        "each year, not discounted."
    )
    return Picture("budget", _png(plot_plan(plan)), caption)


def _png(figure: "Figure") -> bytes:
    """Return a figure as a PNG with a palette, which takes a third of the space of full colour."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas.draw()
    picture = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    file = io.BytesIO()
    picture.convert("RGB").quantize(_COLOURS, Image.Quantize.MEDIANCUT).save(file, "png")
    return file.getvalue()

"""This module has what every map shares: the outlines, the warnings and the panels."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path

from ghatlib.colours import GREY, INK
from ghatlib.errors import InputError
from ghatlib.figures.fits import add_legend
from ghatlib.figures.style import house_style, new_figure
from ghatlib.messages.language import _

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

NEUTRAL = "#dcdcdc"
_HATCH = "/////"
_WIDTH, _TALLEST = 7.0, 5.0  # inches


class Basemap:
    """A basemap holds the outlines that maps are drawn on, and the warnings that they carry.

    Args:
        outlines: By zone label, from ``outlines_for``. Data for other labels are not drawn.
        boundaries: From ``read_boundaries``, to show the rest of the country behind the zones.
        simulated: Whether to say "simulated data" in each title.
        unconverged: The labels of the zones to hatch.
        misfit: The labels of more zones to hatch, whose fits do not follow their counts.

    Attributes:
        shapes: Each zone's outline, in degrees of latitude both ways so that shapes look true.
    """

    def __init__(
        self,
        outlines: "GeoDataFrame",
        boundaries: "GeoDataFrame | None" = None,
        *,
        simulated: bool = False,
        unconverged: Iterable[str] = (),
        misfit: Iterable[str] = (),
    ) -> None:
        import shapely

        if outlines.empty:
            raise InputError("No zone matches an outline. Give the boundaries of these zones.")
        country = outlines if boundaries is None else boundaries
        south, north = country.total_bounds[1::2]
        squeeze = np.array([np.cos(np.radians((south + north) / 2)), 1])
        zones, land = (
            shapely.transform(each.geometry.to_numpy(), lambda points: points * squeeze)
            for each in (outlines, country)
        )
        self.shapes = dict(zip(outlines.index, zones, strict=True))
        self.simulated = simulated
        self.unconverged = [label for label in unconverged if label in self.shapes]
        misfit = [label for label in misfit if label in self.shapes]
        faults = [_("not converged")] * bool(self.unconverged)
        faults += [_("misses the data")] * bool(misfit)
        self._hatched = sorted({*self.unconverged, *misfit})
        self._faults = _("Fit {faults}", faults=_(" or ").join(faults))
        self._paths = dict(zip(self.shapes, paths_of(zones), strict=True))
        self._land = paths_of(land)
        self._bounds = shapely.total_bounds(land)
        names = country["province"].to_numpy()
        parts = shapely.get_parts([shapely.union_all(land[names == k]) for k in np.unique(names)])
        # Outer rings only: neighbours that do not quite meet leave slivers inside a province.
        self._provinces = paths_of(shapely.polygons(shapely.get_exterior_ring(parts)))

    @property
    def area(self) -> float:
        """Return the area of the rectangle that a map shows.

        :meta private:
        """
        return float(np.prod(self._bounds[2:] - self._bounds[:2]))

    @contextmanager
    def panels(
        self, title: str, headings: Sequence[str], key: Sequence[Artist], blank: str
    ) -> Iterator[tuple[Figure, list[Axes]]]:
        """Yield a figure and a panel for each heading. ``blank`` says what no colour means.

        :meta private:
        """
        columns = 2 if len(headings) == 4 else min(len(headings), 3)
        rows = -(-len(headings) // columns)
        west, south, east, north = self._bounds
        tall = _WIDTH / columns * (north - south) / (east - west)
        tall = np.clip(tall, 1.2, _TALLEST / columns**0.8)
        key = [*key, swatch(NEUTRAL, blank)]
        if self._hatched:
            key.append(Patch(fc="white", ec=INK, lw=0.5, hatch=_HATCH, label=self._faults))
        with house_style(), rc_context({"hatch.linewidth": 0.6}):
            figure = new_figure(_WIDTH, rows * (tall + 0.2) + 0.6 + 0.07 * len(key))
            title += _(" (simulated data)") if self.simulated else ""
            figure.suptitle(fill(title, 72), x=0.01, ha="left", weight="bold")
            axes = [figure.add_subplot(rows, columns, k + 1) for k in range(len(headings))]
            for axis, heading in zip(axes, headings, strict=True):
                self._draw_outlines(axis)
                axis.set_title(fill(heading, 72 // columns), loc="center")
            yield figure, axes
            add_legend(figure, key)

    def colour(self, axis: Axes, colours: dict[str, Any]) -> None:
        """Fill each zone that ``colours`` names with its colour.

        :meta private:
        """
        drawn = [label for label in colours if label in self._paths]
        paths, faces = [self._paths[each] for each in drawn], [colours[each] for each in drawn]
        add_layer(axis, paths, "zones", facecolors=faces, linewidths=0)

    def _draw_outlines(self, axis: Axes) -> None:
        hatched = [self._paths[label] for label in self._hatched]
        lines = {"facecolors": "none", "zorder": 3}
        add_layer(axis, self._land, "land", facecolors=NEUTRAL, linewidths=0, zorder=0)
        add_layer(axis, self._land, "borders", edgecolors=GREY, linewidths=0.2, **lines)
        add_layer(axis, self._provinces, "provinces", edgecolors=INK, linewidths=0.6, **lines)
        add_layer(axis, hatched, "hatched", edgecolors=INK, linewidths=0.5, hatch=_HATCH, **lines)
        west, south, east, north = self._bounds
        margin = 0.01 * max(east - west, north - south)
        axis.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
        axis.set_aspect("equal")
        axis.set_axis_off()


def swatch(colour: Any, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=GREY, linewidth=0.5, label=label)


def add_layer(axis: Axes, paths: list[Path], name: str, **style: Any) -> PathCollection:
    layer = PathCollection(paths, transform=axis.transData, gid=name, **style)
    axis.add_collection(layer, autolim=False)
    return layer


def paths_of(shapes: np.ndarray) -> list[Path]:
    """Return a path for each polygon or multipolygon, made in bulk since that is far faster."""
    import shapely

    # A hole is left unfilled only if it winds against its outer ring, which this sees to.
    parts, shape_of = shapely.get_parts(shapely.normalize(shapes), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(points), Path.LINETO)
    codes[np.diff(ring_of, prepend=-1) > 0] = Path.MOVETO
    codes[np.diff(ring_of, append=len(rings)) > 0] = Path.CLOSEPOLY
    cuts = np.searchsorted(shape_of[part_of[ring_of]], np.arange(1, len(shapes)))
    return list(map(Path, np.split(points, cuts), np.split(codes, cuts)))

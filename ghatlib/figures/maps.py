"""This module draws maps of zones, after Crump et al. 2021, from data indexed by zone label."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from ghatlib.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from ghatlib.errors import InputError, check_known
from ghatlib.figures.basemap import Basemap, add_layer, paths_of, swatch
from ghatlib.messages.language import _, number
from ghatlib.streams import stream
from ghatlib.zones.zone import CASES, Zone

_YELLOW = "#f0e442"  # Okabe and Ito's: too pale for a line, but not for an area
_CATEGORIES = (SKY, ORANGE, VERMILION, PURPLE, GREEN, _YELLOW, BLUE, GREY)
_STATUSES = {
    "ok": ("Converged", SKY),
    "unconverged": ("Not converged", ORANGE),
    "failed": ("Failed", VERMILION),
}
_SKIPPED = (_YELLOW, GREEN, PURPLE, BLUE, GREY)
_RULES = ("too few observations", "no cases detected")  # how ``Model.skip_reason`` starts

# ColorBrewer's colour-blind-safe scale, without the darkest end, on which hatching would not show.
_SCALE = ListedColormap(colormaps["YlGnBu"](np.linspace(0.06, 0.68, 256)))
_CASES = {0: "0", 1: "1–9", 10: "10–99", 100: "100–499", 500: "500–999"}
_CHANCES = {0: "Under 10%", 0.1: "10–50%", 0.5: "50–90%", 0.9: "90% or more"}
_PERIOD = 5  # years
_HEXAGONS = 7000  # in the map's rectangle


def map_status(base: Basemap, outcomes: pd.DataFrame, *, title: str = "Analysis status") -> Figure:
    """Return a map of which zones were fitted, and of why the others were not.

    Args:
        base: The outlines.
        outcomes: A row a zone, with ``status`` ("ok", "unconverged", "failed" or "skipped")
            and, for skipped zones, the ``reason`` that ``Model.skip_reason`` gave.
        title: The figure's title.
    """
    _check_labels(outcomes)
    for status in set(outcomes["status"]):
        check_known("status", status, [*_STATUSES, "skipped"])
    skipped = outcomes.reindex(columns=["reason"])["reason"][outcomes["status"] == "skipped"]
    reasons = {
        label: next((rule for rule in _RULES if reason.startswith(rule)), reason)
        for label, reason in skipped.fillna("no reason given").astype(str).items()
    }
    others = pd.Series([each for each in reasons.values() if each not in _RULES]).value_counts()
    kinds = [*_RULES, *others.index]
    if len(kinds) > len(_SKIPPED):
        kinds[len(_SKIPPED) - 1 :] = ["other reasons"]
    names = {label: _STATUSES[s][0] for label, s in outcomes["status"].items() if s != "skipped"}
    names |= {k: f"Skipped: {why if why in kinds else kinds[-1]}" for k, why in reasons.items()}
    colours = dict(_STATUSES.values())
    colours |= {f"Skipped: {kind}": colour for kind, colour in zip(kinds, _SKIPPED, strict=False)}
    return _map_named(base, pd.Series(names), colours, title, blank="No data")


def map_categories(
    base: Basemap, categories: pd.Series, *, title: str, order: Sequence[str] | None = None
) -> Figure:
    """Return a map with a colour for each category of zone, such as the least effort it needs.

    Args:
        base: The outlines.
        categories: Each zone's category.
        title: The figure's title.
        order: Every category, so that each keeps its colour when others do not occur. The first
            three are light blue, orange and vermilion. By default they are alphabetical.
    """
    names = categories.dropna().astype(str)
    order = sorted(set(names)) if order is None else list(order)
    for name in set(names) - set(order):
        raise InputError(f"order lacks the category '{name}'. Add it.")
    if len(order) > len(_CATEGORIES):
        raise InputError(
            f"There are {len(order)} categories, and a map can tell {len(_CATEGORIES)} apart. "
            "Merge some."
        )
    colours = dict(zip(order, _CATEGORIES, strict=False))
    return _map_named(base, names, colours, title, blank="No result")


def yearly_cases(zones: Mapping[str, Zone]) -> pd.DataFrame:
    """Return all reported cases, with a row a zone and a column a year. NaN means not observed."""
    totals = {k: zone.table[list(CASES)].sum(axis=1, min_count=1) for k, zone in zones.items()}
    return pd.DataFrame(totals).sort_index().T


def map_cases(base: Basemap, cases: pd.DataFrame, *, title: str = "Reported cases") -> Figure:
    """Return maps of the cases in the first, middle and last five years of the data.

    With under fifteen years the periods are shorter, so that they never overlap.

    Args:
        base: The outlines.
        cases: A row a zone and a column a year, as from ``yearly_cases``.
        title: The figure's title.
    """
    years = cases.columns[cases.notna().any()]
    if years.empty:
        raise InputError("No year has a count of cases, so there is nothing to map. Add some.")
    first, last = int(years.min()), int(years.max())
    length = int(np.clip((last - first + 1) // 3, 1, _PERIOD))
    latest = last - length + 1
    totals = {}
    for start in (first, (first + latest) // 2, latest):
        heading = f"{start}–{start + length - 1}" if length > 1 else str(start)
        period = cases.reindex(columns=range(start, start + length))
        totals[heading] = period.sum(axis=1, min_count=1)
    classes = _CASES | {1000: _("1,000 or more")}
    return _map_classes(base, pd.DataFrame(totals), classes, title, blank=_("No data"))


def map_elimination(
    base: Basemap, chances: pd.DataFrame, *, title: str = "Chance that transmission has ended"
) -> Figure:
    """Return maps of the probability of elimination, with a panel for each strategy.

    Args:
        base: The outlines.
        chances: Probabilities from 0 to 1, with a row a zone and a column a strategy.
        title: The figure's title. Say in it which year the probabilities are for.
    """
    if chances.columns.empty or ((chances < 0) | (chances > 1)).any(axis=None):
        raise InputError("chances needs a column a strategy, with probabilities from 0 to 1.")
    return _map_classes(base, chances, _CHANCES, title, blank="No result")


def map_posterior(
    base: Basemap, draws: Mapping[str, ArrayLike], name: str, *, seed: int = 0
) -> Figure:
    """Return a map of hexagons, each coloured by one random draw from its zone's posterior.

    A mottled zone is an uncertain one. Where a hexagon lies within its zone means nothing.

    Args:
        base: The outlines.
        draws: Each zone's draws of one quantity.
        name: What to call the quantity, such as "R₀".
        seed: The same seed gives the same map.
    """
    arrays = {k: np.ravel(draws[k]).astype(float) for k in base.shapes if k in draws}
    finite = {k: each[np.isfinite(each)] for k, each in arrays.items() if np.isfinite(each).any()}
    if not finite:
        raise InputError(f"No zone with an outline has draws of {name}. Fit some first.")
    pieces, owners = _hexagons(np.array([base.shapes[label] for label in finite]), base.area)
    values = np.empty(len(pieces))
    for k, (label, each) in enumerate(finite.items()):
        values[owners == k] = stream(seed, label, "hexagons").choice(each, (owners == k).sum())
    title = _("Posterior draws of {name}", name=name)
    # A few extreme draws must not take the whole scale.
    scale = Normalize(*np.quantile(values, [0.01, 0.99]))
    with base.panels(title, [""], [], _("No result")) as (figure, (axis,)):
        style = {"cmap": _SCALE, "norm": scale, "edgecolors": "face", "linewidths": 0.1}
        layer = add_layer(axis, paths_of(pieces), "hexagons", array=values, **style)
        plain = FuncFormatter(lambda value, _place: number(value, ".6g"))
        bar = figure.colorbar(layer, ax=axis, label=name, shrink=0.6, extend="both", format=plain)
        bar.locator = MaxNLocator(6)
    return figure


def _hexagons(shapes: np.ndarray, area: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the pieces of a hexagonal grid cut by the shapes, and each piece's shape index."""
    import shapely

    side = np.sqrt(area / _HEXAGONS / (1.5 * np.sqrt(3)))
    across, up = np.sqrt(3) * side, 1.5 * side
    west, south, east, north = shapely.total_bounds(shapes)
    x, y = np.meshgrid(np.arange(west, east + across, across), np.arange(south, north + up, up))
    x[1::2] -= across / 2
    x = np.hstack([x, x[:, -1:] + across])  # the shifted rows would fall short in the east
    y = np.hstack([y, y[:, -1:]])
    corners = (x + 1j * y).reshape(-1, 1) + side * np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3)
    cells = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    owners, found = shapely.STRtree(cells).query(shapes, predicate="intersects")
    pieces = cells[found]
    shapely.prepare(shapes)
    cut = ~shapely.contains(shapes[owners], pieces)
    pieces[cut] = shapely.intersection(pieces[cut], shapes[owners[cut]])
    solid = shapely.area(pieces) > 0
    return pieces[solid], owners[solid]


def _map_named(
    base: Basemap, names: pd.Series, colours: Mapping[str, str], title: str, blank: str
) -> Figure:
    counts = _drawn(base, names).value_counts()
    key = [swatch(c, f"{name} ({counts[name]:,})") for name, c in colours.items() if name in counts]
    with base.panels(title, [""], key, blank) as (figure, (axis,)):
        base.colour(axis, {label: colours[name] for label, name in names.items()})
    return figure


def _map_classes(
    base: Basemap, table: pd.DataFrame, classes: Mapping[Any, str], title: str, blank: str
) -> Figure:
    """Return a map with a panel a column. ``classes`` names each class by its least value."""
    colours = _SCALE(np.linspace(0, 1, len(classes)))
    key = list(map(swatch, colours, classes.values()))
    with base.panels(title, list(map(str, table)), key, blank) as (figure, axes):
        for axis, (_name, column) in zip(axes, _drawn(base, table).items(), strict=True):
            values = column.dropna().astype(float)
            found = colours[np.digitize(values, list(classes)[1:])]
            base.colour(axis, dict(zip(values.index, found, strict=True)))
    return figure


def _drawn(base: Basemap, data: Any) -> Any:
    """Return the rows of ``data`` whose zones have an outline."""
    _check_labels(data)
    return data[data.index.isin(list(base.shapes))]


def _check_labels(data: pd.Series | pd.DataFrame) -> None:
    for label in data.index[data.index.duplicated()]:
        raise InputError(f"Zone '{label}' has several rows, and a map shows one. Choose one.")

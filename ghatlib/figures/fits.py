"""This module draws a fit and its projection by year, and each parameter's prior and posterior."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ghatlib.colours import BLUE, GREY, INK, PURPLE, SKY, STRATEGY_COLOURS, VERMILION
from ghatlib.errors import InputError, check_known
from ghatlib.figures.style import house_style, log_scale, new_figure
from ghatlib.inference.draws import Fitted
from ghatlib.projection.result import Projection, quantiles_over
from ghatlib.settings.parameters import described


def title_of(*fits: Fitted) -> str:
    """Return a title that names the zone, and any fault in these fits to it."""
    title = fits[0].zone.label + " (simulated data)" * fits[0].zone.simulated
    faults = ["HAS NOT CONVERGED"] * (not all(fit.converged for fit in fits))
    faults += ["DOES NOT FOLLOW THE DATA"] * any(fit.check_reason for fit in fits)
    which = "A FIT" if fits[1:] else "THE FIT"
    return fill(title + f": {which} {' AND '.join(faults)}" * bool(faults), 75)


def title_figure(figure: Figure, *fits: Fitted) -> None:
    """Head a figure with its zone, and with any fault in the fits that it shows."""
    colour = INK if all(fit.converged and not fit.check_reason for fit in fits) else VERMILION
    figure.suptitle(title_of(*fits), x=0.01, ha="left", weight="bold", color=colour)


@contextmanager
def titled_figure(
    fit: Fitted, height: float, *grid: int, **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """Yield a figure in the house style, titled for the fit, and a flat array of its axes."""
    with house_style():
        figure = new_figure(7, height)
        axes = figure.subplots(*grid, squeeze=False, **options)
        title_figure(figure, fit)
        yield figure, axes.ravel()


def add_legend(figure: Figure, key: Sequence[Artist]) -> None:
    """Add a legend under the figure, in as many columns as fit."""
    labels = [fill(str(handle.get_label()), 80) for handle in key]
    columns = min(max(95 // (max(map(len, labels)) + 6), 1), 4)
    legend = figure.legend(key, ["-"] * len(key), loc="outside lower center", ncols=columns)
    # Set afterwards, since some versions of matplotlib drop a label that starts with "_".
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


_COLUMNS, _BINS, _DRAWS = 3, 30, 4000


def plot_posterior(
    fit: Fitted,
    parameters: Iterable[str] | str | None = None,
    *,
    truth: dict[str, float] | None = None,
) -> Figure:
    """Return a figure of each parameter's posterior, drawn over its prior.

    The prior is shown within the limits that tie parameters together.

    Args:
        fit: A ``Fit`` or an ``Ensemble``, whose prior is that of its weightiest variant.
        parameters: Which to show; by default all that the model fits.
        truth: Values to mark, such as those behind simulated data.
    """
    names = _chosen("parameters", parameters, "fitted parameter", fit.model.priors)
    posterior, prior = fit.draws(_DRAWS), fit.model.sample_prior(2 * _DRAWS)
    rows = -(-len(names) // _COLUMNS)
    with titled_figure(fit, 0.7 + 1.7 * rows, rows, _COLUMNS) as (figure, axes):
        for axis, name in zip(axes, names, strict=False):
            after = posterior[name].dropna()
            # An imputed number's prior depends on the run, so its stand-in is not shown.
            before = None if name in fit.model.history.imputed else prior[name]
            ends = [each.quantile([0.002, 0.985]) for each in (after, before) if each is not None]
            bins = {"range": (np.min(ends), np.max(ends)), "density": True}
            axis.hist(after, 2 * _BINS, **bins, color=BLUE, histtype="stepfilled")
            if before is not None:
                axis.hist(before, _BINS, **bins, color=GREY, histtype="step", lw=1.2)
            if truth is not None and name in truth:
                axis.axvline(truth[name], color=VERMILION, ls="--", lw=1.4)
            imputed = before is None
            words = f"People screened in {name[-4:]}" if imputed else described(name).meaning
            symbol = "" if imputed else described(name).symbol
            axis.set_title(fill(words, 33), size=8, weight="normal")
            axis.set_xlabel(f"${symbol}$" if symbol else "", parse_math=bool(symbol))
            axis.set(label=name, yticks=[])
            axis.spines["left"].set_visible(False)
            axis.xaxis.set_major_locator(MaxNLocator(3))
            axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
        for axis in axes[len(names) :]:
            axis.set_visible(False)
        key = [Line2D([], [], color=GREY, label="Prior"), Patch(color=BLUE, label="Posterior")]
        if truth is not None:
            key.append(Line2D([], [], color=VERMILION, ls="--", label="Truth"))
        figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure


_PANELS = {
    "screened": "People screened",
    "reported_active": "Active cases",
    "reported_passive": "Passive cases",
    "reported_cases": "All reported cases",
    "new_infections": "New infections",
}
_DASHES = ("-", "--", "-.", ":")
_FEWEST_INFECTIONS = 0.1


def plot(
    result: Fitted | Projection,
    strategies: Iterable[str] | str | None = None,
    *,
    first_year: int | None = None,
    last_year: int | None = None,
    counts: bool = True,
) -> Figure:
    """Return a figure of screening, active cases, passive cases and new infections by year.

    Data lie over the median and the 50% and 95% intervals. With several strategies, each shows
    its median and 95% interval. Past targets and better passive detection are shaded. Where
    passive effort fell, or may have, a last panel shows it.

    Args:
        result: A ``Fit``, an ``Ensemble`` or a ``Projection``.
        strategies: Which of a projection's strategies to show; by default all.
        first_year: By default the table's first.
        last_year: By default the table's last, or the horizon.
        counts: False leaves out the data and the screening, which may be confidential.
    """
    import xarray as xr

    fit = result.fit if isinstance(result, Projection) else result
    zone = fit.zone
    observed = {
        "screened": zone.table["screened"],
        "reported_active": zone.active,
        "reported_passive": zone.passive,
        "reported_cases": zone.table["cases"],
        "new_infections": pd.Series(dtype=float),
    }
    if observed["reported_cases"].isna().all():
        del observed["reported_cases"]
    elif zone.active.isna().all() and zone.passive.isna().all():
        del observed["reported_active"], observed["reported_passive"]
    if not counts:
        observed = {name: values[:0] for name, values in observed.items() if name != "screened"}

    shown, end = slice(first_year or zone.table.index[0], last_year), zone.last_year
    futures = {}
    if isinstance(result, Projection):
        data = result.data[list(observed)].sel(year=shown)
        past = data.isel(strategy=0).sel(year=slice(end))
        colours, titles = _colours(result, strategies), _titles(result)
        futures = {name: data.sel(strategy=name, year=slice(end, None)) for name in colours}
    else:
        data = past = result.predict().sel(year=shown)
    if not data.sizes["year"]:
        raise InputError("first_year and last_year leave no year to show. Widen them.")

    effort = fit.model.passive_effort(fit.draws()) if counts else np.ones(1)
    panels = len(observed) + bool((effort < 1).any())
    with titled_figure(fit, 1.3 + 1.45 * panels, panels, 1, sharex=True) as (figure, axes):
        for axis in axes[len(observed) :]:
            draws = xr.DataArray(effort, {"year": fit.model.history.years}, ("draw", "year"))
            _band(axis, draws.sel(year=shown), GREY if futures else BLUE)
            axis.set(ylim=(-0.05, 1.05), ylabel=f"Passive effort,\n{fit.model.source_of_effort}")
        for axis, (quantity, values) in zip(axes, observed.items(), strict=False):
            _band(axis, past[quantity], GREY if futures else BLUE)
            for (name, future), dashes in zip(futures.items(), cycle(_DASHES)):
                _band(axis, future[quantity], colours[name], dashes, alone=len(futures) == 1)
            held_out_after = None if quantity == "screened" else fit.model.until
            _points(axis, values.loc[shown].dropna(), held_out_after)
            _label_counts(axis, quantity, bool(futures) and quantity == "new_infections")
        edges = (int(data["year"][0]) - 0.5, int(data["year"][-1]) + 0.5)
        _label_years(axes[-1], *edges)
        key: list[Any] = []
        if counts:
            key.append(Line2D([], [], color=INK, marker="o", ls="", label="Data"))
        if counts and fit.model.until is not None and fit.model.until < end:
            key.append(Line2D([], [], color=INK, marker="o", ls="", mfc="white", label="Held out"))
        key.append(Patch(color=GREY if futures else BLUE, alpha=0.4, label="Model: 50% and 95%"))
        if futures:
            key.append(Line2D([], [], color=INK, lw=0.8, ls=":", label="One new infection a year"))
        suffix = f", to {end}" if futures else ""  # after that, strategies differ
        key += _shade(axes, fit, edges[0], min(end + 0.5, edges[1]), suffix)
        key += [
            Line2D([], [], color=colours[name], ls=dashes, label=titles[name])
            for name, dashes in zip(futures, cycle(_DASHES))
        ]
        add_legend(figure, key)
    return figure


def plot_elimination(
    projection: Projection, strategies: Iterable[str] | str | None = None, *, goal: str = "eot"
) -> Figure:
    """Return a figure of the probability of elimination by each year, under each strategy.

    The ``goal`` is the elimination of transmission ("eot") or of the public health problem
    ("ephp_who", or "ephp" by single years). A dotted line marks the target year.
    """
    meanings = {
        "eot": "transmission has ended",
        "ephp": "cases are under 1 in 10,000",
        "ephp_who": "WHO's public health goal is met",
    }
    check_known("goal", goal, meanings)
    table = projection.elimination().set_index(["strategy", "year"])[f"p_{goal}"]
    first = max(projection.first_year - 5, projection.fit.zone.table.index[0])
    with titled_figure(projection.fit, 3.4) as (figure, (axis,)):
        lines, titles = [], _titles(projection)
        for (name, colour), dashes in zip(_colours(projection, strategies).items(), cycle(_DASHES)):
            lines += axis.plot(table[name].loc[first:], color=colour, ls=dashes, label=titles[name])
        axis.axvline(projection.fit.model.settings.target_year, color=GREY, ls=":", lw=1)
        axis.set(ylim=(-0.03, 1.03), ylabel=f"Chance that\n{meanings[goal]}")
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        _label_years(axis, first, projection.horizon)
        add_legend(figure, lines)
    return figure


def _colours(projection: Projection, wanted: Iterable[str] | str | None) -> Mapping[str, str]:
    """Return each wanted strategy's colour, which is the same whichever others are shown."""
    colours = dict(zip(projection.strategies, cycle(STRATEGY_COLOURS)))
    return {k: colours[k] for k in _chosen("strategies", wanted, "projected strategy", colours)}


def _chosen(argument: str, wanted: Any, kind: str, known: Collection[str]) -> list[str]:
    """Return the names that an argument gives, or all the ``known`` ones if it is None."""
    names = list(known if wanted is None else [wanted] if isinstance(wanted, str) else wanted)
    if not names:
        raise InputError(f"{argument} is empty. Name at least one, or leave it out for all.")
    for name in names:
        check_known(kind, name, known)
    return names


def _titles(projection: Projection) -> dict[str, str]:
    """Return each strategy's description, or its name if that is missing or shared."""
    words = {name: each.description for name, each in projection.strategies.items()}
    return {k: v if v and list(words.values()).count(v) == 1 else k for k, v in words.items()}


def _band(axis: Axes, draws: Any, colour: str, dashes: str = "-", alone: bool = True) -> None:
    if not draws.sizes["year"]:
        return
    q = quantiles_over(draws.transpose("year", "draw").values, axis=1)
    years = draws["year"].values
    if len(years) == 1:  # a band needs some width
        years, q = years + np.array([-0.3, 0.3]), {name: np.tile(v, 2) for name, v in q.items()}
    axis.fill_between(years, q["q025"], q["q975"], color=colour, alpha=0.2 if alone else 0.1, lw=0)
    if alone:
        axis.fill_between(years, q["q25"], q["q75"], color=colour, alpha=0.3, lw=0)
    axis.plot(years, q["q50"], color=colour, ls=dashes, lw=1.4)


def _points(axis: Axes, values: pd.Series, until: int | None) -> None:
    faces = ["white" if until is not None and year > until else INK for year in values.index]
    axis.scatter(values.index, values, 16, faces or None, edgecolors=INK, zorder=3, clip_on=False)


def _label_counts(axis: Axes, quantity: str, logarithmic: bool) -> None:
    axis.set_ylabel(f"{_PANELS[quantity]}\na year")
    if logarithmic:
        top = max(axis.dataLim.y1 * 1.5, 10)
        axis.axhline(1, color=INK, lw=0.8, ls=":")
        log_scale(axis)
        axis.set_ylim(_FEWEST_INFECTIONS, top)
    else:
        axis.set_ylim(0, max(axis.get_ylim()[1], 1))
        axis.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _label_years(axis: Axes, first: float, last: float) -> None:
    axis.set(xlim=(first, last), xlabel="Year")
    axis.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _shade(
    axes: Iterable[Axes], fit: Fitted, first: float, last: float, suffix: str
) -> list[Patch]:
    """Shade the years with targets or better passive detection, and return their legend entries.

    A year's counts are drawn at its number, so 1 January falls half a year before.
    """
    typical = fit.model.fixed | fit.draws(200).median().to_dict()
    # One is hatched and one filled, so that both can be read where they overlap.
    hatched: dict[str, Any] = {"fill": False, "hatch": "//", "edgecolor": SKY, "alpha": 0.45}
    spans = [("Targets", hatched, typical["vc_start"] - 0.5, typical["vc_stop"] - 0.5)]
    if "d_change" in typical:
        filled = {"color": PURPLE, "alpha": 0.13}
        spans.append(("Better passive detection", filled, typical["d_change"], last))
    key = []
    for label, look, start, stop in spans:
        if max(start, first) < min(stop, last):
            for axis in axes:
                axis.axvspan(start, min(stop, last), **look, lw=0, zorder=0)
            key.append(Patch(**look, lw=0, label=label + suffix))
    return key

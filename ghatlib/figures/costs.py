"""This module draws figures of costs and of national plans, from their tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from ghatlib.colours import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, VERMILION
from ghatlib.economics.national import caps_in
from ghatlib.errors import InputError
from ghatlib.figures.fits import add_legend
from ghatlib.figures.style import house_style, new_figure
from ghatlib.messages.language import N_, _, localised

if TYPE_CHECKING:
    from ghatlib.economics.national import NationalPlan

_ACTIVITIES = {
    "active": (N_("Screening"), BLUE),
    "passive": (N_("Passive detection"), ORANGE),
    "treatment": (N_("Treatment"), VERMILION),
    "targets": (N_("Tiny targets"), GREEN),
}


def plot_costs(
    summary: pd.DataFrame, acceptability: pd.DataFrame, *, titles: Mapping[str, str] | None = None
) -> Figure:
    """Return a figure of what one zone's strategies cost and avert, and their acceptability curves.

    Args:
        summary: The zone's rows of ``Costs.summary``.
        acceptability: Its rows of ``Costs.acceptability``.
        titles: What the legend calls each strategy; by default its name.
    """
    if len({*summary["zone"], *acceptability["zone"]}) != 1:
        raise InputError("plot_costs shows one zone. Give both tables' rows for that zone alone.")
    first, key = summary.iloc[0], []
    with _two_panels(first["zone"], summary) as (figure, plane, curves):
        best = summary[summary["dominance"] == "efficient"]
        plane.plot(best["dalys_averted"], best["cost"], color=GREY, lw=1)
        styles = zip(cycle(PALETTE[:6]), cycle("os^Dv"))
        for (name, own), (colour, marker) in zip(
            acceptability.groupby("strategy", sort=False), styles, strict=False
        ):
            row = summary[summary["strategy"] == name]
            label = (titles or {}).get(name, name)
            key += plane.plot(row["dalys_averted"], row["cost"], marker, color=colour, label=label)
            plane.vlines(row["dalys_averted"], row["cost_q025"], row["cost_q975"], colour, lw=1)
            curves.plot(own["willingness_to_pay"], own["p_best"], color=colour)
            ahead = own[own["frontier"]]
            curves.plot(ahead["willingness_to_pay"], ahead["p_best"], marker, color=colour)
        plane.set(xlabel="DALYs averted", ylabel=f"Cost ({first['currency']})", ylim=(0, None))
        curves.axvline(first["willingness_to_pay"], color=GREY, ls=":", lw=1)
        curves.set(xlabel=f"Willingness to pay ({first['currency']} a DALY)", ylim=(-0.03, 1.03))
        curves.set_ylabel("Chance of being best")
        curves.yaxis.set_major_formatter(PercentFormatter(1))
        _shorten(plane.xaxis, plane.yaxis, curves.xaxis)
        add_legend(figure, key)
    return figure


def plot_plan(plan: "NationalPlan") -> Figure:
    """Return a figure of what each budget would buy, and of the plan's spending by year."""
    curve, spending = plan.curve, plan.spending
    result, label = "dalys_averted", _("DALYs averted")
    if plan.objective == "elimination":
        result, label = "zones_ended", _("Zones ended by {year}", year=plan.target_year)
    with _two_panels(_("The best plan for the money"), plan.zones) as (figure, left, right):
        left.plot(curve["budget"], curve[result], ".-", color=GREY)
        varied, axis = plan.budget, N_("Budget ({currency})")
        caps = np.array(caps_in(spending["year"], plan.yearly_budget), float)
        if varied is None:
            varied, axis = np.nanmax(caps), N_("Yearly budget ({currency})")
        own = curve.iloc[(curve["budget"] - varied).abs().argmin()]
        key = left.plot(own["budget"], own[result], "D", color=INK, ms=7, label=_("This plan"))
        left.set(xlabel=_(axis, currency=plan.currency), ylabel=label)
        below = 0 * spending["cost"]
        for name, (words, colour) in _ACTIVITIES.items():
            key.append(right.bar(spending["year"], spending[name], 0.85, below, color=colour))
            key[-1].set_label(_(words))
            below = below + spending[name]
        right.set(xlabel=_("Year"), ylabel=_("Spending ({currency})", currency=plan.currency))
        right.set_ylim(0, 1.05 * below.max() or 1)
        if plan.yearly_budget is not None:
            key += right.step(spending["year"], caps, "--", color=INK, where="mid")
            key[-1].set_label(_("Yearly budget"))
            right.set_ylim(0, 1.05 * min(np.nanmax(caps), 2 * below.max()) or 1)
        right.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        _shorten(left.xaxis, left.yaxis, right.yaxis)
        add_legend(figure, key)
    return figure


@contextmanager
def _two_panels(title: str, rows: pd.DataFrame) -> Iterator[tuple[Figure, Any, Any]]:
    unsound = (rows["status"] == "unconverged") | (rows["check"] == "misfit")
    title += _(" (simulated data)") * bool(rows["simulated"].any())
    if unsound.any():
        one = rows["zone"].nunique() == 1
        title += _(": THE FIT CANNOT BE RELIED ON") if one else _(": SOME FITS CANNOT BE RELIED ON")
    with house_style():
        figure = new_figure(7, 3.7)
        left, right = figure.subplots(1, 2)
        colour = VERMILION if unsound.any() else INK
        figure.suptitle(fill(title, 75), x=0.01, ha="left", weight="bold", color=colour)
        yield figure, left, right


def _shorten(*axes: Any) -> None:
    """Give these axes short tick labels, such as 50k and 2M."""
    large = EngFormatter(sep="")
    for axis in axes:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            lambda x, _place: localised(large.format_eng(x) if abs(x) >= 1 else f"{x:g}")
        )

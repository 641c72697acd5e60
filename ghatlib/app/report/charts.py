"""This module draws the figures of a zone's report from its stored tables."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.app.report import svg
from ghatlib.app.report.svg import Panel
from ghatlib.colours import BLUE, GREEN, GREY, INK, PURPLE, STRATEGY_COLOURS, VERMILION
from ghatlib.messages.language import N_, _, number
from ghatlib.messages.numbers import chance
from ghatlib.model.passive_effort import ASSUMED, COUNTED, INFERRED
from ghatlib.zones.zone import EFFORT

TITLES = {
    "screened": N_("People screened a year"),
    "reported_active": N_("Cases found by active screening"),
    "reported_passive": N_("Cases found by passive screening"),
    "reported_cases": N_("All reported cases"),
    "new_infections": N_("New infections a year"),
}
_EFFORT_TITLES = {
    "passive_tested": N_("People tested at health facilities"),
    "completeness": N_("Share of facilities' reports received"),
    COUNTED: N_("Passive effort, from those tests"),
    INFERRED: N_("Passive effort, inferred from the cases"),
    ASSUMED: N_("Passive effort, as assumed"),
}
_FEWEST_INFECTIONS = 0.1
_POSTERIOR_BINS, _PRIOR_BINS = 40, 24
_PARAMETER_HEIGHT, _SCENARIO_HEIGHT, _LONGEST_NAME = 160, 40, 24
_LARGE, _YEARS_BEFORE = (1280, 480), 5


class Key(NamedTuple):
    """A key is one entry of a legend.

    Its kind is "solid", "dashed", "dotted", "area", "dot" or "ring".
    """

    text: str
    colour: str
    kind: str


class Figure(NamedTuple):
    pictures: list[tuple[str, str]]  # each one's address, and what it shows
    key: list[Key]


def lead_figure(
    lines: Mapping[str, pd.Series],
    stopped: pd.Series | None,
    data_end: int,
    goal: tuple[int, float],
    warning: str,
) -> Figure:
    """Return a chart of the chance of elimination by year, drawn wide and again for a phone."""
    title, pictures = _("Chance that transmission has ended"), []
    # The last line is mean screening, which is blue in every figure.
    looks = [*zip(lines.items(), (GREEN, BLUE)[-len(lines) :], svg.DASHES, strict=False)]
    if stopped is not None:
        looks.append(((_("If work stops"), stopped), VERMILION, svg.DASHES[-1]))
    index = looks[0][0][1].index
    years = svg.years(max(data_end - _YEARS_BEFORE, index[0]), index[-1])
    for width, height in (_LARGE, (svg.WIDTH, svg.HEIGHT + 100)):
        panel = Panel(title, years, svg.chances(), (0, 0, width, height))
        panel.span(years.low, data_end, GREY, 0.12)
        panel.mark(*goal)
        for (_name, chances), colour, dashes in looks:
            panel.line(chances.index, chances, colour, dashes, 6)
        pictures.append((svg.picture([panel], warning, height, width), title))
    return Figure(
        pictures, [Key(name, colour, _kind(dashes)) for (name, _c), colour, dashes in looks]
    )


def scenario_figure(
    rows: Sequence[Mapping[str, Any]], strategy: str | None, goal: tuple[int, float], warning: str
) -> Figure:
    """Return a figure of a zone's chance of elimination and its risk, with a row per scenario.

    ``strategy`` is the title of the suggested strategy, if there is one.
    """
    places, height = -np.arange(len(rows)), 100 + _SCENARIO_HEIGHT * len(rows)
    names = [_shortened(row["title"]) for row in rows]
    down = svg.Axis(0.5 - len(rows), 0.5, list(zip(places, names, strict=True)))
    across = svg.chances()._replace(ticks=svg.chances().ticks[::2])
    flagged = np.array([bool(row["marks"]) for row in rows])
    pictures = []
    for title, line, dots in (
        (
            _("Chance of elimination by {year}", year=goal[0]),
            goal[1],
            {"p_eot_strategy": GREEN, "p_eot": BLUE},
        ),
        (_("Risk of new infection if work stops"), 1 - goal[1], {"p_return": VERMILION}),
    ):
        panel = Panel(title, across, down, (0, 0, svg.WIDTH, height))
        panel.mark(x=line)
        for column, colour in dots.items():
            values = np.array([row[column] for row in rows], float)
            known = ~np.isnan(values)
            panel.points(values[known], places[known], colour, 22)
            panel.points(values[known & flagged], places[known & flagged], "#fff", 12)
        said = (
            f"{row['title']}, {chance(value, goal[1])}"
            for row, value in zip(rows, values, strict=True)
            if not np.isnan(value)
        )
        pictures.append((svg.picture([panel], warning, height), f"{title}: {'; '.join(said)}"))
    key = [Key(_("Mean screening"), BLUE, "dot")]
    key += [Key(strategy, GREEN, "dot")] if strategy else []
    key.append(Key(_("If work stops"), VERMILION, "dot"))
    key += [Key(_("Misfit, or not converged"), INK, "ring")] * bool(flagged.any())
    return Figure(pictures, key)


def projection_figure(
    infections: pd.DataFrame,
    chances: pd.DataFrame,
    titles: Mapping[str, str],
    data_end: int,
    target_year: int,
    warning: str,
) -> Figure:
    """Return a figure of new infections and the chance of elimination, by year and strategy.

    ``infections`` has the zone's rows of new infections in ``projections``, and ``chances`` is its
    table ``elimination``. Only the strategies in ``titles`` are drawn.
    """
    years = svg.years(chances["year"].min(), chances["year"].max())
    scale = svg.powers(_FEWEST_INFECTIONS, max(1.5 * infections["q975"].max(), 10))
    names = _("New infections a year"), _("Chance that transmission has ended")
    amounts, ended = Panel(names[0], years, scale), Panel(names[1], years, svg.chances())
    year, low, median, high = infections[["year", "q025", "q50", "q975"]].to_numpy(float).T
    chance_year, p_eot = chances[["year", "p_eot"]].to_numpy(float).T

    def draw(rows: np.ndarray, colour: str, dashes: str) -> None:
        amounts.band(year[rows], low[rows], high[rows], colour, 0.14)
        amounts.line(year[rows], median[rows], colour, dashes)

    key: list[Key] = []
    for name, colour, dashes in _styles(list(titles)):
        own = (infections["strategy"] == name).to_numpy()
        if not key:
            draw(own & (year <= data_end), GREY, "")
        draw(own & (year >= data_end), colour, dashes)
        own = (chances["strategy"] == name).to_numpy()
        ended.line(chance_year[own], p_eot[own], colour, dashes)
        key.append(Key(titles[name], colour, _kind(dashes)))
    amounts.mark(target_year, 1)
    ended.mark(target_year)
    return _figure([amounts, ended], names, warning, key)


def fit_figure(
    model: Mapping[str, pd.DataFrame],
    observed: Mapping[str, pd.Series],
    until: float,
    targets: tuple[float, float],
    better_detection: float,
    warning: str,
    unfinished: Mapping[str, pd.Series] = MappingProxyType({}),
    better_until: float = np.inf,
) -> Figure:
    """Return a figure with a panel for each quantity, of the model's quantiles and data by year."""
    shown, later = model["new_infections"].index, [y for k in unfinished.values() for y in k.index]
    first, last = shown[0] - 0.5, max([shown[-1], *later]) + 0.5
    key = [Key(_("Data"), INK, "dot"), Key(_("Model: 50% and 95%"), BLUE, "area")]
    if any((values.index > until).any() for values in observed.values()):
        key.insert(1, Key(_("Held out"), INK, "ring"))
    key[1:1] = [Key(_("Unfinished year, not fitted"), VERMILION, "dot")] * bool(later)
    # A year's counts are drawn at its number, so 1 January falls half a year before.
    spans = [
        (_("Tiny targets"), GREEN, 0.45, 0.05, targets[0] - 0.5, targets[1] - 0.5),
        (_("Better passive detection"), PURPLE, 0.13, 1, better_detection, better_until + 0.5),
    ]
    spans = [each for each in spans if max(each[-2], first) < min(each[-1], last)]
    key += [Key(text, colour, "area") for text, colour, *_rest in spans]
    panels = []
    for quantity, rows in model.items():
        data = observed.get(quantity, pd.Series(dtype=float))
        so_far = unfinished.get(quantity, data[:0])
        scale = svg.counts(max([rows["q975"].max(), *data, *so_far]))
        panel = Panel(_(TITLES[quantity]), svg.years(first, last), scale)
        for _text, colour, shade, share, start, stop in spans:
            panel.span(start, min(stop, last), colour, shade, share)
        _draw_quantiles(panel, rows)
        held_out = data[data.index > until]
        panel.points(data.index, data)
        panel.points(held_out.index, held_out, "#fff", 7)
        panel.points(so_far.index, so_far, VERMILION)
        panels.append(panel)
    return _figure(panels, [_(TITLES[quantity]) for quantity in model], warning, key)


def effort_pictures(
    effort: pd.DataFrame, source: str, table: pd.DataFrame, warning: str
) -> list[tuple[str, str]]:
    """Return pictures of any tests and reports in a zone's ``table``, and of its passive effort.

    The effort is not drawn if it was only assumed, and is never below its usual level.
    """
    years, panels = svg.years(effort.index[0] - 0.5, effort.index[-1] + 0.5), {}
    for name in EFFORT:
        if name in table and len(given := table[name].loc[: effort.index[-1]].dropna()):
            scale = svg.chances() if name == "completeness" else svg.counts(given.max())
            title = _(_EFFORT_TITLES[name])
            panels[title] = Panel(title, years, scale)
            panels[title].points(given.index, given)
    if source != ASSUMED or (effort["q50"] < 1).any():
        title = _(_EFFORT_TITLES[source])
        panels[title] = Panel(title, years, svg.chances())
        _draw_quantiles(panels[title], effort)
    return _figure(list(panels.values()), list(panels), warning, []).pictures


def _draw_quantiles(panel: Panel, rows: pd.DataFrame) -> None:
    year = rows.index.to_numpy(float)
    quantiles = rows[["q025", "q25", "q50", "q75", "q975"]].to_numpy(float).T
    if len(year) == 1:  # a band needs some width
        year, quantiles = year + np.array([-0.3, 0.3]), np.tile(quantiles, 2)
    panel.band(year, quantiles[0], quantiles[4], BLUE, 0.2)
    panel.band(year, quantiles[1], quantiles[3], BLUE, 0.3)
    panel.line(year, quantiles[2], BLUE, width=3)


def parameter_figure(posterior: pd.DataFrame, prior: pd.DataFrame, warning: str) -> Figure:
    """Return a figure of each parameter's posterior, with its prior if ``prior`` has it.

    Both tables have a row for each draw and a column for each parameter.
    """
    pictures, names = [], list(posterior)
    for start in range(0, len(names), 4):
        four, panels = names[start : start + 4], []
        for place, name in enumerate(four):
            samples = [each[name].to_numpy() for each in (posterior, prior) if name in each]
            box = (place % 2 * svg.WIDTH // 2, place // 2 * _PARAMETER_HEIGHT)
            panels.append(_histograms(name, [each[~np.isnan(each)] for each in samples], *box))
        height = -(-len(four) // 2) * _PARAMETER_HEIGHT
        pictures.append((svg.picture(panels, warning, height), ", ".join(four)))
    return Figure(pictures, [Key(_("Prior"), GREY, "solid"), Key(_("Posterior"), BLUE, "area")])


def cost_figure(
    costs: pd.DataFrame, acceptability: pd.DataFrame, titles: Mapping[str, str], warning: str
) -> Figure:
    """Return a figure of a zone's cost-effectiveness plane and its acceptability curves.

    The strategies in ``titles`` are drawn in colour, and any others as grey points on the plane.
    """
    currency, averted = costs["currency"].iloc[0], costs["dalys_averted"]
    names = _("Cost ({currency})", currency=currency), _("Chance of being best")
    margin = 0.06 * np.ptp(averted)
    across = svg.linear(averted.min() - margin, averted.max() + margin, _brief)
    up = svg.linear(0, 1.05 * costs["cost_q975"].max() or 1, _brief)
    plane = Panel(names[0], across, up, x_title=_("DALYs averted"))
    across = svg.linear(0, acceptability["willingness_to_pay"].max(), _brief)
    paying = _("Willingness to pay ({currency} a DALY)", currency=currency)
    curves = Panel(names[1], across, svg.chances(), x_title=paying)
    best, key = costs[costs["dominance"] == "efficient"].sort_values("cost"), []
    plane.line(best["dalys_averted"], best["cost"], GREY, width=2)
    others = costs[~costs["strategy"].isin(list(titles))]
    plane.points(others["dalys_averted"], others["cost"], GREY, 10)
    for name, colour, dashes in _styles(list(titles)):
        row = costs[costs["strategy"] == name].iloc[0]
        plane.line([row["dalys_averted"]] * 2, [row["cost_q025"], row["cost_q975"]], colour)
        plane.points([row["dalys_averted"]], [row["cost"]], colour, 16)
        own = acceptability[acceptability["strategy"] == name]
        curves.line(own["willingness_to_pay"], own["p_best"], colour, dashes)
        ahead = own[own["frontier"]]
        curves.points(ahead["willingness_to_pay"], ahead["p_best"], colour)
        key.append(Key(titles[name], colour, _kind(dashes)))
    key += [Key(_("Other strategies"), GREY, "dot")] * (not others.empty)
    if costs["frontier"].any():
        curves.mark(costs["willingness_to_pay"].iloc[0])
    return _figure([plane, curves], names, warning, key)


def _histograms(name: str, samples: list[np.ndarray], left: int, top: int) -> Panel:
    """Return a panel of a parameter's posterior as a filled histogram, and any prior as a line."""
    ends = np.array([np.quantile(each, [0.002, 0.985]) for each in samples])
    across = svg.linear(ends.min(), ends.max(), lambda value: number(value, ".6g"), 3)
    found = [
        np.histogram(each, bins, (across.low, across.high), density=True)
        for each, bins in zip(samples, (_POSTERIOR_BINS, _PRIOR_BINS), strict=False)
    ]
    up = svg.Axis(0, 1.03 * max(heights.max() for heights, _edges in found))
    panel = Panel(name, across, up, (left, top, svg.WIDTH // 2, _PARAMETER_HEIGHT))
    (after, edges), *before = found
    middles = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    panel.band(middles, 0 * middles, np.r_[after[0], after, after[-1]], BLUE, 0.85)
    for heights, edges in before:
        panel.line((edges[1:] + edges[:-1]) / 2, heights, GREY, width=3)
    return panel


def _styles(names: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    colours = dict.fromkeys((BLUE, GREEN, *STRATEGY_COLOURS))  # which start as the lead figure's
    return zip(names, colours, cycle(svg.DASHES), strict=False)


def _kind(dashes: str) -> str:
    return "dotted" if dashes == svg.DASHES[-1] else "dashed" if dashes else "solid"


def _brief(value: float) -> str:
    """Return a short label for a tick, such as 50k or 2M."""
    size, unit = next(each for each in ((1e6, "M"), (1e3, "k"), (0, "")) if abs(value) >= each[0])
    return number(value / (size or 1), ".6g") + unit


def _figure(panels: list[Panel], names: Sequence[str], warning: str, key: list[Key]) -> Figure:
    pictures = [svg.picture([panel], warning) for panel in panels]
    return Figure(list(zip(pictures, names, strict=True)), key)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"

"""This module tabulates each zone's chances by strategy, and its least effort."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.app.views.columns import Column, Form, Table, medians, percent
from ghatlib.app.views.terms import heading
from ghatlib.app.views.view import View
from ghatlib.messages.language import _, translated
from ghatlib.messages.numbers import more_deaths
from ghatlib.zones.zone import CASES

_STEP = 5  # years between the columns after the target year
_RECENT_YEARS = 5
_MOST_CHARTED = 4  # each has a colour and a kind of line of its own


def strategies(view: View, label: str | None = None, only: Collection[str] = ()) -> Table:
    """Return a table of each strategy's chances and year of elimination, in one zone or in all.

    If ``only`` names some strategies, the others are left out.
    """
    rows, later = view.results.table("outlook", label), _("after {year}", year=view.options.horizon)
    rows = rows[rows["strategy"].isin(list(only))] if only else rows
    year, goal = rows["target_year"].iloc[0], "p_ephp_who"
    health = _("WHO's public health goal by {year}", year=year)
    if goal not in rows:  # as in version 1, which has no least cut either
        health, goal = _("Under 1 in 10,000 by {year}", year=year), "p_ephp"
    endings = {
        name: [later if math.isinf(year) else year for year in rows[name]]
        for name in ("eot_q50", "eot_q025", "eot_q975")
    }
    table = view.zone_columns(rows["zone"]) | {
        "strategy": view.strategy_column(rows["strategy"]),
        "p_eot": chance_by(view, year, rows["p_eot"]),
        "ending": medians(_("Year it ends"), endings, Form.YEAR, "eot_"),
        "goal": view.chance_column(health, rows[goal]),
    }
    if "least_cut" in rows and (rows["least_cut"] > 0).any():
        table["least_cut"] = Column(_("Least cut in flies"), list(rows["least_cut"]), Form.SHARE)
    return table


def chance_by(view: View, year: int, chances: pd.Series) -> Column:
    return view.chance_column(_("Transmission ended by {year}", year=year), chances)


def least_efforts(view: View, label: str | None = None) -> Table:
    """Return a table of the least screening that meets the goal, in one zone or in all.

    It has a row for each cut in flies by new targets.
    """
    rows, cuts = view.results.table("least_effort", label), []
    for cut in rows["vc_reduction"]:
        cuts.append(_("Cut flies by {share}", share=percent(cut)) if cut else _("None"))
    verdicts = (text for k in rows["zone"].unique() for text in view.results.verdicts(k))
    return view.zone_columns(rows["zone"]) | {
        "targets": Column(_("New tiny targets"), cuts),
        **_least_screening(rows, heading("coverage")),
        "p_eot": view.chance_column(_("Chance"), rows["p_eot"]),
        "verdict": Column(heading("verdict"), [view.told(text) for text in verdicts]),
    }


def chances(view: View, labels: Sequence[str]) -> pd.DataFrame:
    """Return the chance of elimination by the target year, as a table of zone by strategy.

    It is NaN where a zone has no projection under a strategy.
    """
    if not view.results.projected:
        return pd.DataFrame(index=list(labels), columns=list(view.titles), dtype=float)
    table = view.results.table("outlook").pivot(index="zone", columns="strategy", values="p_eot")
    return table.reindex(index=labels, columns=list(view.titles))


def zones(view: View, labels: Sequence[str]) -> Table:
    """Return a table of each zone's chances, its least screening and its reported cases.

    The column of chances under a strategy is keyed by ``chance:`` and the strategy's name.
    """
    table, found = view.zone_columns(labels), chances(view, labels)
    for name, title in view.titles.items():
        title = _("Chance by {year}: {title}", year=view.year, title=title)
        table[f"chance:{name}"] = view.chance_column(title, found[name])
    if view.results.projected:
        least = view.results.table("least_effort").query("vc_reduction == 0").set_index("zone")
        title = _("Least share screened a year, with no new targets")
        table |= _least_screening(least.reindex(labels), title)
    if view.counts:
        counts = (view.results.zones[label].table for label in labels)
        cases = [np.nansum(each[list(CASES)]) for each in counts]
        table["cases"] = Column(_("Cases reported"), cases, Form.WHOLE)
    return table


def chances_by_year(view: View) -> Table:
    results = view.results
    rows = results.table("outlook")[["zone", "strategy"]]
    found = results.table("elimination").pivot(index=list(rows), columns="year", values="p_eot")
    found = found.reindex(pd.MultiIndex.from_frame(rows))
    first = min(results.zones[label].last_year for label in results.projected)
    years = [y for y in found if y > first and (y <= view.year or y % _STEP == 0)]
    table = view.zone_columns(rows["zone"]) | {"strategy": view.strategy_column(rows["strategy"])}
    return table | {str(y): view.chance_column(str(y), found[y]) for y in years}


def alike(view: View, label: str) -> dict[str, list[str]]:
    """Return a zone's strategies, grouped where their results are identical.

    Each key is the strategy to show for a group, and its value lists the others in that group.
    """
    yearly = [view.results.table(name, label) for name in ("projections", "elimination")]
    rows = [(k["strategy"].to_numpy(), k.select_dtypes("number").to_numpy()) for k in yearly]
    groups: dict[tuple[bytes, ...], list[str]] = {}
    for name in yearly[1]["strategy"].unique():
        own = tuple(numbers[names == name].tobytes() for names, numbers in rows)
        groups.setdefault(own, []).append(name)
    # The recommended strategy heads its group, and that group comes first.
    best = view.recommended(label)
    ordered = [sorted(names, key=lambda name: name != best) for names in groups.values()]
    return {first: others for first, *others in sorted(ordered, key=lambda k: k[0] != best)}


def charted(view: View, label: str, groups: Mapping[str, list[str]]) -> list[str]:
    """Return the few strategies that a zone's charts show, each heading one of ``groups``."""
    head = {name: first for first, others in groups.items() for name in (first, *others)}
    planned = getattr(view.next_year("next_year_plan").get(label), "strategy", None)
    wanted = [next(iter(view.titles)), view.recommended(label), planned, *groups]
    return list(dict.fromkeys(head[name] for name in wanted if name in head))[:_MOST_CHARTED]


def of_zone(view: View, label: str, groups: Mapping[str, list[str]]) -> Table:
    """Return a zone's table of ``strategies``, with the recommended strategy first.

    That has a row even if it is not one of the named strategies.
    """
    table, best = strategies(view, label, groups), view.recommended(label)
    names = [name for name in view.results.table("outlook", label)["strategy"] if name in groups]
    rows = sorted(range(len(names)), key=lambda row: names[row] != best)
    shown = {}
    for key in ("strategy", "p_eot", "ending", "goal"):
        texts = table[key].texts()
        shown[key] = table[key]._replace(said=[texts[row] for row in rows])
    if best and (own := view.next_year().get(label)):
        title = _("{strategy} (recommended)", strategy=view.all_titles[best])
        for key, column in shown.items():
            said = list(column.said or ())
            first = said.pop(0) if best in names else ""
            lead = {"strategy": title, "p_eot": view.chance(own.p_eot)}.get(key, first)
            shown[key] = column._replace(said=[lead, *said])
    return shown


def alike_in_words(view: View, groups: Mapping[str, list[str]]) -> list[str]:
    keeps_targets = any(
        view.is_ours(name) and "_vc" in name and "_vc" not in first
        for first, others in groups.items()
        for name in others
    )
    said = [
        _(
            "The same here as {strategy}, and so not shown: {others}.",
            others="; ".join(view.titles[name] for name in others),
            strategy=view.titles[first],
        )
        for first, others in groups.items()
        if others
    ]
    why = _("This zone has targets already, and those strategies keep them without adding any.")
    return said + [why] * keeps_targets


def recent_cases(view: View, labels: Sequence[str]) -> Column:
    zones = (view.results.zones[label] for label in labels)
    counts = (each.table.loc[each.last_year + 1 - _RECENT_YEARS :] for each in zones)
    cases = [np.nansum(each[list(CASES)]) for each in counts]
    return Column(_("Cases in the last five years"), cases, Form.WHOLE)


def added_deaths(effort: Any) -> str:
    """Return, in words, the deaths that no screening would add, from a row of ``least_effort``."""
    deaths = effort.get("extra_deaths", math.nan)  # which projections of version 1 lack
    return _("more deaths") if math.isnan(deaths) else translated(more_deaths(deaths))


def _least_screening(efforts: pd.DataFrame, title: str) -> Table:
    values, said = [], []
    for row in efforts.to_dict("records"):
        if math.isnan(coverage := row["coverage"]):
            coverage = words = "" if pd.isna(row["verdict"]) else _("Out of reach")
        elif coverage:
            words = percent(coverage)
        else:
            words = _("None needed, at the cost of {deaths}", deaths=added_deaths(row))
        values.append(coverage)
        said.append(words)
    table = {"coverage": Column(title, values, Form.SHARE, said=said)}
    if "extra_deaths" in efforts and efforts["extra_deaths"].notna().any():
        deaths = list(efforts["extra_deaths"])
        table["extra_deaths"] = Column(heading("extra_deaths"), deaths, Form.TENTHS)
    return table

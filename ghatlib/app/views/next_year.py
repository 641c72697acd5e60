"""This module presents next year's work and its outlook, as recommended or under a plan."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ghatlib.app.store.results import ALL_ZONES
from ghatlib.app.views.areas import area_columns
from ghatlib.app.views.columns import Column, Form, Table, amount
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.messages.language import N_, _, ngettext, number
from ghatlib.messages.numbers import money

RECOMMENDED, PLANNED = "next_year", "next_year_plan"
FOLLOWING_COUNTS = (
    *("screened", "teams", "cases", "cases_low", "cases_high", "treatments_1", "treatments_2"),
    *("doses", "cases_per_10000", "years_with_no_case", "cost", "screened_today"),
)
"""These are the stored columns that a site without counts leaves out."""

WORK = ("screened", "teams", "deployments", "cost")
CASES = ("cases", "treatments_1", "treatments_2", "doses")
OUTLOOK = ("infected", "cases_per_10000", "years_with_no_case", "survey", "p_survey_clear")
_FORMS = {"teams": Form.TENTHS, "deployments": Form.AMOUNT, "cases_per_10000": Form.AMOUNT}
_FORMS |= dict.fromkeys(("cases", "infected"), Form.AMOUNT)


def leading(view: View) -> str:
    """Return the name of the table that comes first: the plan's, if there is one."""
    return PLANNED if view.results.national_plan else RECOMMENDED


def year_of(view: View) -> str:
    years = sorted({row.year for row in view.next_year(RECOMMENDED).values()})
    return str(years[0]) if len(years) == 1 else _("each zone's first projected year")


def zones(view: View, name: str) -> Table:
    """Return a table of next year's work and its outlook, with a row for each zone."""
    rows = view.results.table(name)
    actions = [in_words("action", action) for action in rows["action"]]
    strategy = view.strategy_column(
        rows["strategy"], "strategy" if name == PLANNED else "recommended"
    )
    less = [in_words("less_than_today", "" if pd.isna(k) else k) for k in rows["less_than_today"]]
    return view.zone_columns(rows["zone"]) | {
        "year": Column(heading("year"), list(rows["year"]), Form.YEAR),
        "action": Column(heading("action"), actions),
        "strategy": strategy,
        "p_eot": view.chance_column(_("Its chance by {year}", year=view.year), rows["p_eot"]),
        "until": Column(heading("until"), [*map(_until, rows.itertuples())]),
        **_amounts(view, rows),
        "p_survey_clear": view.chance_column(heading("p_survey_clear"), rows["p_survey_clear"]),
        "less_than_today": Column(heading("less_than_today"), less),
    }


def totals(view: View, name: str) -> Table:
    """Return a table of next year's totals, for all zones together and then for each province."""
    rows = view.results.table(f"{name}_totals")
    rows = pd.concat([rows.tail(1), rows[:-1] if len(rows) > 2 else rows[:0]])
    return area_columns(view, list(rows["area"])) | _amounts(view, rows)


def with_totals(view: View, name: str) -> Table:
    """Return one table of next year, with the rows of totals above the rows of zones."""
    own, summed = zones(view, name), totals(view, name)
    areas, table = list(summed["area"].values), {}
    summed["zone"] = Column("", [_("Total")] * len(areas))
    for key, column in ({"area": summed["area"]} | own).items():
        above = summed.get(key, Column("", [None] * len(areas)))
        below = own.get(key, Column("", [None] * len(own["zone"].values)))
        pairs = zip(above.bounds or (), below.bounds or (), strict=True)
        bounds: Any = tuple([*first, *second] for first, second in pairs) or None
        table[key] = column._replace(
            values=[*above.values, *below.values], bounds=bounds, said=None
        )
    return table


def _amounts(view: View, rows: pd.DataFrame) -> Table:
    """Return the columns of next year's work, cases and outlook.

    A column that is blank in every row is left out, and so are the doses if nobody is given any.
    """
    table, titles = {}, {"cases": _("Expected cases"), "doses": _("Doses to stock")}
    if len(currencies := rows["currency"].dropna().unique()):
        titles["cost"] = _("Cost ({currency})", currency=_(" or ").join(currencies))
    for name in (*WORK, *CASES, *OUTLOOK[:-1]):
        hidden = not view.counts and name in FOLLOWING_COUNTS
        if hidden or name not in rows or not (rows[name] > -(name != "doses")).any():
            continue
        ends: Any = tuple(list(rows[k]) for k in (f"{name}_low", f"{name}_high") if k in rows)
        title, form = titles.get(name, heading(name)), _FORMS.get(name, Form.WHOLE)
        values = rows[name].round(1) if ends else rows[name]
        table[name] = Column(title, list(values), form, ends or None, centre="mean")
    return table


def _until(row: Any) -> str:
    if not (row.screened or row.deployments):
        return ""
    if not math.isnan(row.until):
        return f"{row.until:.0f}"
    return _("No set end") if math.isnan(row.cessation_years) else _("Cases stop")


def work_in_words(view: View, row: Any) -> list[str]:
    """Return sentences on a zone's screening and targets next year, and on how long they go on."""
    if not (row.screened or row.deployments):
        return [_("In {year} that means no screening and no targets.", year=row.year)]
    people = ngettext("screening {count} person", "screening {count} people", row.screened)
    people = _("no screening") if not row.screened else people if view.counts else _("screening")
    text = N_("In {year} that means {screening}, and no targets.")
    deployed = math.ceil(row.deployments)
    targets = ngettext("{count} deployment of targets", "{count} deployments of targets", deployed)
    text = N_("In {year} that means {screening}, and {targets}.") if deployed else text
    said = [_(text, year=row.year, screening=people, targets=targets)]
    if not math.isnan(row.until):
        said.append(_("This goes on until the end of {year}.", year=int(row.until)))
    elif not math.isnan(row.cessation_years):
        said.append(
            ngettext(
                "This goes on until {count} year has no case.",
                "This goes on until {count} years in a row have no case.",
                int(row.cessation_years),
            )
        )
    return said


def what_it_gives_up(view: View, row: Any) -> list[str]:
    """Return sentences on a strategy that does more in one way, but screens fewer people."""
    if row.action != "do_more" or "screening" not in str(row.less_than_today):
        return []
    text = N_("That is less screening than today.")
    if view.counts:
        text = N_("That is less screening than today's {people} people a year.")
    said = [_(text, people=number(row.screened_today))]
    said += [_("So it relies on the targets working as assumed.")] * bool(row.deployments)
    if (deaths := round(row.deaths_added)) >= 1:
        said.append(
            ngettext(
                "Expect {count} more death by {year} than with mean screening.",
                "Expect {count} more deaths by {year} than with mean screening.",
                deaths,
                year=view.options.horizon,
            )
        )
    return said


def outlook_in_words(view: View, row: Any) -> list[str]:
    """Return sentences on a zone's, or an area's, cases, treatments, infections and cost."""
    said = [
        _(
            "People infected and not yet found: {mean} (95% interval {low} to {high}).",
            **_interval(row, "infected"),
        )
    ]
    if view.counts:
        stock = {"first": number(row.treatments_1), "second": number(row.treatments_2)}
        said += [
            _("Cases to expect: {mean} ({low} to {high}).", **_interval(row, "cases")),
            _("Treatments to stock: {first} for stage 1, and {second} for stage 2.", **stock),
            *[_("Doses to stock: {count}.", count=number(row.doses))] * bool(row.doses),
        ]
    if view.counts and not math.isnan(row.cost):
        said.append(_("Cost of the year: {money}.", money=money(row.cost, row.currency)))
    return said


def survey_in_words(view: View, row: Any) -> str:
    if math.isnan(row.survey):
        return ""
    return _(
        "Work could stop if a door-to-door survey of {people} people found no case. The chance "
        "that it would find none is {chance}.",
        people=number(row.survey),
        chance=view.chance(row.p_survey_clear),
    )


def country_in_words(view: View, name: str) -> list[str]:
    """Return sentences on next year's work and its outlook in all the zones together."""
    rows = view.results.table(f"{name}_totals")
    row = next(rows[rows["area"] == ALL_ZONES].tail(1).itertuples())
    said = [_("Deployments of targets: {count}.", count=amount(row.deployments))]
    if view.counts:
        today = sum(each.screened_today for each in view.next_year(name).values())
        text = N_("People to screen: {count}, against {today} with mean screening.")
        said.insert(0, _(text, count=number(row.screened), today=number(today)))
        if not math.isnan(row.teams):
            said.insert(1, _("Teams needed: {count}.", count=number(math.ceil(row.teams))))
    return said + outlook_in_words(view, row)


def less_than_today(view: View, name: str) -> dict[str, list[str]]:
    """Return each way of doing less than today, in words, with its zones."""
    rows = [row for row in view.next_year(name).values() if isinstance(row.less_than_today, str)]
    screening = [row for row in rows if "screening" in row.less_than_today]
    found = {
        _("Screening ends"): [row for row in screening if not row.screened],
        _("Fewer people are screened"): [row for row in screening if row.screened],
        _("Targets are cut back or removed"): [k for k in rows if "targets" in k.less_than_today],
    }
    return {what: [row.zone for row in own] for what, own in found.items() if own}


def _interval(row: Any, name: str) -> Mapping[str, str]:
    parts = {"mean": name, "low": f"{name}_low", "high": f"{name}_high"}
    return {part: amount(round(getattr(row, column), 1)) for part, column in parts.items()}

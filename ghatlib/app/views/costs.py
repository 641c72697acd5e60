"""This module makes the tables and sentences on costs and on the budget's plan.

An amount of money, divided by a price, gives back the people screened or treated. So without
counts there are no amounts, and no DALYs: only choices and chances.
"""

from collections.abc import Iterable, Mapping

import pandas as pd

from ghatlib.app.views import actions
from ghatlib.app.views.columns import Column, Form, Table, shown_as
from ghatlib.app.views.next_year import PLANNED, work_in_words
from ghatlib.app.views.outlook import chance_by
from ghatlib.app.views.plans import why_the_plan_differs
from ghatlib.app.views.terms import heading, in_words
from ghatlib.app.views.view import View
from ghatlib.economics.accounts import ACTIVITIES
from ghatlib.economics.national import NationalPlan
from ghatlib.messages.language import N_, _, ngettext, number, translated
from ghatlib.messages.message import listing, mentions
from ghatlib.messages.numbers import money

WITHOUT_COUNTS = (
    *("zone", "strategy", "p_eot", "dominance", "p_best", "frontier", "willingness_to_pay"),
    *("close_call", "runner_up", "currency", "prices", "province", "simulated", "status", "check"),
    *("area", "table_warning", "p_unbeaten", "less_than_today"),
)
"""These are the stored columns that a site without counts may show."""

_HEALTH = ("dalys", "dalys_averted", "deaths_averted")


def costs(
    view: View, label: str | None = None, alike: Mapping[str, list[str]] | None = None
) -> Table:
    """Return a table of each strategy's costs and benefits, in one zone or in all.

    Strategies that are grouped in ``alike``, and that cost the same, share a row.
    """
    rows = view.results.table("costs", label)
    if alike:
        group = {name: first for first, others in alike.items() for name in (first, *others)}
        same = [rows["strategy"].map(group), rows["cost"]]
        first = rows.sort_values(
            "strategy", key=lambda names: ~names.isin(list(alike)), kind="stable"
        )
        rows = first.groupby(same).head(1).sort_index()
    cheapest = (rows["dominance"] == "efficient") & rows["icer"].isna()
    standings = [
        _("Cheapest") if least else in_words("dominance", standing)
        for least, standing in zip(cheapest, rows["dominance"], strict=True)
    ]
    table = view.zone_columns(rows["zone"]) | {
        "strategy": view.strategy_column(rows["strategy"]),
        "currency": Column(heading("currency"), list(rows["currency"])),
        **_amounts(view, rows, ["cost", "cost_q025", "cost_q975", *_HEALTH, "icer", "premium"]),
        "dominance": Column(heading("dominance"), standings),
        "p_best": view.chance_column(heading("p_unbeaten"), unbeaten(rows)),
        "frontier": _yes_or_no(rows, "frontier"),
        "p_eot": chance_by(view, view.year, rows["p_eot"]),
        **_rough(view, rows),
    }
    if "icer" in table:
        for name in ("dalys_averted", "deaths_averted"):
            text = N_("{title}, against {strategy}")
            title = _(text, title=heading(name), strategy=comparator(view, rows))
            table[name] = table[name]._replace(title=title)
        ratios = map(shown_as(Form.WHOLE), rows["icer"])
        said = [ratio or standing for ratio, standing in zip(ratios, standings, strict=True)]
        table["icer"] = table["icer"]._replace(said=said)
    return table


def unbeaten(rows: pd.DataFrame) -> pd.Series:
    """Return, for each strategy, the chance that no other is better.

    Results from earlier releases have only the chance of being best, which is shared among ties.
    """
    return rows["p_unbeaten" if "p_unbeaten" in rows else "p_best"]


def comparator(view: View, rows: pd.DataFrame) -> str:
    """Return the title of the strategy against which DALYs and deaths averted are counted."""
    names = rows["compared_with"].unique() if "compared_with" in rows else list(view.titles)[:1]
    return _(" or ").join(view.titles[name] for name in names)


def compared_columns(view: View) -> list[str]:
    """Return the names of the columns of ``costs`` that compare a zone's strategies at a glance."""
    standing = "icer" if view.counts else "dominance"
    return ["strategy", "cost", "dalys", "deaths_averted", standing, "p_best", "p_eot", "premium"]


def best_value(view: View, label: str) -> list[str]:
    """Return sentences on what a zone's recommended strategy costs, and on which is best value.

    No strategy is named as best value if there is no willingness to pay.
    """
    rows, words, record = view.results.table("costs", label), [], view.results.cost_record
    if view.counts and record and (totals := record.totals.get(label)):
        cost = money(totals[str(view.recommended(label))], rows["currency"].iloc[0])
        words.append(_("The recommended strategy costs {money} in all.", money=cost))
    for best in rows[rows["frontier"]].head(1).itertuples():
        words.append(
            _(
                "If a DALY averted is worth {money}, the best value is {strategy}.",
                money=money(best.willingness_to_pay, best.currency),
                strategy=view.titles[best.strategy],
            )
        )
        sure = N_("The chance that it really is best is {chance}.")
        if view.counts:
            sure = N_(
                "The chance that it really is best is {chance}, and to know for sure would be "
                "worth {money}."
            )
        words.append(
            _(
                sure,
                chance=view.chance(unbeaten(rows)[best.Index]),
                money=money(best.evpi, best.currency),
            )
        )
    if view.counts and "few_draws" in rows and rows["few_draws"].any():
        words.append(_("The DALYs here are rough, as they come mostly from a few large outbreaks."))
    return words


def cost_notes(view: View, one_zone: bool = False) -> list[str]:
    """Return the notes on the costs, such as whose prices were used."""
    notes = view.results.cost_record.notes if view.results.cost_record else ()
    return [note for note in notes if not (one_zone and mentions(note, "rough_zones"))]


def plan_notes(view: View, plan: NationalPlan) -> list[str]:
    """Return the plan's notes, without any that are also notes on the costs."""
    return [note for note in plan.notes if note not in cost_notes(view)]


def everywhere(view: View) -> Table:
    """Return a table of the totals that each strategy would give if every zone followed it."""
    rows = view.results.table("costs")
    summed = rows.groupby("strategy")[["cost", "dalys", "p_eot", "frontier"]]
    totals = summed.sum(min_count=rows["zone"].nunique()).reindex(view.titles).dropna()
    addable = ["cost"] * (rows["currency"].nunique() == 1) + ["dalys"]
    ended = _("Zones ended by {year}", year=view.year)
    table = {
        "strategy": Column(_("The same strategy everywhere"), list(totals.index.map(view.titles))),
        **_amounts(view, totals, addable),
        "ended": Column(ended, list(totals["p_eot"]), Form.TENTHS),
    }
    if rows["frontier"].any():
        title = _("Zones where it is best value")
        table["frontier"] = Column(title, list(totals["frontier"]), Form.WHOLE)
    return table


def choices(view: View, plan: NationalPlan) -> Table:
    """Return a table of the strategy that the plan chooses for each zone."""
    rows = plan.zones
    rivals = view.strategy_column(rows["runner_up"].where(rows["close_call"]))
    labels = list(rows["zone"])
    table = view.zone_columns(labels) | {
        "action": actions.table(view, labels)["action"],
        "recommended": view.strategy_column(map(view.recommended, labels), "recommended"),
        "strategy": view.strategy_column(rows["strategy"])._replace(title=_("The plan's strategy")),
        "close_call": rivals._replace(title=_("Close call with")),
        **_amounts(view, rows, ["cost", "dalys_averted", "deaths_averted"]),
        "p_eot": chance_by(view, plan.target_year, rows["p_eot"]),
    }
    if view.counts:
        table["compared_with"] = view.strategy_column(rows["compared_with"], "compared_with")
    why = why_the_plan_differs(view, labels)
    title = _("Why it differs from the recommendation")
    return (
        table | _rough(view, rows) | {"why": Column(title, [why.get(k, "") for k in rows["zone"]])}
    )


CHOICES = ("zone", "action", "strategy", "close_call", "cost", "dalys_averted", "p_eot")
"""These are the columns of ``choices`` that give the plan at a glance."""


def spending(view: View, plan: NationalPlan) -> Table:
    rows = plan.spending
    return {
        "year": Column(heading("year"), list(rows["year"]), Form.YEAR),
        "warning": view.warning_column([view.results.projected] * len(rows)),
        **_amounts(view, rows, [*ACTIVITIES, "cost", "discounted"]),
    }


def best_values(view: View) -> Table:
    """Return each zone's action and recommendation, beside the strategy that is best value."""
    labels, record, rows = (
        view.results.projected,
        view.results.cost_record,
        view.results.table("costs"),
    )
    best = rows[rows["frontier"]].set_index("zone")["strategy"].reindex(labels)
    advice = actions.table(view, labels)
    table = {name: advice[name] for name in ("zone", "action", "strategy", "p_recommended")}
    if view.counts and record:
        amounts = [record.totals[k][str(view.recommended(k))] for k in labels]
        table["cost"] = Column(_("Its cost"), amounts, Form.WHOLE)
    return table | {"best": view.strategy_column(best)._replace(title=_("Best value"))}


def choice_in_words(view: View, plan: NationalPlan, label: str) -> list[str]:
    row = plan.zones.set_index("zone").loc[label]
    budget, chosen = plan.allowance, view.titles[row["strategy"]]
    words = [_("The plan for {money} chooses {strategy} here.", money=budget, strategy=chosen)]
    if own := view.next_year(PLANNED).get(label):
        words += work_in_words(view, own)[:1] if own.strategy != view.recommended(label) else []
    if row["close_call"]:
        words.append(
            _("It is a close call with {strategy}.", strategy=view.titles[row["runner_up"]])
        )
    return words + list(why_the_plan_differs(view, [label]).values())


def plan_in_words(view: View, plan: NationalPlan) -> list[str]:
    """Return sentences on what the plan costs and what it achieves."""
    zones, years = plan.zones, plan.spending["year"]
    aim = N_("This plan averts the most DALYs for {budget}, to cover {first} to {last}.")
    if plan.objective == "elimination":
        aim = N_(
            "This plan ends transmission by {year} in the most zones for {budget}, to cover "
            "{first} to {last}."
        )
    budget, year = plan.allowance, plan.target_year
    words = [_(aim, budget=budget, year=year, first=years.min(), last=years.max())]
    if view.counts:
        dalys = ngettext("{count} DALY", "{count} DALYs", round(abs(plan.dalys_averted)))
        outcome = N_(
            "It is expected to cost {cost} in all, and to avert {dalys} compared with {strategy} "
            "everywhere."
        )
        if plan.dalys_averted < 0:
            outcome = N_(
                "It is expected to cost {cost} in all, and to leave people with {dalys} more than "
                "{strategy} everywhere."
            )
        cost = money(plan.cost, plan.currency)
        words.append(_(outcome, cost=cost, dalys=dalys, strategy=comparator(view, zones)))
        if plan.budget is not None:
            words.append(
                _("The chance of overspending is {chance}.", chance=view.chance(plan.p_overspend))
            )
        if plan.yearly_budget is not None:
            dearest = plan.spending.loc[plan.spending["cost"].idxmax()]
            text = N_(
                "Its dearest year is {year}, at {cost} on average. A real year may cost more."
            )
            words.append(
                _(text, year=int(dearest["year"]), cost=money(dearest["cost"], plan.currency))
            )
    words.append(
        ngettext(
            "Transmission is expected to end by {year} in {ended} of {count} zone.",
            "Transmission is expected to end by {year} in {ended} of {count} zones.",
            len(zones),
            year=year,
            ended=number(plan.zones_ended, ",.1f"),
        )
    )
    unsound = zones["zone"][(zones["status"] == "unconverged") | (zones["check"] == "misfit")]
    if len(unsound):
        words.append(
            _(
                "In {zones} the fit is a misfit or has not converged. Do not rely on the choice "
                "there, which also takes its share of the budget.",
                zones=translated(listing(list(unsound))),
            )
        )
    return words


def _amounts(view: View, rows: pd.DataFrame, names: Iterable[str]) -> Table:
    return {
        name: Column(
            heading(name), list(rows[name]), Form.AMOUNT if name in _HEALTH else Form.WHOLE
        )
        for name in names
        if view.counts
    }


def _rough(view: View, rows: pd.DataFrame) -> Table:
    return (
        {"few_draws": _yes_or_no(rows, "few_draws")} if view.counts and "few_draws" in rows else {}
    )


def _yes_or_no(rows: pd.DataFrame, name: str) -> Column:
    return Column(heading(name), [_("Yes") if each else _("No") for each in rows[name]])

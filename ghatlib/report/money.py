"""What the site and a zone's report say of costs and of the plan.

An amount of money, divided by a price, gives back the people screened or treated. So without
counts there are no amounts, and no DALYs: only choices and chances.
"""

import json
import math
from typing import Any

from ghatlib.economics.costs import ROUGH_ZONES
from ghatlib.economics.national import NationalPlan
from ghatlib.language import N_, _, number
from ghatlib.report.explorer import options_of
from ghatlib.report.markup import Table, amount, shortened, strategy_titles
from ghatlib.store.results import Results
from ghatlib.wording import chance, money, plan_in_words

WITHOUT_COUNTS = (
    *("zone", "strategy", "p_eot", "dominance", "p_best", "frontier", "willingness_to_pay"),
    *("close_call", "runner_up", "currency", "prices", "province", "simulated", "status", "check"),
)
_STANDINGS = {
    "efficient": N_("Efficient"),
    "dominated": N_("Dominated"),
    "dominated by extension": N_("Dominated by extension"),
}


def zone_costs(results: Results, label: str, counts: bool) -> dict[str, Any] | None:
    """The values of a zone's section, as plain data, or None if it has not been costed."""
    if (record := results.cost_record) is None:
        return None
    rows, titles = results.table("costs", label), _titles(results)
    # With no willingness to pay none is best, and any row gives the currency and the years.
    best, chosen = rows.iloc[int(rows["frontier"].to_numpy().argmax())], None
    if plan := results.national_plan:
        chosen = json.loads(plan.zones[plan.zones["zone"] == label].iloc[0].to_json())
        chosen["budget"] = money(plan.budget, plan.currency)
    columns = {
        _("Strategy"): rows["strategy"].map(titles),
        _("Cost"): rows["cost"].map(_amount),
        _("DALYs"): rows["dalys"].map(_health),
        _("Deaths averted"): rows["deaths_averted"].map(_health),
        _("Cost per extra DALY averted") if counts else _("Standing"): [
            (counts and _amount(r.icer)) or _standing(r) for r in rows.itertuples()
        ],
        _("Chance it is best"): rows["p_best"].map(chance, na_action="ignore"),
        _("Ends by {year}", year=_year(results)): rows["p_eot"].map(chance),
        _("Premium"): rows["premium"].map(_amount),
    }
    withheld = [] if counts else [_("Cost"), _("DALYs"), _("Deaths averted"), _("Premium")]
    if not best["frontier"]:
        withheld += (_("Chance it is best"), _("Premium"))
    return {
        "best": json.loads(best.to_json()),
        "willingness": money(best["willingness_to_pay"], best["currency"]),
        "evpi": money(best["evpi"], best["currency"]),
        "chosen": chosen,
        "compared": _table({k: v for k, v in columns.items() if k not in withheld}),
        "notes": [note for note in record.notes if not note.startswith(ROUGH_ZONES)],
        "rough": bool(counts and "few_draws" in rows and rows["few_draws"].any()),
    }


def national_costs(results: Results, counts: bool) -> dict[str, Any] | None:
    """The values of the front page's section, or None if nothing has been costed."""
    if (record := results.cost_record) is None:
        return None
    rows, titles, plan = results.table("costs"), _titles(results), results.national_plan
    by_strategy = rows.groupby("strategy")
    totals = by_strategy[["cost", "dalys", "p_eot", "frontier"]].sum().reindex(titles).dropna()
    columns = {
        _("The same strategy everywhere"): totals.index.map(titles),
        **(
            {_("Cost"): totals["cost"].map(_amount), _("DALYs"): totals["dalys"].map(_health)}
            if counts
            else {}
        ),
        _("Zones ended by {year}", year=_year(results)): [
            number(n, ",.1f") for n in totals["p_eot"]
        ],
        _("Zones where it is best value"): totals["frontier"].map(number),
    }
    if not rows["frontier"].any():
        del columns[_("Zones where it is best value")]
    currencies = list(rows["currency"].unique())
    if currencies[1:]:  # which cannot be added up
        columns.pop(_("Cost"), None)
    return {
        "totals": _table(columns),
        "currency": _(" and ").join(currencies),
        "years": (rows["first_year"].min(), rows["last_year"].max()),
        "notes": record.notes,
        "words": plan_in_words(plan, counts, titles) if plan else [],
        "choices": _choices(plan, titles, counts) if plan else None,
    }


def _choices(plan: NationalPlan, titles: dict[str, str], counts: bool) -> Table:
    zones = plan.zones
    marks = zones["status"].map({"unconverged": _(" (not converged)")}).fillna("")
    marks += zones["check"].map({"misfit": _(" (misfit)")}).fillna("")
    amounts = {
        _("Cost"): zones["cost"].map(_amount),
        _("DALYs averted"): zones["dalys_averted"].map(_health),
    }
    columns = {
        _("Zone"): zones["zone"] + marks,
        _("Strategy"): zones["strategy"].map(titles),
        _("Close call with"): [
            titles[r.runner_up] if r.close_call else "" for r in zones.itertuples()
        ],
        **(amounts if counts else {}),
        _("Ends by {year}", year=plan.target_year): zones["p_eot"].map(chance),
    }
    return _table(columns)._replace(worded=(0, 1, 2))


def _table(columns: dict[str, Any]) -> Table:
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _titles(results: Results) -> dict[str, str]:
    return strategy_titles(options_of(results).strategies)


def _year(results: Results) -> int:
    return min(options_of(results).target_year, options_of(results).horizon)


def _standing(row: Any) -> str:
    cheapest = row.dominance == "efficient" and math.isnan(row.icer)
    return _("Cheapest") if cheapest else _(_STANDINGS[row.dominance])


def _amount(value: float) -> str:
    return "" if math.isnan(value) else number(value)


def _health(value: float) -> str:
    return "−" * bool(shortened(abs(value)) and value < 0) + amount(abs(value))

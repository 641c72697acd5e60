"""What the site and a zone's report say of costs and of the plan.

An amount of money, divided by a price, gives back the people screened or treated. So without
counts there are no amounts, and no DALYs: only choices and chances.
"""

import json
import math
from typing import Any

import pandas as pd

from ghatlib.economics.national import NationalPlan
from ghatlib.report.explorer import options_of
from ghatlib.report.markup import Table, shortened, strategy_title
from ghatlib.store.results import Results
from ghatlib.wording import chance, money, plan_in_words

WITHOUT_COUNTS = (
    *("zone", "strategy", "p_eot", "dominance", "p_best", "frontier", "willingness_to_pay"),
    *("close_call", "runner_up", "currency", "prices", "province", "simulated", "status", "check"),
)
_MOST_COLOURS = 8


def zone_costs(results: Results, label: str, counts: bool) -> dict[str, Any] | None:
    """The values of a zone's section, as plain data, or None if it has not been costed."""
    if (record := results.cost_record) is None:
        return None
    rows, titles = results.table("costs", label), _titles(results)
    best, chosen = rows[rows["frontier"]].iloc[0], None
    if plan := results.national_plan:
        chosen = json.loads(plan.zones[plan.zones["zone"] == label].iloc[0].to_json())
        chosen["budget"] = money(plan.budget, plan.currency)
    columns = {
        "Strategy": rows["strategy"].map(titles),
        "Cost": rows["cost"].map(_amount),
        "DALYs": rows["dalys"].map(_health),
        "Deaths averted": rows["deaths_averted"].map(_health),
        "Cost per extra DALY averted" if counts else "Standing": [
            (counts and _amount(r.icer)) or _standing(r) for r in rows.itertuples()
        ],
        "Chance it is best": rows["p_best"].map(chance),
        f"Ends by {_year(results)}": rows["p_eot"].map(chance),
        "Premium": rows["premium"].map(_amount),
    }
    withheld = () if counts else ("Cost", "DALYs", "Deaths averted", "Premium")
    return {
        "best": json.loads(best.to_json()),
        "titles": titles,
        "willingness": money(best["willingness_to_pay"], best["currency"]),
        "evpi": money(best["evpi"], best["currency"]),
        "chosen": chosen,
        "compared": _table({k: v for k, v in columns.items() if k not in withheld}),
        "notes": record.notes,
    }


def national_costs(results: Results, counts: bool) -> dict[str, Any] | None:
    """The values of the front page's section, or None if nothing has been costed."""
    if (record := results.cost_record) is None:
        return None
    rows, titles, plan = results.table("costs"), _titles(results), results.national_plan
    by_strategy = rows.groupby("strategy")
    totals = by_strategy[["cost", "dalys", "p_eot", "frontier"]].sum().reindex(titles).dropna()
    columns = {
        "The same strategy everywhere": totals.index.map(titles),
        **(
            {"Cost": totals["cost"].map(_amount), "DALYs": totals["dalys"].map(_health)}
            if counts
            else {}
        ),
        f"Zones ended by {_year(results)}": totals["p_eot"].map("{:,.1f}".format),
        "Zones where it is best value": totals["frontier"].map("{:,.0f}".format),
    }
    currencies = list(rows["currency"].unique())
    if currencies[1:]:  # which cannot be added up
        columns.pop("Cost", None)
    return {
        "totals": _table(columns),
        "currency": " and ".join(currencies),
        "years": (rows["first_year"].min(), rows["last_year"].max()),
        "notes": record.notes,
        "words": plan_in_words(plan, counts) if plan else [],
        "choices": _choices(plan, titles, counts) if plan else None,
    }


def mapped_choices(plan: NationalPlan, order: list[str]) -> tuple[pd.Series, list[str]]:
    """Each zone's strategy, and their order. A map has only so many colours."""
    chosen = plan.zones.set_index("zone")["strategy"]
    if len(order) > _MOST_COLOURS:
        order = [*chosen.value_counts().index[: _MOST_COLOURS - 1], "other strategies"]
        chosen = chosen.where(chosen.isin(order), order[-1])
    return chosen, order


def _choices(plan: NationalPlan, titles: dict[str, str], counts: bool) -> Table:
    zones = plan.zones
    marks = zones["status"].map({"unconverged": " (not converged)"}).fillna("")
    marks += zones["check"].map({"misfit": " (misfit)"}).fillna("")
    amounts = {
        "Cost": zones["cost"].map(_amount),
        "DALYs averted": zones["dalys_averted"].map(_health),
    }
    columns = {
        "Zone": zones["zone"] + marks,
        "Strategy": zones["strategy"].map(titles),
        "Close call with": [r.runner_up if r.close_call else "" for r in zones.itertuples()],
        **(amounts if counts else {}),
        f"Ends by {plan.target_year}": zones["p_eot"].map(chance),
    }
    return _table(columns)._replace(worded=(0, 1, 2))


def _table(columns: dict[str, Any]) -> Table:
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _titles(results: Results) -> dict[str, str]:
    return {k: strategy_title(k, text) for k, text in options_of(results).strategies.items()}


def _year(results: Results) -> int:
    return min(options_of(results).target_year, options_of(results).horizon)


def _standing(row: Any) -> str:
    cheapest = row.dominance == "efficient" and math.isnan(row.icer)
    return "Cheapest" if cheapest else row.dominance.capitalize()


def _amount(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}"


def _health(value: float) -> str:
    size = shortened(abs(value))
    return f"{'−' * bool(size and value < 0)}{size:,}"

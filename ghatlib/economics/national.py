"""This module chooses one strategy for each zone, within a budget."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ghatlib.economics.accounts import ACTIVITIES, LEAST_DALYS, Account
from ghatlib.economics.knapsack import Knapsack
from ghatlib.errors import InputError, check_known
from ghatlib.messages.language import _
from ghatlib.messages.message import message
from ghatlib.messages.numbers import money
from ghatlib.projection.result import rests_on_few
from ghatlib.settings.schema import Settings, is_amount

OBJECTIVES = ("dalys", "elimination")
NEARBY = 0.05  # a choice that this share more or less money would change is a close call
_CURVE_POINTS = 13
_CENTS = 100

YearlyBudget: TypeAlias = float | Mapping[int, float] | None


@dataclass(frozen=True, eq=False, repr=False)
class NationalPlan:
    """A national plan is the best choice of one strategy for each zone within a budget.

    Money and DALYs are discounted means over the years costed. What is averted is counted against
    each zone's first strategy, which is mean screening unless you chose others.

    Attributes:
        budget: The most that the plan may be expected to cost, or None if only each year is capped.
        objective: "dalys" or "elimination".
        currency: The label of all amounts.
        target_year: The year that the probabilities of elimination are for.
        p_overspend: The probability that the plan costs more than the budget, as prices and cases
            turn out. It is NaN if there is no ``budget``.
        zones: A row a zone, as in ``plan.csv``.
        curve: The best plan's result at each ``budget``, from the cheapest plan to the one that
            does most. With only a yearly budget, it is that which varies.
        spending: By ``year``, the mean cost of each activity, not discounted.
        notes: Whose prices these are, and anything else that the reader should know.
        yearly_budget: Any cap on each year's mean spending, not discounted, or a table of them.
        gap: The most by which another plan could beat this one, in DALYs or in zones. It is 0 if
            this one is proved best.
    """

    budget: float | None
    objective: str
    currency: str
    target_year: int
    p_overspend: float
    zones: pd.DataFrame
    curve: pd.DataFrame
    spending: pd.DataFrame
    notes: tuple[str, ...]
    yearly_budget: YearlyBudget = None
    gap: float = 0.0

    @property
    def cost(self) -> float:
        """Return what the plan is expected to cost."""
        return round(float(self.zones["cost"].sum()), 2)

    @property
    def dalys_averted(self) -> float:
        """Return the DALYs that the plan averts.

        They are negative if the plan does worse than following the first strategy in every zone.
        """
        return float(self.zones["dalys_averted"].sum())

    @property
    def zones_ended(self) -> float:
        """Return the expected number of zones in which transmission ends by the target year."""
        return float(self.zones["p_eot"].sum())

    @property
    def allowance(self) -> str:
        """Return the budgets in words.

        :meta private:
        """
        total, yearly = money(self.budget or 0, self.currency), self.yearly_budget
        if yearly is None:
            return total
        if isinstance(yearly, Mapping):
            steps = ({"money": money(k, self.currency), "year": y} for y, k in yearly.items())
            each = ", ".join(_("{money} a year from {year}", **step) for step in steps)
        else:
            each = _("{money} a year", money=money(yearly, self.currency))
        both = _("{money} in all and {yearly}", money=total, yearly=each)
        return each if self.budget is None else both

    def __repr__(self) -> str:
        zones = f"{len(self.zones):,} zones"
        return f"<NationalPlan for {zones} within {self.allowance}, by {self.objective}>"


def check_request(budget: float | None, objective: str, yearly_budget: YearlyBudget = None) -> None:
    if isinstance(yearly_budget, Mapping):
        yearly_budget = max(Settings(budget=yearly_budget).budget.values(), default=None)
    amounts = {"budget": budget, "yearly_budget": yearly_budget}
    for name in [name for name, each in amounts.items() if each is not None] or ["budget"]:
        if not is_amount(amount := amounts[name]):
            raise InputError(f"{name} is {amount!r}. Give an amount of money, such as 5000000.")
    check_known("objective", objective, OBJECTIVES)


def best_plan(
    accounts: Mapping[str, Account],
    budgets: tuple[float | None, YearlyBudget],
    objective: str,
    target_year: int,
    notes: tuple[str, ...],
) -> NationalPlan:
    """Return the best plan within ``budgets``, which are the total and the yearly budget."""
    budget, yearly_budget = budgets
    check_request(budget, objective, yearly_budget)
    zones = list(accounts.values())
    currency, values = _currency(zones), _values(zones, objective)
    if isinstance(yearly_budget, Mapping):
        yearly_budget = Settings(budget=yearly_budget).budget or None
    cents, caps = _capped(zones, budget, yearly_budget)
    gains = [_sure_gains(zone, objective) for zone in zones]
    worth = [_worth_buying(*each) for each in zip(cents, gains, strict=True)]
    sack = Knapsack(cents, [value.mean(axis=1) for value in values], worth)
    thrifty = partial(_thrifty, sack, zones, gains)
    # The curve is of the total if there is one, and otherwise of the cap on every year.
    varied = np.arange(len(caps)) < (len(caps) if budget is None else 1)
    limit, cheapest = int(caps[0]), _cheapest(sack, caps, varied, (budget, yearly_budget), currency)
    least, most = (int(sack.cost_of(each)[varied].max()) for each in (cheapest, sack.richest()))
    grid = np.linspace(least, max(least, most), _CURVE_POINTS).round().astype(np.int64).tolist()
    solutions, known = {}, cheapest
    for each in sorted({limit, *grid}):
        solutions[each] = sack.solve(np.where(varied, each, caps), known, roughly=each != limit)
        known = solutions[each].choice
    choices = {k: thrifty(each.choice, np.where(varied, k, caps)) for k, each in solutions.items()}
    chosen, gap = choices[limit], solutions[limit].gap
    less, more = (np.round(caps * (1 + side * NEARBY)).astype(np.int64) for side in (-1, 1))
    lower = sack.solve(np.maximum(less, sack.cost_of(cheapest)), cheapest, roughly=True).choice
    nearby = [thrifty(lower, less), thrifty(sack.solve(more, chosen, roughly=True).choice, more)]
    # A strategy that the money cannot buy, with the cheapest everywhere else, is no rival.
    spare = more - sum(each.min(axis=0) for each in cents)
    within = [(each - each.min(axis=0) <= spare).all(axis=1) for each in cents]
    prices = Knapsack(
        [each[kept] for each, kept in zip(cents, within, strict=True)],
        [each.mean(axis=1)[kept] for each, kept in zip(values, within, strict=True)],
    ).prices(caps)

    rows, results = [], [_results(zone) for zone in zones]
    for z, (label, zone) in enumerate(accounts.items()):
        net = values[z] - (cents[z] @ prices)[:, None]
        if budget is not None:  # of which the draws are known, and not only the mean
            net = net - prices[0] * _CENTS * (zone.cost - zone.mean_cost[:, None])
        rival, close = _rival(net, chosen[z], [each[z] for each in nearby], within[z] & worth[z])
        rows.append(
            {"zone": label, "strategy": zone.strategies[chosen[z]]}
            | {name: each[chosen[z]] for name, each in results[z].items()}
            | {"close_call": close, "runner_up": None if rival is None else zone.strategies[rival]}
            | {"compared_with": zone.strategies[0], **zone.last_columns(chosen[z])}
        )
    curve = [
        {"budget": each / _CENTS}
        | {k: sum(r[k][s] for r, s in zip(results, choice, strict=True)) for k in results[0]}
        for each, choice in choices.items()
    ]
    spent = sum(zone.cost[s] for zone, s in zip(zones, chosen, strict=True))
    averted = sum(z.dalys[0] - z.dalys[s] for z, s in zip(zones, chosen, strict=True))
    if rests_on_few(np.asarray(averted), LEAST_DALYS):
        notes += (message("rough_plan"),)
    if isinstance(yearly_budget, Mapping) and min(yearly_budget) > min(z.years[0] for z in zones):
        notes += (message("uncapped_years", year=min(yearly_budget)),)
    if gap:
        shown = math.ceil(100 * gap) / 100
        in_zones = objective == OBJECTIVES[1]
        notes += (message("gap_in_zones" if in_zones else "gap_in_dalys", gap=shown),)
    rounding = len(zones) / _CENTS  # of the means, to cents
    return NationalPlan(
        None if budget is None else float(budget),
        objective,
        currency,
        target_year,
        np.nan if budget is None else float(np.mean(spent > budget + rounding)),
        pd.DataFrame(rows),
        pd.DataFrame(curve).round({"cost": 2}).rename(columns={"p_eot": "zones_ended"}),
        _spending(zones, chosen),
        notes,
        float(yearly_budget) if isinstance(yearly_budget, Real) else yearly_budget,
        gap,
    )


def _sure_gains(zone: Account, objective: str) -> np.ndarray:
    """Return whether each strategy beats each other one by more than Monte Carlo error."""

    def lead(values: np.ndarray, one_event: float) -> tuple[np.ndarray, np.ndarray]:
        # The error is never less than that of one more death, or elimination, in all the draws.
        gaps, draws = values[:, None] - values, values.shape[1]
        error = np.maximum(gaps.std(axis=2) / math.sqrt(draws), one_event / draws * (draws > 1))
        return gaps.mean(axis=2) > 2 * error, gaps.mean(axis=2) >= 0

    healthier, (sooner, as_soon) = lead(-zone.dalys, LEAST_DALYS)[0], lead(1.0 * zone.ended, 1)
    return healthier if objective == "dalys" else sooner | (as_soon & healthier)


def _worth_buying(cents: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return whether each strategy surely beats every kept one that costs no more under any cap."""
    kept = np.zeros(len(cents), bool)
    for k in np.argsort(cents.sum(axis=1), kind="stable"):
        kept[k] = gains[k, kept & (cents <= cents[k]).all(axis=1)].all()
    return kept


def _thrifty(
    sack: Knapsack, zones: list[Account], gains: Any, choice: np.ndarray, caps: np.ndarray
) -> np.ndarray:
    """Return the choice, switched to any cheaper strategy that may be as good and fits the caps."""
    choice = choice.copy()
    for z, zone in enumerate(zones):
        own = choice[z]
        cheaper = np.flatnonzero((zone.mean_cost < zone.mean_cost[own]) & ~gains[z][own])
        for other in (*cheaper[zone.mean_cost[cheaper].argsort()], own):
            choice[z] = other
            if (sack.cost_of(choice) <= caps).all():
                break
    return choice


def caps_in(years: Iterable[int], yearly_budget: YearlyBudget) -> list[float | None]:
    """Return each year's cap, or None for a year that has none."""
    if not isinstance(table := yearly_budget, Mapping):
        return [table for _year in years]
    return [next((table[k] for k in reversed(list(table)) if k <= y), None) for y in years]


def _capped(
    zones: list[Account], budget: float | None, yearly_budget: YearlyBudget
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each zone's mean costs as (strategy, cap), and the caps, in cents. Any total is first.

    Yearly caps that differ are scaled up to the largest, and their years' costs with them.
    """
    years = np.unique(np.concatenate([zone.years for zone in zones]))
    by_year = caps_in(years, yearly_budget)
    if yearly_budget is not None and by_year[-1] is None:
        last = years[-1]
        raise InputError(f"budget: it starts after {last}, the last year costed. Start sooner.")
    most = max(each or 0.0 for each in by_year)
    scales = np.array([1.0, *(max(most, 0.01) / max(each or 0, 0.01) for each in by_year)])
    amounts = [budget, *(None if each is None else most for each in by_year)]
    given, cents = [amount is not None for amount in amounts], []
    for zone in zones:
        costs = np.zeros((len(zone.strategies), len(amounts)))
        costs[:, 0] = zone.mean_cost
        costs[:, 1 + years.searchsorted(zone.years)] = zone.yearly_cost
        scaled = np.ceil(np.round(costs * _CENTS) * scales)
        cents.append(np.minimum(scaled[:, given], 2**62 / len(zones) / len(years)).astype(np.int64))
    caps = [math.floor(round(each * _CENTS, 3)) for each in amounts if each is not None]
    return cents, np.array(caps)


def _cheapest(
    sack: Knapsack,
    caps: np.ndarray,
    varied: np.ndarray,
    budgets: tuple[float | None, YearlyBudget],
    currency: str,
) -> np.ndarray:
    """Return the plan that needs least of the ``varied`` budget, or refuse if it breaks a cap."""
    budget, yearly_budget = budgets
    choice = sack.cheapest(caps, varied)
    proved = sack.proved
    if choice is None:  # none was found within the other caps
        choice = None if varied.all() else sack.cheapest(np.where(varied, np.inf, caps), ~varied)
        if choice is None:
            raise InputError("The search found no plan in its time. Plan for fewer zones or years.")
        over = sack.cost_of(choice) > caps
        varied, proved = ~varied if over[~varied].any() else varied, proved and sack.proved
    if (sack.cost_of(choice) <= caps).all():
        return choice
    plan = "the cheapest plan" + " that a limited search found" * (not proved)
    least = money(math.ceil(sack.cost_of(choice)[varied].max() / _CENTS), currency)
    if budget is not None and varied[0]:
        within = " within the yearly budget" * (yearly_budget is not None)
        raise InputError(
            f"budget: {money(budget, currency)} is less than {plan}{within}, which "
            f"costs {least} over all the years costed. Give at least that, cost fewer years, or "
            "add a cheaper strategy."
        )
    if isinstance(yearly_budget, Mapping):
        times = sack.cost_of(choice)[varied].max() / max(caps[varied].max(), 1)
        raise InputError(
            f"[budget]: this is less than {plan}, which in its tightest year costs "
            f"{math.ceil(100 * times) / 100:,.2f} times as much. Raise it, or add a cheaper "
            "strategy."
        )
    raise InputError(
        f"yearly_budget: {money(yearly_budget or 0, currency)} is less than {plan}, "
        f"which costs {least} in its dearest year. Give at least that, or add a cheaper strategy."
    )


def _currency(zones: list[Account]) -> str:
    labels = sorted({zone.settings.currency for zone in zones})
    if labels[1:]:
        raise InputError(
            f"Zones are costed in {' and '.join(labels)}, which one budget cannot add up. Give "
            "them all one currency under [costs]."
        )
    if len({zone.cost.shape[1] for zone in zones}) > 1:
        raise InputError("Zones have different numbers of draws. Project them all with the same.")
    if sum(zone.mean_cost.max() for zone in zones) * _CENTS > 2**62:
        raise InputError("The costs are too large to add up. Give prices in a larger unit.")
    return labels[0]


def _values(zones: list[Account], objective: str) -> list[np.ndarray]:
    """Return the value that the plan maximises, as an array of (strategy, draw) for each zone."""
    averted = [zone.dalys[0] - zone.dalys for zone in zones]
    if objective == "dalys":
        return averted
    # All the DALYs together weigh less than one draw's elimination, so they only break ties.
    span = sum(np.ptp(each.mean(axis=1)) for each in averted) or 1.0
    weight = 0.5 / (span * zones[0].ended.shape[1])
    return [zone.ended + weight * each for zone, each in zip(zones, averted, strict=True)]


def _results(zone: Account) -> dict[str, np.ndarray]:
    dalys, deaths = zone.dalys.mean(axis=1), zone.yearly["deaths"].sum(axis=1)
    return {
        "cost": zone.mean_cost,
        "dalys": dalys,
        "dalys_averted": dalys[0] - dalys,
        "deaths_averted": deaths[0] - deaths,
        "p_eot": zone.ended.mean(axis=1),
    }


def _rival(
    net: np.ndarray, chosen: int, nearby: list[int], within: np.ndarray
) -> tuple[int | None, bool]:
    """Return the next best strategy, and whether a nearby budget or other draws might choose it.

    ``net`` is value less cost at the caps' shadow prices, as (strategy, draw). Only the strategies
    ``within`` the budget count.
    """
    if changed := [other for other in nearby if other != chosen]:
        return changed[0], True
    lead = net[chosen] - net
    distinct = np.flatnonzero(lead.any(axis=1) & within)
    if not len(distinct):
        return None, False
    rival = int(distinct[lead[distinct].mean(axis=1).argmin()])
    error = lead[rival].std() / math.sqrt(lead.shape[1])
    return rival, bool(abs(lead[rival].mean()) < 2 * error)


def _spending(zones: list[Account], chosen: np.ndarray) -> pd.DataFrame:
    parts = []
    for zone, s in zip(zones, chosen, strict=True):
        spent = np.array([zone.yearly[name][s] for name in ACTIVITIES])
        total = zone.yearly_cost[s]
        parts.append(np.vstack([zone.years, spent, total, total * zone.discount]).T)
    table = pd.DataFrame(np.vstack(parts), columns=["year", *ACTIVITIES, "cost", "discounted"])
    return table.astype({"year": int}).groupby("year", as_index=False).sum()

"""One strategy for each zone, within a budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ghatlib.economics.accounts import ACTIVITIES, LEAST_DALYS, Account
from ghatlib.economics.knapsack import Knapsack
from ghatlib.errors import InputError, suggestion
from ghatlib.messages.message import message
from ghatlib.messages.numbers import money
from ghatlib.projection.result import rests_on_few

OBJECTIVES = ("dalys", "elimination")
NEARBY = 0.05  # a choice that this share more or less money would change is a close call
_CURVE_POINTS = 13
_CENTS = 100


@dataclass(frozen=True, eq=False, repr=False)
class NationalPlan:
    """The best plan for a budget. Money and DALYs are discounted means over the years costed.

    What is averted is counted against each zone's first strategy, which is mean screening unless
    you chose others.

    Attributes:
        budget: The most that the plan may be expected to cost.
        objective: "dalys" or "elimination".
        currency: The label of all amounts.
        target_year: The year that the chances of elimination are for.
        p_overspend: The chance that it costs more than the budget, as prices and cases turn out.
        zones: A row a zone, as in ``plan.csv``.
        curve: The best plan's result at each ``budget``, from the cheapest plan to the one that
            does most.
        spending: By ``year``, the mean cost of each activity, not discounted.
        notes: Whose prices these are, and anything else that the reader should know.
    """

    budget: float
    objective: str
    currency: str
    target_year: int
    p_overspend: float
    zones: pd.DataFrame
    curve: pd.DataFrame
    spending: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def cost(self) -> float:
        """What the plan is expected to cost."""
        return round(float(self.zones["cost"].sum()), 2)

    @property
    def dalys_averted(self) -> float:
        """Negative if the budget buys less than the first strategy everywhere."""
        return float(self.zones["dalys_averted"].sum())

    @property
    def zones_ended(self) -> float:
        """The expected number of zones in which transmission ends by the target year."""
        return float(self.zones["p_eot"].sum())

    def __repr__(self) -> str:
        budget = money(self.budget, self.currency)
        return f"<NationalPlan for {len(self.zones):,} zones within {budget}, by {self.objective}>"


def check_request(budget: float, objective: str) -> None:
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= float(budget) < 1e16:
        raise InputError(f"budget is {budget!r}. Give an amount of money, such as 5000000.")
    if objective not in OBJECTIVES:
        raise InputError(f"objective is {objective!r}. {suggestion(str(objective), OBJECTIVES)}")


def best_plan(
    accounts: Mapping[str, Account],
    budget: float,
    objective: str,
    target_year: int,
    notes: tuple[str, ...],
) -> NationalPlan:
    check_request(budget, objective)
    zones = list(accounts.values())
    currency, values = _currency(zones), _values(zones, objective)
    cents = [np.round(zone.mean_cost * _CENTS).astype(np.int64) for zone in zones]
    sack = Knapsack(cents, [value.mean(axis=1) for value in values])
    limit = math.floor(round(budget * _CENTS, 3))
    if limit < sack.least:
        raise InputError(
            f"budget: {money(budget, currency)} is less than the cheapest plan, which costs "
            f"{money(math.ceil(sack.least / _CENTS), currency)} over all the years costed. Give at "
            "least that, cost fewer years, or add a cheaper strategy."
        )
    nearby = [max(round(limit * (1 + side * NEARBY)), sack.least) for side in (-1, 1)]
    grid = np.linspace(sack.least, sack.most, _CURVE_POINTS).round().astype(np.int64).tolist()
    choices = {each: sack.solve(each) for each in sorted({limit, *nearby, *grid})}
    # A strategy that the money cannot buy, with the cheapest everywhere else, is no rival.
    within = [each - each.min() <= nearby[1] - sack.least for each in cents]
    buyable = Knapsack(
        [each[kept] for each, kept in zip(cents, within, strict=True)],
        [each.mean(axis=1)[kept] for each, kept in zip(values, within, strict=True)],
    )
    chosen, rate = choices[limit], buyable.greedy(limit)[1] * _CENTS

    rows, results = [], [_results(zone) for zone in zones]
    for z, (label, zone) in enumerate(accounts.items()):
        others = [choices[each][z] for each in nearby]
        rival, close = _rival(values[z] - rate * zone.cost, chosen[z], others, within[z])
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
        if each in (limit, *grid)
    ]
    spent = sum(zone.cost[s] for zone, s in zip(zones, chosen, strict=True))
    averted = sum(z.dalys[0] - z.dalys[s] for z, s in zip(zones, chosen, strict=True))
    if rests_on_few(np.asarray(averted), LEAST_DALYS):
        notes += (message("rough_plan"),)
    return NationalPlan(
        float(budget),
        objective,
        currency,
        target_year,
        float(np.mean(spent > budget + len(zones) / _CENTS)),  # means were rounded to cents
        pd.DataFrame(rows),
        pd.DataFrame(curve).round({"cost": 2}).rename(columns={"p_eot": "zones_ended"}),
        _spending(zones, chosen),
        notes,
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
    """What is maximised, as (strategy, draw) for each zone."""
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
    """The next best strategy, and whether a nearby budget or other draws might choose it.

    ``net`` is value less cost at the going rate, as (strategy, draw). Only the strategies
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
        total = spent.sum(axis=0)
        parts.append(np.vstack([zone.years, spent, total, total * zone.discount]).T)
    table = pd.DataFrame(np.vstack(parts), columns=["year", *ACTIVITIES, "cost", "discounted"])
    return table.astype({"year": int}).groupby("year", as_index=False).sum()

"""This module costs projections, and makes the tables that compare their strategies."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ghatlib.economics.accounts import ACTIVITIES, Account, account_of, statement, usual_willingness
from ghatlib.economics.decisions import choose, icers
from ghatlib.economics.national import NationalPlan, YearlyBudget, best_plan
from ghatlib.errors import InputError, check_known
from ghatlib.messages.message import joined, message
from ghatlib.projection.result import Projection
from ghatlib.projection.usage import Usage
from ghatlib.settings.schema import Settings, SettingsLike, read_settings
from ghatlib.zones.zone import Zone

if TYPE_CHECKING:
    import xarray as xr

_MULTIPLES = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True, eq=False, repr=False)
class Costs:
    """This is the result of ``cost`` or ``cost_zones``. Each of its tables has a ``zone`` column.

    Whatever is extra or averted is counted against ``compared_with``, which is the first strategy
    that was projected: mean screening, unless you chose others.

    Attributes:
        target_year: The year that the probabilities of elimination are for.
    """

    _accounts: Mapping[str, Account]
    target_year: int
    _left_out: int = 0

    def __repr__(self) -> str:
        return f"<Costs of {len(self._accounts):,} zones. {self.notes[0]}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """Return a note on whose prices these are, then any others that the reader should see."""
        zones = self._accounts.values()
        notes = [statement([(zone.settings, zone.prices_used) for zone in zones])]
        notes += dict.fromkeys(note for zone in zones for note in zone.notes)
        if any("targets_per_person" in zone.prices_used for zone in zones):
            notes.append(message("targets_per_person"))
        if len({zone.years[0] for zone in zones}) > 1:
            notes.append(message("different_years"))
        if rough := sum(zone.few_draws.any() for zone in zones):
            which = message("few_draws_column", count=rough)
            notes.append(joined([message("rough_zones"), which]))
        if self._left_out:
            notes.append(message("zones_not_costed", count=self._left_out))
        return tuple(notes)

    def summary(self) -> pd.DataFrame:
        """Return the ICER table of ``costs.csv``: a row a zone and strategy, cheapest first."""
        return _table(self._summary(label, zone) for label, zone in self._accounts.items())

    def by_year(self) -> pd.DataFrame:
        """Return a table of mean costs and outcomes by zone, strategy and year.

        It has the cost of each activity, their sum ``cost``, and ``dalys``, ``deaths`` and
        ``doses``. Multiply by ``discount`` for present values.
        """
        return _table(
            {"zone": label, "strategy": name, "year": zone.years}
            | {k: zone.yearly[k][s] for k in ACTIVITIES}
            | {"cost": sum(zone.yearly[k][s] for k in ACTIVITIES)}
            | {k: zone.yearly[k][s] for k in ("dalys", "deaths", "doses")}
            | {"discount": zone.discount, **zone.labels}
            for label, zone in self._accounts.items()
            for s, name in enumerate(zone.strategies)
        )

    def acceptability(self, willingness_to_pay: Iterable[float] | None = None) -> pd.DataFrame:
        """Return a table of acceptability curves, by zone, willingness to pay and strategy.

        It has the ``net_benefit``, the probability of being best ``p_best``, whether the strategy
        is on the ``frontier``, the value of perfect information ``evpi``, and the ``premium`` of
        elimination. No information could remove the stochastic model's noise, so that is averaged
        out of ``p_best`` and ``evpi``.

        Args:
            willingness_to_pay: Amounts for a DALY; by default from 0 to 10 times the settings'.
        """
        given = None if willingness_to_pay is None else _amounts(willingness_to_pay)

        return _table(
            {"zone": label, "willingness_to_pay": amount, "strategy": zone.strategies}
            | {**_choice(zone, amount), **zone.labels}
            for label, zone in self._accounts.items()
            for amount in given or usual_willingness(zone.settings) * _MULTIPLES
        )

    def draws(self, zone: str) -> "xr.Dataset":
        """Return one zone's results over ``strategy`` and ``draw``.

        They are the discounted ``cost`` and ``dalys``, and whether transmission has ``ended`` by
        the target year.
        """
        import xarray as xr

        check_known("costed zone", zone, self._accounts)
        own = self._accounts[zone]
        values = {k: (("strategy", "draw"), getattr(own, k)) for k in ("cost", "dalys", "ended")}
        return xr.Dataset(values, {"strategy": list(own.strategies)})

    def plan(
        self,
        budget: float | None = None,
        objective: str = "dalys",
        *,
        yearly_budget: YearlyBudget = None,
    ) -> NationalPlan:
        """Return the best plan, which is one strategy for each zone, within either budget or both.

        A dearer strategy is chosen only if its gain is beyond Monte Carlo error.

        Args:
            budget: For all the zones and all the years costed, in the units of ``cost``.
            objective: "dalys" averts the most DALYs. "elimination" ends transmission by the target
                year in the most zones, on average, and breaks ties by DALYs.
            yearly_budget: The most that all the zones may spend in any year, on average and not
                discounted. Or a table of such amounts, each of which holds from its year.

        Raises:
            InputError: If even the cheapest plan costs more.
        """
        budgets = budget, yearly_budget
        return best_plan(self._accounts, budgets, objective, self.target_year, self.notes)

    def _summary(self, label: str, zone: Account) -> dict[str, Any]:
        cost, dalys, costs = zone.mean_cost, zone.dalys.mean(axis=1), zone.settings
        deaths, p_eot = zone.yearly["deaths"].sum(axis=1), zone.ended.mean(axis=1)
        standing, ratios = icers(cost, -dalys)
        low, high = np.quantile(zone.cost, [0.025, 0.975], axis=1)
        columns = {
            "strategy": np.array(zone.strategies, object),
            **{"cost": cost, "dalys": dalys, "cost_q025": low, "cost_q975": high},
            **{k: zone.yearly[k] @ zone.discount for k in ACTIVITIES},
            **{"deaths": deaths, "doses": zone.yearly["doses"].sum(axis=1), "p_eot": p_eot},
            **{"extra_cost": cost - cost[0], "dalys_averted": dalys[0] - dalys},
            **{"deaths_averted": deaths[0] - deaths, "dominance": standing, "icer": ratios},
            **_choice(zone, costs.worth_of_a_daly),
        }
        order = np.lexsort((dalys, cost))
        return {
            "zone": label,
            **{k: each[order] if np.ndim(each) else each for k, each in columns.items()},
            "willingness_to_pay": costs.worth_of_a_daly,
            **{k: getattr(costs, k) for k in ("discount_rate", "currency")},
            **{"first_year": zone.years[0], "last_year": zone.years[-1]},
            "compared_with": zone.strategies[0],
            **zone.last_columns(order),
        }


def cost(
    projections: Projection | Iterable[Projection], settings: SettingsLike = None, *, seed: int = 0
) -> Costs:
    """Return the costs of projections, draw by draw. Default prices are published means, not yours.

    Args:
        projections: One zone's projection, or one for each of several zones.
        settings: Used for ``[costs]`` alone; by default each model's own.
        seed: The seed of the prices, which every zone and strategy shares.

    Raises:
        InputError: If the years to cost are not all projected.
    """
    given = None if settings is None else read_settings(settings)
    accounts, years = {}, set()
    for each in projections if isinstance(projections, Iterable) else [projections]:
        if not isinstance(each, Projection):
            raise InputError(
                f"projections holds a {type(each).__name__}. Give what project returns, or use "
                "cost_zones for a folder."
            )
        zone, own = each.fit.zone, each.fit.model.settings
        if zone.label in accounts:
            raise InputError(f"{zone.label} comes twice. Project all its strategies together.")
        years.add(year := min(own.target_year, each.horizon))
        verdicts = each.fit.verdicts()
        accounts[zone.label] = zone_account(zone, each.usage, given or own, year, seed, verdicts)
    if len(years) != 1:
        raise InputError("Give at least one projection, and the same target_year in them all.")
    return Costs(accounts, years.pop())


def zone_account(
    zone: Zone,
    usage: Usage,
    settings: Settings,
    target_year: int,
    seed: int,
    verdicts: Mapping[str, str],
) -> Account:
    costs = settings.table_for(zone, "costs")
    labels = {"province": zone.province, "simulated": zone.simulated, **verdicts, "area": zone.area}
    try:
        account = account_of(usage, costs, target_year, seed, labels)
    except InputError as error:
        raise InputError(f"{settings.place_of('costs')}, zone {zone.label}: {error}") from None
    own = account.prices_used <= costs.model_fields_set
    whose = "your own" if own else "published means, unless set"
    return account._replace(labels={"prices": whose, **labels})


def _choice(zone: Account, willingness: float) -> dict[str, Any]:
    p_eot = zone.ended.mean(axis=1)
    learnt = choose(zone.expected_cost, -zone.expected_dalys, p_eot, willingness)
    found = choose(zone.cost, -zone.dalys, p_eot, willingness)
    return found._asdict() | {k: getattr(learnt, k) for k in ("p_best", "evpi", "p_unbeaten")}


def _amounts(given: Any) -> list[float]:
    amounts = np.atleast_1d(list(given) if isinstance(given, Iterable) else given)
    if amounts.dtype.kind not in "fiu" or not (len(amounts) and 0 <= amounts.min() < np.inf):
        raise InputError(f"willingness_to_pay is {given!r}. Give amounts of 0 or more.")
    return amounts.astype(float).tolist()


def _table(blocks: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Return one table from blocks of rows, in which a single value fills its block's column."""
    columns: dict[str, list[Any]] = {}
    for block in blocks:
        lists = {k: list(v) for k, v in block.items() if isinstance(v, tuple | np.ndarray)}
        rows = max(map(len, lists.values()))
        for name, value in block.items():
            columns.setdefault(name, []).extend(lists.get(name) or [value] * rows)
    return pd.DataFrame(columns)

"""This module works out one zone's costs and DALYs, from what it uses and from uncertain prices."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from ghatlib.errors import InputError
from ghatlib.messages.message import joined, message
from ghatlib.projection.result import rests_on_few
from ghatlib.projection.usage import Usage
from ghatlib.settings.costs import PRICES, CostSettings
from ghatlib.streams import stream

ACTIVITIES = {
    "active": ("screening", "confirmation", "staging_1", "staging_2"),
    "passive": ("passive_1", "passive_2", "facility", "passive_test"),
    "treatment": ("treatment_1", "treatment_2", "dose"),
    "targets": ("targets_per_person", "targets_per_km"),
}
LEAST_DALYS = 20  # about one death; a smaller mean decides nothing, however rough
_DEPLOYMENTS_A_YEAR = 2  # that a yearly price for targets is taken to buy


class Account(NamedTuple):
    """An account holds one zone's costs and DALYs under each strategy.

    Totals are discounted arrays of (strategy, draw). The amounts by year are not discounted.
    """

    labels: Mapping[str, object]  # the columns that end each of the zone's rows
    settings: CostSettings
    strategies: tuple[str, ...]
    years: np.ndarray
    discount: np.ndarray  # by year
    cost: np.ndarray
    dalys: np.ndarray
    ended: np.ndarray  # whether transmission ends by the target year
    yearly: Mapping[str, np.ndarray]  # means as (strategy, year): ACTIVITIES, dalys, deaths, doses
    prices_used: frozenset[str]
    notes: tuple[str, ...]
    expected_cost: np.ndarray  # with stochastic noise averaged out: see ``without_luck``
    expected_dalys: np.ndarray

    @property
    def few_draws(self) -> np.ndarray:
        """Return whether a few draws hold most of each strategy's DALYs, or of those it averts."""
        pairs = zip(self.dalys, self.dalys[0] - self.dalys, strict=True)
        return np.array([any(rests_on_few(each, LEAST_DALYS) for each in pair) for pair in pairs])

    def last_columns(self, strategies: np.ndarray | int) -> dict[str, object]:
        """Return the last columns of a table: the ``labels``, ``few_draws`` and the area."""
        labels = {name: value for name, value in self.labels.items() if name != "area"}
        return labels | {"few_draws": self.few_draws[strategies], "area": self.labels["area"]}

    @property
    def yearly_cost(self) -> np.ndarray:
        """Return the mean undiscounted cost as (strategy, year), rounded to whole cents."""
        return np.sum([self.yearly[name] for name in ACTIVITIES], axis=0).round(2)

    @property
    def mean_cost(self) -> np.ndarray:
        """Return each strategy's mean cost, rounded to cents so that a plan's table adds up."""
        return self.cost.mean(axis=1).round(2)


def years_of_life_lost(costs: CostSettings) -> float:
    """Return the years of life lost by each death, discounted to the date of the death."""
    rate = costs.discount_rate
    return float(-np.expm1(-rate * costs.life_years) / rate) if rate else costs.life_years


def without_luck(totals: np.ndarray, expected_deaths: np.ndarray | None) -> np.ndarray:
    """Return totals of (strategy, draw), averaged over draws with similar ``expected_deaths``.

    Such draws stand in for repeats of each other, so this removes the stochastic model's noise.
    What still differs between draws is uncertainty that more information could resolve.
    """
    if expected_deaths is None:
        return totals
    ranks = np.searchsorted(np.sort(expected_deaths), expected_deaths)  # equals stay together
    groups = np.unique(ranks // round(len(ranks) ** 0.5), return_inverse=True)[1]
    means = np.array([np.bincount(groups, each) for each in totals]) / np.bincount(groups)
    return means[:, groups]


def _prices_counted_tests(usage: Usage, costs: CostSettings) -> bool:
    """Return whether the table's tests are priced: they are unless the settings have their own."""
    own = {"passive_tests", "passive_1", "passive_2"} & costs.model_fields_set
    return usage.passive_tests is not None and not own


def _notes(usage: Usage, costs: CostSettings) -> tuple[str, ...]:
    if usage.passive_tests is None:
        return usage.notes
    if _prices_counted_tests(usage, costs):
        return (*usage.notes, message("tests_priced"))
    more = compress(usage.strategies, (usage.passive_tests > usage.passive_tests[0]).any(axis=1))
    return (*usage.notes, *(message("unpriced_improvement", strategy=name) for name in more))


def quantities(usage: Usage, costs: CostSettings) -> dict[str, np.ndarray]:
    """Return the amount bought at each price, which broadcasts to (strategy, draw, year)."""
    used, treating = usage.amounts, usage.treating[:, None]
    detected = np.maximum(used["active_1"] + used["active_2"] - used["false_positives"], 0)
    seropositive = detected + (1 - costs.test_specificity) * (used["screened"] - detected)
    # Under screen and treat nobody is staged, and the dose is the whole treatment.
    staged = {stage: used[f"active_{stage}"] * ~treating for stage in (1, 2)}
    bought = {
        "screening": used["screened"],
        "confirmation": np.where(treating, used["doses"], seropositive),
        **{f"staging_{stage}": staged[stage] for stage in staged},
        **{f"treatment_{stage}": staged[stage] + used[f"passive_{stage}"] for stage in staged},
        "dose": used["doses"],
    }
    running, counted = usage.clinics_open, _prices_counted_tests(usage, costs)
    if counted or costs.prices_the_service:
        tests = usage.passive_tests if counted else (costs.passive_tests or 0.0) * running
        bought["facility"] = (costs.facilities or 0.0) * running[:, None]
        bought["passive_test"] = np.asarray(tests)[:, None]
    else:
        bought |= {name: used[name] for name in ("passive_1", "passive_2")}
    years_of_targets = used["targets"] / _DEPLOYMENTS_A_YEAR
    if costs.target_km is None:
        return bought | {"targets_per_person": years_of_targets * usage.population}
    return bought | {"targets_per_km": years_of_targets * costs.target_km}


def account_of(
    usage: Usage, costs: CostSettings, target_year: int, seed: int, labels: Mapping[str, object]
) -> Account:
    first, last = costs.first_year or usage.start, costs.last_year or int(usage.years[-1])
    if not usage.years[0] <= first <= last <= usage.years[-1]:
        raise InputError(
            f"the years {first} to {last} cannot be costed, since the projection runs from "
            f"{usage.years[0]} to {usage.years[-1]}. Change first_year or last_year, or project "
            "to a later horizon."
        )
    span = slice(first - usage.years[0], last + 1 - usage.years[0])
    years, used = usage.years[span], usage.amounts
    discount = (1 + costs.discount_rate) ** -(years - first).astype(float)
    prices = draw_prices(costs, usage.eot_year.shape[1], seed)
    bought = {k: each[..., span] for k, each in quantities(usage, costs).items()}
    bought = {k: each for k, each in bought.items() if each.any()}

    nothing = np.zeros(used["deaths"][..., span].shape)
    spent = {
        activity: sum((prices[k] * bought[k] for k in names if k in bought), nothing)
        for activity, names in ACTIVITIES.items()
    }
    weights = {"stage_1_years": costs.disability_1, "stage_2_years": costs.disability_2}
    weights["deaths"] = years_of_life_lost(costs)
    dalys = sum((weight * used[k][..., span] for k, weight in weights.items()), nothing)
    yearly = spent | {"dalys": dalys} | {k: used[k][..., span] for k in ("deaths", "doses")}
    cost, health = sum(spent.values(), nothing) @ discount, dalys @ discount
    expected = cost
    if usage.expected_deaths is not None:
        expected = 0 * cost
        for name, each in bought.items():
            total = without_luck((each + nothing) @ discount, usage.expected_deaths)
            expected = expected + prices[name].T * total
    return Account(
        labels,
        costs,
        usage.strategies,
        years,
        discount,
        cost,
        health,
        usage.eot_year <= target_year,
        {name: values.mean(axis=1, dtype=float) for name, values in yearly.items()},
        frozenset(bought),
        _notes(usage, costs),
        expected,
        without_luck(health, usage.expected_deaths),
    )


def draw_prices(costs: CostSettings, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Return each price as (draw, 1). In a draw, a price is high or low in all zones together."""
    return {k: getattr(costs, k) * _factors(k, costs.spread, draws, seed) for k in PRICES}


@lru_cache(maxsize=64)
def _factors(price: str, spread: float, draws: int, seed: int) -> np.ndarray:
    """Return a price's factor in each draw: shuffled gamma quantiles with a mean of exactly 1."""
    from scipy.special import gammaincinv

    ranks = stream(seed, "price", price).permutation(draws)[:, None]
    factors = gammaincinv(max(spread, 1e-3) ** -2, (ranks + 0.5) / draws)
    return factors / factors.mean() if spread else np.ones((draws, 1))


def usual_willingness(costs: CostSettings) -> float:
    """Return the settings' willingness to pay for a DALY, or the default scaled to their prices."""
    default = CostSettings()
    if costs.worth_of_a_daly > 0:
        return costs.worth_of_a_daly
    own = [k for k in PRICES if k in costs.model_fields_set and not costs.in_dollars]
    ratios = [getattr(costs, k) / getattr(default, k) for k in own if getattr(costs, k)]
    return default.willingness_to_pay * float(np.median(ratios or 1))


def statement(zones: Sequence[tuple[CostSettings, Collection[str]]]) -> str:
    """Return a note on whose prices these are, given each zone's settings and prices used."""
    own = {k for costs, used in zones for k in used if k in costs.model_fields_set}
    defaults = {k for costs, used in zones for k in used if k not in costs.model_fields_set}
    words = [message("default_prices")]
    if not own:
        words.append(message("set_prices"))
    elif defaults:
        keys = ", ".join(k for k in PRICES if k in defaults)
        words.append(message("some_default_prices", keys=keys))
    else:
        words.append(message("no_default_prices"))
    if defaults and any(not costs.in_dollars for costs, _ in zones):
        words.append(message("unconverted_prices"))
    if any(np.isnan(costs.worth_of_a_daly) for costs, _ in zones):
        words.append(message("no_willingness_to_pay"))
    if "dose" in defaults:
        words.append(message("dose_price"))
    if any("spread" not in costs.model_fields_set for costs, _ in zones):
        words.append(message("assumed_spread", share=CostSettings().spread))
    return joined(words)

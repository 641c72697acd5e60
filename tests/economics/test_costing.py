"""Costs worked out by hand, and plans made from them."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import fixed_model, reference_fit
from ghatlib.economics import knapsack
from ghatlib.economics.accounts import account_of, draw_prices, years_of_life_lost
from ghatlib.settings.costs import CostSettings

STRATEGIES = {
    "usual": {},
    "none": {"screening": "none"},
    "targets": {"vc_start": 2018.5, "vc_stop": 2021, "interruptions": {"targets": 2019}},
    "treat": {"screen_and_treat": True, "interruptions": {"passive": 2018}},
}


@cache
def projected():
    return gh.project(fixed_model(), STRATEGIES, horizon=2022, draws=4)


def costed(**costs):
    return gh.cost(projected(), {"costs": costs})


def yearly(strategy, **costs):
    table = costed(**costs).by_year()
    return table[table["strategy"] == strategy].set_index("year")


def test_one_zones_cost_line_by_line():
    model, cost, dalys = fixed_model(), 0, 0
    dying = 365 * (1 - model.fixed["u"]) * model.fixed["gamma_post"]
    for year in range(2017, 2023):
        y = projected().data.sel(strategy="targets", draw=0, year=year).to_pandas()
        y = {name: float(value) for name, value in y.items()}
        n, a1, a2, p1, p2 = (
            y[k] for k in ("screened", "active_1", "active_2", "passive_1", "passive_2")
        )
        found = a1 + a2 - y["false_positives"]
        seropositives = found + (1 - 0.98) * (n - found)
        active = 2.02 * n + 10.96 * seropositives + 1.59 * a1 + 17.21 * a2
        passive = 14.17 * p1 + 29.79 * p2
        treatment = 85.23 * (a1 + p1) + 561.78 * (a2 + p2)
        targets = 1.4 * y["population"] * {2018: 0.5, 2020: 1}.get(year, 0)  # begun in July
        # Person-years, from the flows that they drive.
        gain = 1 / (1 + np.exp(-0.857 * (year - 2005.5)))
        y1, y2 = p1 / (365 * 0.0001147 * (1 + 2.099 * gain)), y["deaths"] / dying
        lost = 0.1330 * y1 + 0.5432 * y2 + 21.03 * y["deaths"]

        row = yearly("targets").loc[year, ["active", "passive", "treatment", "targets", "dalys"]]
        assert row.tolist() == pytest.approx([active, passive, treatment, targets, lost], rel=1e-5)
        cost += (active + passive + treatment + targets) / 1.03 ** (year - 2017)
        dalys += lost / 1.03 ** (year - 2017)
    rows = costed().summary().set_index("strategy")
    assert rows.loc["targets", ["cost", "dalys"]].tolist() == pytest.approx([cost, dalys], rel=1e-5)
    deaths = projected().data["deaths"].sel(draw=0, year=slice(2017, None)).sum("year").to_series()
    assert rows["deaths_averted"].to_dict() == pytest.approx(
        (deaths["usual"] - deaths).to_dict(), abs=1e-3
    )


def test_screen_and_treat_pays_for_doses_and_not_for_staging():
    y = projected().data.sel(strategy="treat", draw=0, year=2017)
    row = yearly("treat", dose=7.0).loc[2017]
    assert y["doses"] > 0.028 * y["screened"] > 5 * y["active"]
    assert row["active"] == pytest.approx(float(2.02 * y["screened"] + 10.96 * y["doses"]))
    passive = 85.23 * y["passive_1"] + 561.78 * y["passive_2"]
    assert row["treatment"] == pytest.approx(float(7 * y["doses"] + passive))


def test_the_other_forms_of_passive_detection_and_targets():
    service = yearly("treat", facilities=4, passive_tests=1000)["passive"]
    assert service[[2017, 2018]].tolist() == pytest.approx([4 * 897 + 6910, 0])
    assert yearly("targets", target_km=80)["targets"].tolist() == pytest.approx(
        [0, 5e4, 0, 1e5, 0, 0]
    )


def test_the_discount_rate_changes_the_years_of_life_lost():
    assert years_of_life_lost(CostSettings()) == pytest.approx(21.03, abs=1e-4)
    assert years_of_life_lost(CostSettings(discount_rate=0)) == pytest.approx(33.2, abs=0.05)
    options = {"discount_rate": 0.1, "first_year": 2019, "last_year": 2020}
    assert yearly("usual", **options)["discount"].to_dict() == {
        2019: 1,
        2020: pytest.approx(1 / 1.1),
    }


def test_prices_keep_their_mean_and_move_together_in_every_zone():
    here = draw_prices(CostSettings(), 1000, 1)
    there = draw_prices(CostSettings(screening=4.04), 1000, 1)
    assert (here["screening"].mean(), here["screening"].std()) == pytest.approx((2.02, 0.404), 2e-3)
    np.testing.assert_allclose(there["screening"], 2 * here["screening"])
    assert abs(np.corrcoef(here["screening"].T, here["targets_per_km"].T)[0, 1]) < 0.1
    assert np.ptp(costed(spread=0).draws("m4_high")["cost"].values, axis=1).max() == 0


def test_a_zones_prices_beat_its_provinces():
    settings = {
        "costs": {"screening": 9, "target_km": 1},
        "provinces": {"Bandundu": {"costs": {"target_km": 2, "targets_per_km": 10}}},
        "zones": {"m4_high": {"costs": {"target_km": 3}}},
    }
    assert gh.cost(projected(), settings).by_year()["targets"].max() == pytest.approx(30)


def test_the_notes_say_whose_prices_these_are():
    assert "published means" in costed().notes[0] and "our assumption" in costed().notes[0]
    note = costed(screening=1, currency="EUR", spread=0.1).notes[0]
    assert "still serve for confirmation" in note and "not been converted" in note
    assert "our assumption" not in note


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"screning": 1}, "costs.screning: there is no such setting. Did you mean 'screening'"),
        ({"dose": -1}, "costs.dose: -1 is negative"),
        ({"dose": float("nan")}, "finite"),
        ({"discount_rate": 3}, "0.03 for 3%"),
        ({"facilities": 3, "passive_1": 2}, "priced twice"),
        ({"last_year": 2040}, "projection runs from 2017 to 2022"),
        ({"first_year": 2010}, "2010 to 2022 cannot be costed"),
    ],
)
def test_bad_costs_are_refused(costs, message):
    with pytest.raises(gh.InputError, match=message):
        costed(**costs)


def test_a_stopping_rule_puts_every_strategy_on_the_same_draws():
    """Until it stops anything, the rule changes nothing, so costs must agree draw by draw."""
    strategies = {"equations": {}, "whole people": {"cessation_years": 50}}
    projection = gh.project(reference_fit("m4_low_perfect_specificity"), strategies, draws=40)
    costs = gh.cost(projection)
    for values in costs.draws("m4_low_perfect_specificity").values():
        np.testing.assert_array_equal(*values.values)
    assert any("with the stochastic model" in note for note in costs.notes)
    assert (projection.data["deaths"].sel(strategy="equations", year=2020) % 1 > 0).all()


@cache
def country():
    strategies = {"usual": {}, "none": {"screening": "none"}, "targets": {"vector_control": True}}
    projections = []
    for k, r0 in enumerate((1.01, 1.03, 1.07, 1.1)):
        values, zone = fixed_model(R0=r0).values, replace(fixed_model().zone, name=f"Zone {k}")
        model = gh.Model(zone, parameters=values)
        projections.append(gh.project(model, strategies, horizon=2035, draws=50))
    return gh.cost(projections)


@pytest.mark.parametrize("with_total", [False, True])
def test_the_plan_with_a_yearly_cap_equals_brute_force(with_total):
    totals = country().summary().set_index(["zone", "strategy"])
    years = country().by_year().pivot(index=["zone", "strategy"], columns="year", values="cost")
    plans = [list(each) for each in product(*(rows.index for _, rows in totals.groupby("zone")))]
    dearest = np.array([years.loc[each].round(2).sum().max() for each in plans]).round(2)
    cost, averted = np.array(
        [totals.loc[each, ["cost", "dalys_averted"]].sum() for each in plans]
    ).T
    budget = np.median(cost) + 1 if with_total else None
    for cap in np.sort(dearest)[::8]:
        plan = country().plan(budget, yearly_budget=cap)
        allowed = (dearest <= cap) & (cost <= (budget or np.inf))
        assert plan.dalys_averted == pytest.approx(averted[allowed].max()) and plan.gap == 0
        assert plan.spending["cost"].max() <= cap + 1e-6 and plan.budget == budget
        assert plan.curve["dalys_averted"].is_monotonic_increasing
    with pytest.raises(gh.InputError, match=rf"US\$ {np.ceil(dearest.min()):,.0f} in its dearest"):
        country().plan(budget, yearly_budget=dearest.min() - 1)
    with pytest.raises(gh.InputError, match="cheapest plan within the yearly budget"):
        country().plan(cost.min() - 1, yearly_budget=dearest.max())
    for bad in ({}, {"yearly_budget": -1}, {"yearly_budget": np.nan}):
        with pytest.raises(gh.InputError, match="Give an amount"):
            country().plan(**bad)


@pytest.mark.parametrize("objective", ["dalys", "elimination"])
def test_the_plan_is_the_best_of_all_that_the_budget_allows(objective):
    zones = [list(rows.itertuples()) for _, rows in country().summary().groupby("zone")]
    plans = [
        (round(sum(r.cost for r in p), 2), sum(r.p_eot for r in p), sum(r.dalys_averted for r in p))
        for p in product(*zones)
    ]
    first = 1 if objective == "elimination" else 2
    for budget, *_ in sorted(plans)[::10]:
        plan = country().plan(budget, objective)
        best = max(each[first:] for each in plans if each[0] <= budget)
        assert (0, plan.zones_ended, plan.dalys_averted)[first:] == pytest.approx(best)
        assert plan.cost <= budget and (plan.curve["cost"] <= plan.curve["budget"]).all()
        assert plan.curve["zones_ended" if first == 1 else "dalys_averted"].is_monotonic_increasing
        assert plan.spending["discounted"].sum() == pytest.approx(plan.cost)


def test_overspending_and_close_calls():
    rich = country().plan(1e9)
    assert rich.p_overspend == 0 and not rich.zones["close_call"].any()
    tight = country().plan(rich.cost)
    spent = sum(
        country().draws(r.zone)["cost"].sel(strategy=r.strategy, drop=True)
        for r in tight.zones.itertuples()
    )
    assert 0.3 < tight.p_overspend == (spent > rich.cost).mean() < 0.7
    poorer = country().plan(0.95 * rich.cost).zones["strategy"]
    changed = poorer != tight.zones["strategy"]
    assert changed.any() and (tight.zones["close_call"] == changed).all()
    assert (tight.zones["runner_up"] == poorer)[changed].all()


@pytest.mark.parametrize("has_plan", [True, False])
def test_a_search_that_stops_short_proves_nothing(monkeypatch, has_plan):
    def stopped(*arguments, solve=knapsack._milp):
        found = solve(*arguments)
        if not arguments[4].all():  # the search for the cheapest
            searches.append(found)
            found.status, found.x = 1, found.x if has_plan or searches[2:] else None
        return found

    searches, ample = [], country().plan(1e9, yearly_budget=1e9)
    monkeypatch.setattr(knapsack, "_milp", stopped)
    assert country().plan(1e9, yearly_budget=1e9).zones.equals(ample.zones)
    searches.clear()
    with pytest.raises(gh.InputError, match=r"^budget: .* plan that a limited search found"):
        country().plan(10, yearly_budget=1e9)


def test_bad_budgets_are_refused():
    least = np.ceil(country().summary().groupby("zone")["cost"].min().sum())
    with pytest.raises(gh.InputError, match=rf"cheapest plan, which costs US\$ {least:,.0f} "):
        country().plan(least - 1)
    assert set(country().plan(least).zones["strategy"]) == {"none"}
    for budget in (-1, float("nan"), float("inf"), "1e6"):
        with pytest.raises(gh.InputError, match="Give an amount of money"):
            country().plan(budget)
    with pytest.raises(gh.InputError, match="Did you mean 'dalys'"):
        country().plan(1e9, "DALY")


@pytest.mark.parametrize("prices", [{}, {"target_km": 80}])
def test_targets_are_priced_by_the_share_covered_and_by_the_deployment(prices):
    cut = {"vc_reduction": 0.6}
    plans = {
        "usual": cut,
        "quarter": cut | {"vc_share": 0.25},
        "monthly": cut | {"vc_per_year": 12},
    }
    projection = gh.project(fixed_model(), plans, horizon=2022, draws=2)
    spent = gh.cost(projection, {"costs": prices}).summary().set_index("strategy")["targets"]
    assert (spent / spent["usual"]).to_dict() == pytest.approx(
        {"usual": 1, "quarter": 0.25, "monthly": 6}
    )


def test_the_default_willingness_to_pay_does_not_survive_a_change_of_currency():
    francs = costed(currency="CDF", screening=2.02 * 2800)
    rows = francs.summary()
    assert rows[["willingness_to_pay", "p_best", "evpi"]].isna().all(axis=None)
    assert not rows["frontier"].any() and "Set willingness_to_pay" in francs.notes[0]
    assert francs.acceptability()["willingness_to_pay"].max() == pytest.approx(10 * 457.85 * 2800)
    for stated in ({"currency": "USD"}, {"currency": "CDF", "willingness_to_pay": 1e6}):
        assert costed(**stated).summary()["frontier"].sum() == 1


def test_luck_is_worth_nothing_to_learn_and_the_state_of_the_zone_is():
    usage, rng = projected().usage, np.random.default_rng(0)
    nothing = dict.fromkeys(usage.amounts, np.zeros((4, 900, len(usage.years))))
    deaths = np.zeros_like(nothing["deaths"])
    deaths[0, :, 0], deaths[1:, :, 0] = 20 * (rng.random(900) < 0.5), 12
    usage = usage._replace(amounts=nothing | {"deaths": deaths}, eot_year=np.zeros((4, 900)))

    def learnt(expected_deaths):
        labels = {"area": None}
        zone = account_of(
            usage._replace(expected_deaths=expected_deaths), CostSettings(), 2030, 0, labels
        )
        return gh.Costs({"zone": zone}, 2030).summary().set_index("strategy").loc["usual"]

    by_luck, foreseen = learnt(np.zeros(900)), learnt(deaths[0, :, 0])
    assert (by_luck.evpi, by_luck.p_best) == (0, 1)
    assert foreseen.p_best == (deaths[0, :, 0] == 0).mean()
    assert foreseen.evpi == pytest.approx((1 - foreseen.p_best) * 8 * 21.03 * 457.85, rel=1e-4)


def with_deaths(deaths):
    """The costs of a zone whose second strategy alone screens, with these deaths by strategy."""
    usage = projected().usage
    amounts = {name: np.zeros((4, deaths.shape[1], len(usage.years))) for name in usage.amounts}
    amounts["screened"][1], amounts["deaths"][..., 0] = 50_000, deaths
    usage = usage._replace(amounts=amounts, eot_year=np.zeros(deaths.shape))
    return gh.Costs({"zone": account_of(usage, CostSettings(), 2030, 0, {"area": None})}, 2030)


@pytest.mark.parametrize("objective", ["dalys", "elimination"])
def test_a_plan_pays_for_a_sure_gain_and_never_for_noise(objective):
    deaths = np.tile(np.random.default_rng(0).poisson(5, 1000).astype(float), (4, 1))
    noise = np.random.default_rng(1).normal(size=1000)
    for gain, bought in ((1e-5, False), (noise - noise.mean() + 0.03, False), (0.3, True)):
        plan = with_deaths(deaths - np.outer([0, 1, 0, 0], gain + 0 * noise)).plan(1e9, objective)
        assert (plan.cost > 0) == bought


def test_strategies_that_tie_are_both_unbeaten():
    rows = with_deaths(np.ones((4, 10))).summary().set_index("strategy")
    assert rows.loc[["usual", "treat"], "p_unbeaten"].tolist() == [1, 1]
    assert rows.p_best.sum() == pytest.approx(1) and rows.p_unbeaten["none"] == 0


def test_a_yearly_budget_may_change_by_year():
    costs = costed()
    free = costs.plan(1e12).spending.set_index("year")["cost"]
    assert costs.plan(yearly_budget={2017: 1e12}).spending["cost"].tolist() == free.tolist()
    cap = 0.9 * free.loc[2020:].max()
    plan = costs.plan(yearly_budget={2020: cap})
    assert plan.spending.set_index("year").loc[2020:, "cost"].max() <= cap
    assert "no earlier year is capped" in " ".join(plan.notes)
    with pytest.raises(gh.InputError, match="in its tightest year"):
        costs.plan(yearly_budget={2017: 1e12, 2021: 1})
    with pytest.raises(gh.InputError, match="is not an amount"):
        gh.Settings(budget={2027: "much"})


def test_a_close_call_never_names_what_the_budget_cannot_buy():
    costs = gh.cost(gh.project(reference_fit(), draws=50))
    price = costs.summary().set_index("strategy")["cost"]
    for budget in np.linspace(price.min(), price.max(), 12):
        rival = costs.plan(budget).zones["runner_up"].item()
        assert pd.isna(rival) or price[rival] <= 1.05 * budget + 0.01

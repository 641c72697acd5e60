"""The rules of choice on known answers, and the plan against brute force."""

import os
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ghatlib.economics import knapsack
from ghatlib.economics.decisions import choose, icers
from ghatlib.economics.knapsack import Knapsack


def test_the_icer_table_of_dampacks_example():
    cost = np.array([5000, 12000, 10000, 25000, 35000, 55000.0])
    standing, ratios = icers(cost, np.array([1, 1.5, 2, 3, 4, 5]))
    assert standing.tolist() == [
        *("efficient", "dominated", "efficient"),
        *("dominated by extension", "efficient", "efficient"),
    ]
    np.testing.assert_array_equal(ratios, [np.nan, np.nan, 5000, np.nan, 12500, 20000])


def test_the_frontier_need_not_be_the_likeliest_best():
    cost, effect = np.array([[0, 0, 0], [100, 100, 100]]), np.array([[0, 0, 0], [0, 0, 1.2]])
    found = choose(cost, effect, np.zeros(2), 500)
    assert found.frontier.tolist() == [False, True]
    assert found.p_best == pytest.approx([2 / 3, 1 / 3])
    assert found.net_benefit == pytest.approx([0, 100])
    assert found.evpi == pytest.approx(66.67, abs=0.005)


def test_the_premium_is_for_strategies_likelier_to_eliminate():
    cost, effect = np.array([[0], [100], [2000], [900]]), np.array([[0], [1], [2], [1]])
    found = choose(cost, effect, np.array([0.1, 0.5, 0.9, 0.5]), 500)
    np.testing.assert_array_equal(found.premium, [np.nan, np.nan, 1900 - 500 * 1, np.nan])


def test_identical_strategies_share_their_draws():
    found = choose(np.ones((2, 3)), np.ones((2, 3)), np.zeros(2), 500)
    assert found.p_best.tolist() == [0.5, 0.5] and found.evpi == 0


def value_of(values, choice):
    return sum(value[k] for value, k in zip(values, choice, strict=True))


def cheapest(sack, caps):
    return sack.cheapest(caps, np.ones(len(caps), bool))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([4, 1000, 10**11]), st.integers(1, 4)
)
def test_the_plan_equals_brute_force(seed, zones, scale, caps):
    """A small scale makes many ties, and a large one tries the solver's tolerances."""
    rng = np.random.default_rng(seed)
    costs = [rng.integers(0, scale, (rng.integers(1, 5), caps)) for _ in range(zones)]
    values = [(cost.mean(axis=1) + rng.integers(0, scale, len(cost))) / scale for cost in costs]
    plans = list(product(*(range(len(cost)) for cost in costs)))
    prices, worth = (np.array([value_of(each, p) for p in plans]) for each in (costs, values))
    sack, dearest = Knapsack(costs, values), prices.max(axis=1)
    start, exact = cheapest(sack, prices[0]), rng.choice(dearest, 3)
    assert sack.cost_of(start).max() == dearest.min()
    for budget in {*exact, *np.maximum(exact - 1, dearest.min()), dearest.min(), dearest.max()}:
        choice, gap = sack.solve(np.full(caps, budget), start)
        assert value_of(costs, choice).max() <= budget
        assert value_of(values, choice) == pytest.approx(worth[dearest <= budget].max(), abs=1e-9)
        assert gap == 0 or scale > 1000  # where a cent is within the solver's tolerance


@pytest.mark.parametrize("alike", [False, True])
def test_a_country_is_solved_as_dynamic_programming_solves_it(alike):
    rng = np.random.default_rng(1)
    costs = [rng.integers(1, 60, 5) for _ in range(168)]
    values = [np.sqrt(cost) * rng.lognormal(0, 0.3, 5) for cost in costs]
    if alike:  # the same gains at nearly the same prices, which is hard to branch on
        costs = [np.array([1, 20, 45]) + rng.integers(0, 4, 3) for _ in costs]
        values = [np.array([0, 3.1, 4.7])] * len(costs)
    best = np.zeros(9000)
    for cost, value in zip(costs, values, strict=True):
        options = zip(cost, value, strict=True)
        best = np.max([np.r_[np.full(c, -np.inf), best[:-c] + v] for c, v in options], axis=0)
    sack = Knapsack([cost[:, None] for cost in costs], values)
    start = cheapest(sack, np.zeros(1))
    budgets = np.linspace(sack.cost_of(start), sack.cost_of(sack.richest()), 12).astype(int)
    solutions = [sack.solve(budget, start) for budget in budgets]
    found = [value_of(values, each.choice) for each in solutions]
    assert found == pytest.approx(best[budgets[:, 0]], abs=1e-7)
    assert (np.diff(found) > 0).all()
    assert max(each.gap for each in solutions) <= (3.1 if alike else 0)


def test_a_search_that_is_cut_short_says_how_much_it_may_have_missed(monkeypatch):
    rng = np.random.default_rng(2)
    costs = [rng.integers(1, 1000, (4, 3)) for _ in range(7)]
    values = [cost.sum(axis=1) * rng.uniform(0.8, 1.2, 4) for cost in costs]
    sack, caps = Knapsack(costs, values), np.full(3, 3300)
    best = value_of(values, sack.solve(caps, start := cheapest(sack, caps)).choice)
    monkeypatch.setattr(knapsack, "_OPEN", (0,))
    choice, gap = sack.solve(caps, start)
    assert value_of(values, choice) < best <= value_of(values, choice) + gap


def test_what_c_prints_during_a_solve_never_reaches_a_pipe():
    code = (
        "import ctypes, os; from ghatlib.economics.knapsack import _quietly\n"
        "c = ctypes.cdll.ucrtbase if os.name == 'nt' else ctypes.CDLL(None)\n"
        "c.puts(b'before')\nwith _quietly(): c.puts(b'stray')\nprint('path')"
    )
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    ran = subprocess.run(
        [sys.executable, "-c", code], env=buffered, capture_output=True, check=True
    )
    assert ran.stdout.split() == [b"before", b"path"]

"""Passive effort and completeness, in the deterministic and the stochastic model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from examples import zone_of
from ghatlib.model.solver import advance
from ghatlib.reference import COUNTS, ReferenceModel
from ghatlib.stochastic.realisations import run_stochastic

NAN, YEARS = np.nan, np.arange(2010, 2020)
STEADY = {"preset": "endgame", "drift": False}
FALL = ["passive_left", "passive_fall_year"]
TESTS = [NAN, 900, 1200, 900, 1500, 600, NAN, 300, 0, 120]


def zone(**columns):
    usual = {"population": 1e5, "screened": 2e4, "active": 9, "passive": [7] * 8 + [0, 1]}
    return zone_of("Test", "Kwilu", year=YEARS, **usual | columns)


plain_zone = cache(zone)

VALUES = {"R0": 1.05, "r": 5, "k1": 0.9, "eta_post": 2e-4, "gamma_post": 3e-3, "u": 0.3}
VALUES |= {"b_gamma_pre": 0.8, "specificity": 0.9995, "eta_amp": 1, "gamma_amp": 1}
VALUES |= {"d_steep": 1, "d_change": 2008}


def effort(model, **values):
    return model.simulate(VALUES | values).passive_effort.sel(year=YEARS).values


@pytest.mark.parametrize("preset", ["drc", "endgame"])
def test_tests_a_head_over_the_highest_mean_of_three_so_far(preset):
    model = gh.Model(zone(passive_tested=TESTS), {"preset": preset, "drift": False})
    assert not set(FALL) & set(model.values)
    np.testing.assert_allclose(effort(model), [1, 1, 1, 0.9, 1, 0.5, 0.5, 0.25, 0, 0.1])


def test_tests_are_scaled_up_for_missing_reports_which_lower_only_what_is_reported():
    halves = np.where(YEARS > 2014, 0.5, 1)
    whole = gh.Model(zone(passive_tested=1000)).simulate(VALUES).sel(year=YEARS)
    part = gh.Model(zone(passive_tested=1000 * halves, completeness=halves)).simulate(VALUES)
    part = part.sel(year=YEARS)
    np.testing.assert_allclose(part.passive, whole.passive * halves)
    for name in ("deaths", "new_infections", "active"):
        np.testing.assert_array_equal(part[name], whole[name])


def test_a_case_after_a_year_with_no_tests_is_not_made_impossible_by_a_blank():
    model = gh.Model(zone(passive_tested=[*TESTS[:-1], NAN]))
    assert effort(model)[-1] == 0.25 and np.isfinite(model.log_likelihood(VALUES)).all()


def test_the_fall_is_a_straight_line_over_four_years_and_then_stays():
    model = gh.Model(zone(), STEADY)
    assert [repr(model.priors[name]) for name in FALL] == [
        "beta(a=1, b=0.5)",
        "uniform(lower=2009, upper=2019)",
    ]
    fall = {"passive_left": 0.2, "passive_fall_year": 2014}
    np.testing.assert_allclose(effort(model, **fall), [1, 1, 1, 0.8, 0.6, 0.4, 0.2, 0.2, 0.2, 0.2])
    late = model.prepare(VALUES | fall | {"passive_fall_year": 2019})[0]
    same = gh.Model(zone(passive_tested=[1000] * 8 + [800, 600])).prepare(VALUES)[0]
    forty_years = (np.full(40, 1e5), np.zeros(40))
    np.testing.assert_allclose(advance(late, *forty_years)[0], advance(same, *forty_years)[0], 1e-9)


def test_the_fall_stays_away_from_totals_and_the_published_presets():
    totals = zone_of("Test", "Kwilu", year=YEARS, population=1e5, cases=30)
    for model in (gh.Model(totals, STEADY), gh.Model(zone()), gh.Model(zone(), drift=True)):
        assert not set(FALL) & set(model.values)
    assert "passive_fall_year" in gh.Model(zone(), parameters={"passive_left": 0.5}).priors


def test_parameters_that_leave_the_fall_out_mean_that_there_is_none():
    model, published = gh.Model(zone(), STEADY), gh.Model(zone())
    assert model.log_likelihood(VALUES) == published.log_likelihood(VALUES)
    assert not gh.Model(zone(), STEADY, parameters=VALUES).priors
    chains = {name: np.full((2, 4), value) for name, value in VALUES.items()}
    fit = gh.Fit(model, chains, converged=True, sampler="paper", seed=0, seconds=0)
    assert (fit.log_likelihood == published.log_likelihood(VALUES)).all()
    with pytest.raises(gh.InputError, match="no value for passive_fall_year"):
        model.simulate(VALUES | {"passive_left": 0.5})


def test_no_tests_is_a_full_interruption_and_a_declared_one_overrides_its_own_years():
    untested = gh.Model(zone(passive_tested=[1000] * 8 + [0, 1000]))
    declared = gh.Model(zone(), {"interruptions": {"passive": 2018}})
    assert untested.simulate(VALUES).equals(declared.simulate(VALUES))
    assert np.isnan(untested.history.reported[1, -2])
    both = gh.Model(
        zone(passive_tested=[1000] * 8 + [500] * 2), {"interruptions": {"passive": 2018}}
    )
    assert effort(both)[-3:].tolist() == [1, 0, 0.5]


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ({"passive_tested": TESTS, "completeness": np.linspace(1, 0.3, 10)}, {}),
        ({}, {"passive_left": 0.1, "passive_fall_year": 2015.3}),
    ],
)
def test_both_engines_follow_the_reference(columns, values):
    model = gh.Model(zone(**columns), STEADY)
    reference = ReferenceModel(model, VALUES | values)
    expected = reference.simulate()
    found = model.simulate(VALUES | values)[COUNTS].to_dataframe()
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-9)
    assert model.log_likelihood(VALUES | values) == pytest.approx(
        reference.log_likelihood(expected), abs=0.01
    )
    batch, screened = model.prepare(VALUES | values | {"R0": np.full(300, VALUES["R0"])})
    start = advance(batch, np.empty(0), np.empty(0))[1]
    run = run_stochastic(batch, start, 1998, model.history.population, screened, 1)
    for name in COUNTS:
        means = run[name][:, -6:].mean(axis=0)
        np.testing.assert_allclose(means, expected[name][-6:], rtol=0.08, atol=0.15)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    tests=st.lists(st.one_of(st.just(NAN), st.integers(0, 5000)), min_size=10, max_size=10),
    scale=st.integers(2, 9),
)
def test_effort_is_a_share_whatever_the_unit_and_ignores_later_years(tests, scale):
    table = plain_zone(passive=0).table.assign(
        passive_tested=np.array(tests, float), completeness=NAN
    )

    def levels(rows):
        return gh.Model(replace(plain_zone(), table=rows)).history.effort.level

    found = levels(table)
    assert ((found >= 0) & (found <= 1)).all()
    np.testing.assert_allclose(
        levels(table.assign(passive_tested=scale * table.passive_tested)), found
    )
    np.testing.assert_allclose(levels(table[:-3]), found[:-3])


@pytest.mark.parametrize(
    ("columns", "searched"),
    [
        ({"screened": [2e4] * 7 + [2000, 0, 3000]}, True),
        ({"screened": [2e4] * 7 + [2000, 0, 2999]}, False),
        ({"screened": [2e4] * 10, "active": [9] * 7 + [NAN] * 3}, False),
        ({"passive_tested": [1000] * 7 + [500, 100, 100]}, True),
        ({"passive_tested": [1000] * 7 + [499, 100, 100]}, False),
        ({"passive_tested": [1000] * 7 + [NAN] * 3}, False),
        ({"passive_tested": [1000] * 7 + [400] * 3, "completeness": [1] * 7 + [0.4] * 3}, False),
    ],
)
def test_what_counts_as_a_search(columns, searched):
    unscreened = {"screened": [2e4] * 7 + [0] * 3, "active": [9] * 7 + [0] * 3}
    assert gh.Model(zone(**unscreened | columns)).history.searched is searched

"""Answers that once misled: silence, stopping rules, WHO's indicator and the least effort."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import fixed_model, reference_fit, surprise_fit, zone_of
from ghatlib.model.solver import advance
from ghatlib.stochastic.realisations import run_stochastic
from silent_histories import stated_and_true

LOW = "m4_low_perfect_specificity"


@cache
def quiet_model(silent):
    """A zone with known parameters, observed only in its last years, which have no case."""
    years = np.arange(1998, 2011)
    cases = np.where(years > 2010 - silent, 0, np.nan)
    zone = zone_of(year=years, population=3000, screened=1200, active=cases, passive=cases)
    values = gh.Model(zone).prior_medians() | {"R0": 1.03, "specificity": 1, "growth": 1}
    return gh.Model(zone, parameters=values)


@pytest.mark.parametrize("silent", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_the_filter_agrees_with_keeping_only_the_realisations_that_were_silent(silent):
    model, count = quiet_model(silent), 6000
    batch, _ = model.prepare({"R0": np.full(count, 1.03)})
    _, endemic = advance(batch, np.empty(0), np.empty(0))
    run = run_stochastic(batch, endemic, 1998, 3000, np.full(53, 1200), 1)
    cases = sum(run[name] for name in ("active_1", "active_2", "passive_1", "passive_2"))
    ended = ~run["new_infections"][:, 13:].any(axis=1)
    kept = ~cases[:, 13 - silent : 13].any(axis=1)
    assert kept.sum() > 150 and ended[kept].mean() > ended.mean() + 0.15

    projection = gh.project(model, "mean_as", stochastic=True)
    assert projection.p_ended == pytest.approx(ended[kept].mean(), abs=0.06)
    assert projection.elimination().set_index("year").p_eot[2011] == projection.p_ended
    assert gh.project(model, "max_as").summary().p_ended.item() == projection.p_ended


@pytest.mark.slow
def test_refitted_histories_that_fell_silent_have_mostly_ended():
    rows = pd.DataFrame([row for n in (1, 2, 7, 8) for row in stated_and_true(n, (5,), 100)])
    assert len(rows) == 4 and rows["had ended"].all()
    assert rows["stated"].mean() > 0.9 > rows["deterministic"].mean()


def test_a_zone_with_cases_has_no_such_headline_and_an_impossible_silence_warns():
    assert np.isnan(gh.project(reference_fit(), "mean_as", draws=5).p_ended)
    closed = gh.project(surprise_fit("Clinics closed"), "mean_as", draws=50)
    assert closed.notes[0].startswith("Too few runs") and np.isnan(closed.p_ended)


def test_both_engines_have_one_population():
    plain, whole = (
        gh.project(fixed_model(), "mean_as", draws=4000, stochastic=s).data for s in (False, True)
    )
    np.testing.assert_array_equal(whole.population, plain.population)
    for name in ("new_infections", "active"):
        means = [each[name].sel(year=slice(2027, 2032)).mean() for each in (whole, plain)]
        assert means[0] == pytest.approx(float(means[1]), rel=0.04)


def test_a_stopping_rule_runs_on_whole_people_unless_asked_otherwise():
    rule = {"vector_control": True, "cessation_years": 3}
    plans = {"default": rule, "paper": {**rule, "cessation_model": "deterministic"}}
    projection = gh.project(fixed_model(LOW), plans, draws=200)
    infections = projection.data.new_infections.sel(year=slice(2017, None))
    assert (infections[0] % 1 == 0).all() and (infections[1] % 1 != 0).all()
    whole = gh.project(fixed_model(LOW), {"default": rule}, draws=200, stochastic=True)
    assert whole.cessation().loc["default"].equals(projection.cessation().loc["default"])
    assert projection.notes[0].startswith("Strategies that stop when cases do are run with")


def test_the_papers_stopping_rule_sees_binomial_reports():
    rule = {"cessation_years": 1, "cessation_model": "deterministic", "vector_control": True}
    model = fixed_model(LOW, disp_act=0.01)
    table = gh.project(model, {"s": {**rule, "specificity": 0.999}}, draws=200).cessation()
    assert table.p_cessation.item() == 0  # with overdispersed reports, every draw would stop


def test_whos_indicator_is_a_five_year_mean_of_the_cases_really_reported():
    zone = zone_of(year=range(2016, 2021), population=1e5, passive=[0, 0, 0, 60, 0])
    values = gh.Model(zone).prior_medians() | {"R0": 1.0001, "growth": 1}
    projection = gh.project(gh.Model(zone, parameters=values), "mean_as", draws=1)
    assert projection.data.cases.max() < 2
    assert (projection.data.ephp_year.item(), projection.data.ephp_who_year.item()) == (1998, 2024)
    assert projection.summary(2023)[["p_ephp", "p_ephp_who"]].values.tolist() == [[1, 0]]


def test_no_screening_comes_with_the_deaths_that_it_adds():
    fit = reference_fit(LOW)
    row = gh.least_effort(fit, reductions=[0.9], draws=100).iloc[0]
    plans = {s: {"screening": s, "vc_reduction": 0.9} for s in ("none", "mean")}
    none, usual = gh.project(fit, plans, draws=100).data.deaths.sum("year").mean("draw")
    assert row.coverage == 0 and row.extra_deaths == pytest.approx(float(none - usual))
    assert row.extra_deaths > 1 and f"about {row.extra_deaths:.0f} more deaths" in row.verdict


def test_the_least_cut_meets_the_goal_and_one_point_less_does_not():
    fit = reference_fit()
    cuts = gh.least_cut(fit, ["mean_as", "mean_as_vc"], draws=100)
    plans = {str(less): {"vc_reduction": cuts["mean_as_vc"] - less} for less in (0.01, 0)}
    below, at = gh.project(fit, plans, draws=100).summary().p_eot
    assert np.isnan(cuts["mean_as"]) and below < 0.9 <= at

"""Each shortcut gives what the long way round does."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ghatlib as gh
from examples import fixed_model, reference_fit
from ghatlib.model.layout import DEATHS, NEW_INFECTIONS, OUTPUT_ROWS
from ghatlib.model.solver import advance
from ghatlib.projection import repeats
from ghatlib.projection import trials as trials_module
from ghatlib.projection.effort import least_cut
from ghatlib.projection.elimination import years_to_judge
from ghatlib.projection.past import run_past
from ghatlib.projection.plans import Plan, first_projected_year
from ghatlib.projection.reports import sample_rare_reports
from ghatlib.projection.searching import Search
from ghatlib.projection.trials import SURELY_UNDER_ONE, Trials

DRAWS = 96
FIT = "m4_low_perfect_specificity"


@pytest.mark.parametrize("wanted", [0.01, 0.5, 0.9, 0.95, 1.0])
@pytest.mark.parametrize("muddle", [0, 5, 1000])
def test_a_search_finds_what_trying_every_percentage_does(wanted, muddle):
    rng = np.random.default_rng(0)
    for count, centre in [(1, 30), (7, 0), (200, -40), (200, 20), (1000, 60), (200, 95)]:
        needs = rng.normal(centre, 8, count)
        hardness = needs + rng.normal(0, muddle, count)
        search = Search(lambda percent, draws, n=needs: n[draws] <= percent, hardness, 3, 99)
        enough = [percent for percent in range(3, 100) if (needs <= percent).mean() >= wanted]
        assert search.least(wanted) == min(enough, default=None)
        assert search.chance(25) == (needs <= 25).mean()


def test_a_well_ranked_search_runs_most_draws_once():
    needs, runs = np.random.default_rng(0).normal(20, 8, 1000), []
    Search(lambda p, draws: runs.append(len(draws)) or needs[draws] <= p, needs, 0, 99).least(0.9)
    assert sum(runs) < 1400


def trials_of(fit, target_year):
    years = years_to_judge(first_projected_year(fit.model), 2050)
    pasts = [run_past(part, 2050) for part in fit.parts(DRAWS, None)]
    return Trials(fit.model, pasts, years, target_year)


def the_long_way(trials, plan):
    """Every draw, to the last year."""
    (past,), years = trials.pasts, trials.years
    population = plan.model.history.population_in(years)
    screened = plan.screened(past.on_record, years, population)
    future, _ = advance(plan.apply(past.batch), population, screened, years[0], past.state)
    infections = np.hstack([past.outputs[NEW_INFECTIONS], future[NEW_INFECTIONS]])
    return infections[:, trials.target_year - 1998 :].max(axis=1), future[DEATHS]


@pytest.mark.parametrize("name", [FIT, "m4_vector_control"])
@pytest.mark.parametrize(
    "strategy",
    [
        {"screening": "none"},
        {"screening": "none", "vc_reduction": 0.6},
        {"vc_reduction": 0.9, "vc_start": 2020.5, "vc_per_year": 1.5},
        {"vc_reduction": 0.08},
        {"screening": "none", "vc_reduction": 0.1},
        {"screening": "none", "vc_reduction": 0.5, "vc_stop": 2021},
        {"screening": "none", "vc_reduction": 0.5, "vc_stop": 2021, "reinvasion": 1.0},
        {"screening": "none", "vc_reduction": 0.3, "interruptions": {"targets": [2031, 2032]}},
    ],
)
def test_runs_that_stop_early_end_as_whole_ones_do(name, strategy):
    fit = reference_fit(name)
    plan = Plan.of("s", gh.Strategy(**strategy), fit.model)
    for target_year in (2010, 2022, 2030, 2050):
        trials, some = trials_of(fit, target_year), np.arange(DRAWS)[::-2]
        peaks, deaths = the_long_way(trials, plan)
        assert np.array_equal(trials.succeed(plan, some), peaks[some] < 1)
        bounds, hold = trials.peaks_without_targets(plan)
        assert not hold or (peaks[bounds < SURELY_UNDER_ONE] < 1).all()
    found = trials.peaks_and_deaths(plan)
    assert np.array_equal(found[0] < 1, peaks < 1)
    np.testing.assert_allclose(found[1].sum(axis=1), deaths.sum(axis=1), rtol=1e-5)


def test_a_comeback_after_the_target_year_is_a_failure():
    values = fixed_model(FIT).values | {"R0": 1.15}
    model = gh.Model(fixed_model(FIT).zone, parameters=values)
    years = years_to_judge(first_projected_year(model), 2100)
    trials = Trials(model, [run_past(*gh.project(model, draws=1).fit.parts(1, 0))], years, 2026)
    plan = Plan.of("s", gh.Strategy(vc_reduction=0.6, vc_stop=2027, screening="none"), model)
    data = gh.project(model, {"s": plan.strategy}, horizon=2100, draws=1).data["new_infections"]
    assert data.sel(year=2026) < 1 < data.sel(year=2100)
    assert not trials.succeed(plan, np.arange(1))[0]
    assert trials.peaks_and_deaths(plan)[0][0] > 1


def test_sharing_runs_saves_some_and_changes_nothing(monkeypatch):
    fit, runs = reference_fit(FIT), []
    for module in (repeats, trials_module):
        monkeypatch.setattr(module, "advance", lambda *run: runs.append(1) or advance(*run))

    def everything():
        runs.clear()
        data, cuts = gh.project(fit, draws=DRAWS).data, least_cut(fit, draws=DRAWS)
        return data, gh.least_effort(fit, draws=DRAWS), cuts, len(runs)

    alone, shared = everything(), repeats.sharing_runs()(everything)()
    assert alone[0].equals(shared[0]) and alone[2].equals(shared[2])
    pd.testing.assert_frame_equal(alone[1], shared[1], rtol=1e-4)
    assert shared[3] <= alone[3] - 5


@pytest.mark.parametrize("mean", [0.02, 0.9, 4.0])
def test_rare_reports_are_beta_binomial(mean):
    count, trials, rho = 100_000, np.array([60.0]), 0.05
    batch = fixed_model().prepare({"R0": np.full(count, 1.05), "disp_act": rho})[0]
    outputs = np.zeros((OUTPUT_ROWS, count, 1))
    outputs[0], outputs[1] = 0.25 * mean, 0.75 * mean
    rng = np.random.default_rng(0)
    found = sample_rare_reports(rng, batch, outputs, trials, trials, np.zeros(1, bool))[..., 0]
    size, p = 1 / rho - 1, mean / trials[0]
    chances = stats.betabinom(60, p * size, (1 - p) * size).pmf(np.arange(5))
    tally = np.bincount(np.minimum(found[0] + found[1], 5), minlength=6)
    assert stats.chisquare(tally, count * np.r_[chances, 1 - chances.sum()]).pvalue > 0.001
    assert found[0].sum() / found.sum() == pytest.approx(0.25, abs=0.03)
    assert not found[2:].any()

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import ghatlib as gh
from examples import fixed_model, reference_fit, reference_zones, zone_of
from ghatlib.bundled import bundled
from ghatlib.inference.ensemble import shares_of
from ghatlib.inference.model_target import Posterior
from ghatlib.model.counts import sample_reports, sample_routes


@pytest.fixture(scope="module")
def boffa():
    zone = gh.read_zones(bundled("data/examples/boffa.csv"))["Boffa East"]
    return gh.Model(zone, {"min_observations": 4})


def test_the_seed_alone_decides_the_draws(boffa):
    first, again, other = (gh.fit(boffa, seed=seed).posterior for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_zone_below_the_rule_is_refused_with_the_reason(boffa):
    with pytest.raises(gh.InputError, match="too few observations: 4, and min_observations is 10"):
        gh.fit(gh.Model(boffa.zone))


def test_counts_that_the_model_cannot_give_are_explained():
    with pytest.raises(gh.InputError, match="stage 1 passive cases with eta_post = 0"):
        gh.fit(gh.Model(reference_zones()["m4_high"], {"preset": "rock2015"}))


def test_a_start_is_found_where_coverage_leaves_k1_little_room():
    table = reference_zones()["m4_high"].table.assign(population=1e5, screened=99_500.0)
    fit = gh.fit(gh.Model(gh.Zone("crowded", None, table), parameters={"capacity": 1, "growth": 1}))
    assert fit.converged
    assert fit.posterior.k1.min() >= 0.995


def test_one_free_parameter_against_quadrature():
    model = fixed_model(R0=gh.Prior("exponential", rate=10, shift=1))
    fit = gh.fit(model)
    grid, step = np.linspace(1.05, 1.09, 2001, retstep=True)
    log_joint = model.log_likelihood({"R0": grid}) + model.priors["R0"].distribution.logpdf(grid)
    weights = np.exp(log_joint - logsumexp(log_joint))
    assert fit.posterior.R0.mean() == pytest.approx(
        weights @ grid, abs=0.1 * fit.posterior.R0.values.std()
    )
    assert fit.log_evidence.value == pytest.approx(logsumexp(log_joint) + np.log(step), abs=0.02)
    # With one near-normal parameter, 4 Var(LL) is 2.
    assert fit.dic.value == pytest.approx(
        2 - 2 * model.log_likelihood({"R0": weights @ grid})[0], abs=0.4
    )


def test_the_evidence_against_plain_draws_from_the_prior(boffa):
    model = gh.Model(boffa.zone, boffa.settings, variant=5)
    plain = logsumexp(model.log_likelihood(model.sample_prior(20_000))) - np.log(20_000)
    assert gh.fit(model).log_evidence.value == pytest.approx(plain, abs=0.15)


def test_leave_one_out_against_refitting(boffa):
    exact = 0.0
    for year in boffa.zone.table.index:
        table = boffa.zone.table.copy()
        table.loc[year, ["active_1", "active_2", "active_unknown"]] = np.nan
        rest = gh.Model(gh.Zone("rest", None, table), {"min_observations": 3})
        draws = gh.fit(rest).draws(4000)
        draws = draws[draws["k1"] > (table["screened"] / table["population"]).max()]  # possible
        exact += logsumexp(boffa.log_likelihood(draws) - rest.log_likelihood(draws)) - np.log(4000)
    assert gh.fit(boffa).loo.value == pytest.approx(exact, abs=0.3)


def test_an_unknown_number_screened_is_recovered():
    zone = reference_zones()["m4_high"]
    table = zone.table.copy()
    table.loc[[2000, 2007], "screened"] = [0, np.nan]
    fit = gh.fit(gh.Model(gh.Zone(zone.name, zone.province, table)))
    assert fit.converged
    for year in (2000, 2007):
        low, high = fit.summary().loc[f"screened_{year}", ["q025", "q975"]]
        assert low < zone.table.screened[year] < high < 3 * low


def test_totals_alone():
    zone = reference_zones()["m4_high"]
    cases = (zone.active + zone.passive).to_numpy()
    totals = zone_of(province="Bandundu", year=zone.table.index, population=1e5, cases=cases)
    fit = gh.fit(gh.Model(totals))
    low, high = (
        fit.predict()
        .reported_cases.sel(year=zone.table.index.values)
        .quantile([0.005, 0.995], "draw")
    )
    assert fit.converged
    assert ((low <= cases) & (cases <= high)).mean() > 0.8
    assert gh.project(fit, "mean_as", draws=20).data.screened.sel(year=2020).std() > 0


def test_predictions_have_the_likelihoods_spread():
    model = fixed_model()
    data = (
        gh.project(model, "mean_as", draws=20_000, horizon=2017)
        .data.sel(year=2016)
        .isel(strategy=0)
    )
    trials, size = model.zone.table.screened[2016], 1 / 4e-4 - 1
    p = float(data.active[0]) / trials
    law = stats.betabinom(trials, p * size, (1 - p) * size)
    assert data.reported_active.mean() == pytest.approx(law.mean(), rel=0.015)
    assert data.reported_active.std() == pytest.approx(law.std(), rel=0.03)
    assert float(data.reported_active_2.mean()) == pytest.approx(float(data.active_2[0]), rel=0.015)


def test_time_infected_and_proportion_reported():
    run = fixed_model(eta_amp=0, gamma_amp=0).simulate().sel(year=2010)
    assert run.days_infected == pytest.approx((1 + 0.0019 / 0.001961) / (0.0001147 + 0.0019))
    true_cases = run.cases - run.false_positives
    assert run.false_positives > 1
    assert run.proportion_reported == pytest.approx(true_cases / (true_cases + run.deaths))


def test_a_gamma_prior_from_a_posterior():
    fit = reference_fit()
    close, wide = fit.gamma_prior("eta_post"), fit.gamma_prior("eta_post", sd=1e-4)
    assert close.distribution.mean() == pytest.approx(fit.posterior.eta_post.mean())
    assert wide.distribution.std() == pytest.approx(1e-4)
    modes = [(p.arguments["shape"] - 1) * p.arguments["scale"] for p in (close, wide)]
    assert modes[0] == pytest.approx(modes[1])


def test_ensemble_shares_are_those_published():
    rng, relative = np.random.default_rng(0), np.array([0.7071, 1, 0.0010, 0.0007])
    shares = np.array([shares_of(relative, 2000, rng) for _ in range(2000)])
    assert (shares.sum(axis=1) == 2000).all()
    np.testing.assert_allclose(shares.mean(axis=0), [827.6, 1170.4, 1.2, 0.8], atol=0.1)


@pytest.mark.parametrize(
    ("weighting", "column", "power"),
    [("dic", "dic", -0.5), ("loo", "loo", 1), ("evidence", "log_evidence", 1)],
)
@pytest.mark.filterwarnings("ignore:DIC is unsound")
def test_ensemble_weights(weighting, column, power):
    ensemble = gh.Ensemble([reference_fit(variant=v) for v in (4, 1, 5)], weighting)
    table = ensemble.comparison
    assert np.log(table.weight[4] / table.weight[5]) == pytest.approx(
        power * (table[column][4] - table[column][5])
    )
    assert table.weight[1] < 1e-8
    counts = ensemble.draws(2000).index.value_counts()
    assert abs(counts[4] - 2000 * table.weight[4]) <= 1


def test_an_unconverged_fit_says_so_in_all_that_comes_of_it():
    good = reference_fit()
    bad = gh.Fit(
        good.model, good.posterior, converged=False, sampler="transport", seed=0, seconds=1
    )
    ensemble = gh.Ensemble([bad, reference_fit(variant=3)])
    projection = gh.project(ensemble, draws=10)
    tables = [bad.summary(), ensemble.summary(), projection.summary(), projection.quantiles()]
    tables += [
        projection.elimination(),
        gh.least_effort(bad, draws=10),
        gh.attribution(bad, 2000, 2010, draws=5),
    ]
    assert set(pd.concat(table.status for table in tables)) == {"unconverged"}
    assert all("NOT CONVERGED" in repr(each) for each in (bad, ensemble, projection))
    assert bad.predict(5).attrs["status"] == "unconverged"


def test_the_check_draws_counts_as_predictions_do():
    by_route = {"active": [400, None], "passive": [500, None]}
    zone = zone_of(year=[2000, 2001], population=1e6, screened=5e5, cases=[None, 800], **by_route)
    model = gh.Model(zone)
    noise = {"disp_act": 1e-5, "disp_pass": np.full(20_000, 1e-6)}
    batch, screened = model.prepare(model.prior_medians() | noise)
    history, rng = model.history, np.random.default_rng(0)
    run = model.run(batch, screened)[0], history.population, screened, history.pooled(history.years)
    staged, routes = sample_reports(rng, batch, *run), sample_routes(rng, batch, *run)
    observed = [routes[0, :, -2], routes[1, :, -2], routes[2, :, -1]]
    predicted = [staged[:2, :, -2].sum(0), staged[2:, :, -2].sum(0), staged[..., -1].sum(0)]
    assert np.mean(observed, axis=1) == pytest.approx(np.mean(predicted, axis=1), rel=0.005)
    assert np.var(observed, axis=1) == pytest.approx(np.var(predicted, axis=1), rel=0.06)


def test_totals_are_predicted_with_the_spread_that_they_are_fitted_with():
    zone = zone_of(year=[2000, 2001], population=1e6, screened=5e5, cases=[900, 800])
    model = gh.Model(
        zone, parameters=gh.Model(zone).prior_medians() | {"growth": 1, "disp_pass": 1e-6}
    )
    data = gh.project(model, "mean_as", draws=5000, horizon=2002).data.isel(strategy=0)
    for year in (2001, 2002):
        cases, reported = (data[name].sel(year=year).values for name in ("cases", "reported_cases"))
        assert reported.mean() == pytest.approx(cases[0], rel=0.005)
        assert reported.var() == pytest.approx(2 * cases[0], rel=0.08)  # 1 + (n − 1) ρ is 2


@pytest.mark.parametrize(
    "settings",
    [
        {"interruptions": {"passive_partial": [2005, 2006]}},
        {"interruptions": {"targets": [2012]}, "parameters": {"vc_start": 2008}},
        {"parameters": {"vc_start": 2008, "vc_share": 0.5, "p_target_die": 0.1}},
        {"parameters": {"vc_start": 2008, "vc_reduction": gh.Prior("beta", a=2, b=2)}},
        {"drift": True, "parameters": {"drift_2": 0.5, "compliance": 0.8}},
        {"drift": True, "parameters": {"drift_sd": 0.2}},
    ],
)
def test_the_sampler_sees_the_likelihood_that_the_model_gives(settings):
    model = gh.Model(reference_zones()["m4_high"], settings)
    draws, target = model.sample_prior(9), Posterior(model)
    _, factor = target.evaluate(target.points(draws.to_numpy()))
    np.testing.assert_allclose(factor, model.log_likelihood(draws), rtol=1e-6)

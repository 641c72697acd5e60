"""Drift, its noise, and the other options that the published model lacks."""

import numpy as np
import pytest
from scipy import stats

import ghatlib as gh
from examples import REFERENCE, fixed_model, reference_zones, zone_of
from ghatlib.model.drift import drift_over
from ghatlib.model.tsetse import fly_reduction
from ghatlib.reference import COUNTS, ReferenceModel

WEIGHTS = {"drift_1": 0.8, "drift_2": -1.2, "drift_3": 0.5, "drift_4": 1.0}


def drifting(name="m4_high", **parameters):
    steady = fixed_model(name)
    noise = {"disp_act": 4e-4, "disp_pass": 2.8e-5, "reporting_cv": 0}
    values = {"drift_sd": 0.4, **WEIGHTS, **noise, **parameters}
    settings = REFERENCE / "settings" / f"{name}.toml"
    return gh.Model(steady.zone, settings, parameters=values, drift=True)


@pytest.mark.parametrize("name", ["m4_high", "m7", "m4_vector_control"])
@pytest.mark.parametrize("size", [0.4, -0.4])
def test_drift_multiplies_m_eff_year_by_year(name, size):
    model = drifting(name, **{k: np.sign(size) * w for k, w in WEIGHTS.items()})
    run, factors = model.simulate(), model.prepare({})[0].drift[0]
    assert factors[0] == pytest.approx(1) and np.ptp(factors) > 0.3
    expected = ReferenceModel(model).simulate()
    np.testing.assert_allclose(run[COUNTS].to_pandas(), expected, rtol=2e-3, atol=1e-4)


def test_drift_of_no_size_is_the_published_model():
    assert drifting(drift_sd=0).log_likelihood() == fixed_model().log_likelihood()
    zone = reference_zones()["m4_high"]
    ignored = gh.Model(zone, {"drift": True, "parameters": {"drift_sd": 1}}, drift=False)
    assert ignored.values == gh.Model(zone).values


def test_the_future_has_the_spread_and_memory_of_the_process():
    process, rng = drift_over(19, 4.0), np.random.default_rng(0)
    values = np.column_stack([np.full(20_000, 0.1), rng.normal(size=(20_000, len(process.modes)))])
    x = np.log(process.factors(values, 50, rng)) / 0.1
    assert x[:, 0] == pytest.approx(0, abs=1e-9)
    assert x[:, 19:24].std(axis=0) == pytest.approx(1, abs=0.03)
    falls = np.minimum(x[:, 24:], 0)  # later rises fade
    assert 2 * (falls**2).mean(axis=0) == pytest.approx(1, abs=0.06)
    assert np.corrcoef(x[:, 19], x[:, 23])[0, 1] == pytest.approx(0.5, abs=0.03)
    assert np.corrcoef(x[:, 18], x[:, 19])[0, 1] > 0.7


@pytest.mark.parametrize("stochastic", [False, True])
def test_drift_goes_on_into_projections_and_is_shared_by_strategies(stochastic):
    twins = {"one": {}, "other": {}}
    options = {"draws": 300, "stochastic": stochastic}
    data = gh.project(drifting(), twins, **options).data.new_infections
    steady = gh.project(drifting(drift_sd=0), "mean_as", **options).data.new_infections
    assert np.log(data[0] + 1).sel(year=2022).std() > 2 * np.log(steady + 1).sel(year=2022).std()
    np.testing.assert_array_equal(data[0], data[1])
    later = gh.project(drifting(), twins, horizon=2060, **options).data.new_infections
    np.testing.assert_allclose(later.sel(year=2030), data.sel(year=2030))


def test_the_swing_in_reporting_is_scored_as_it_is_drawn():
    zone = zone_of(year=[2000], population=1e6, passive=[400])
    values = gh.Model(zone).prior_medians() | {"disp_pass": 0, "reporting_cv": 0.3}
    model = gh.Model(zone, parameters=values)
    mean = float(model.simulate().passive[-1])
    p, size = mean / 1e6, 1e6 / (0.09 * mean) - 1
    law = stats.betabinom(10**6, p * size, (1 - p) * size)
    assert law.var() == pytest.approx(mean + (0.3 * mean) ** 2, rel=0.01)
    assert model.log_likelihood() == pytest.approx(law.logpmf(400), abs=1e-5)
    drawn = gh.project(model, "mean_as", draws=5000, horizon=2001).data.sel(year=2000)
    assert drawn.reported_passive.std() == pytest.approx(law.std(), rel=0.04)


def test_the_noise_priors_suit_a_village_and_a_nation():
    for people in (2e3, 4e7):
        zone = zone_of(year=[2000], population=people, screened=people / 2, active=5, passive=5)
        priors = gh.Model(zone, drift=True).priors
        assert people * priors["disp_pass"].distribution.median() == pytest.approx(1, rel=0.01)
        assert people * priors["disp_act"].distribution.median() == pytest.approx(2, rel=0.01)


def test_compliance_scales_treatment_and_reports_false_ones_included():
    full = fixed_model()
    same = {"sensitivity": 0.91 * 0.7, "specificity": 1 - 0.7 * (1 - full.fixed["specificity"])}
    partial, equal = fixed_model(compliance=0.7).simulate(), fixed_model(**same).simulate()
    np.testing.assert_allclose(partial[COUNTS].to_pandas(), equal[COUNTS].to_pandas())
    assert partial.active.sel(year=1998) == pytest.approx(0.7 * full.simulate().active[0])


@pytest.mark.parametrize("given", [{"vc_reduction": 0.9}, {"p_target_die": 0.075}])
def test_targets_on_part_of_a_zone_give_that_part_of_the_cut(given):
    model = fixed_model(vc_start=2010, vc_share=0.5, **given)
    strength = model.prepare({})[0]["p_target_die"]
    assert fly_reduction(model.fixed, strength, 2) == pytest.approx(0.45, abs=0.002)
    assert any("optimistic" in caution for caution in model.cautions)
    half, same = (
        gh.project(fixed_model(), {"s": strategy}, draws=1).data.flies
        for strategy in ({**given, "vc_share": 0.5}, {"vc_reduction": 0.45})
    )
    np.testing.assert_allclose(half, same, rtol=0.01)


def test_a_cut_in_flies_may_have_a_prior():
    prior = gh.Prior("uniform", lower=0.2, upper=0.9)
    model = fixed_model(vc_start=2010, vc_reduction=prior)
    fixed = [fixed_model(vc_start=2010, vc_reduction=c).log_likelihood()[0] for c in (0.3, 0.8)]
    assert model.log_likelihood({"vc_reduction": [0.3, 0.8]}) == pytest.approx(fixed, rel=1e-3)
    fit = gh.fit(model)
    assert fit.posterior.vc_reduction.max() < 0.3  # these counts were made with no targets
    np.testing.assert_allclose(
        fit.log_likelihood[0], model.log_likelihood({"vc_reduction": fit.posterior.vc_reduction[0]})
    )

    plans = {"prior": {"vc_reduction": prior.to_setting()}, "middle": {"vc_reduction": 0.55}}
    flies = gh.project(fixed_model(), plans, draws=400).data.flies.sel(year=2018)
    assert flies[0].std() > 0.1
    assert flies[0].median() == pytest.approx(float(flies[1, 0]), abs=0.06)


@pytest.mark.parametrize(
    ("province", "guess"), [(None, True), ("Nord Kivu", True), ("Kwilu", False)]
)
def test_priors_that_are_a_guess_say_so(province, guess):
    zone = zone_of(province=province, year=[2000], population=1e4, passive=3)
    assert any("are a guess" in caution for caution in gh.Model(zone).cautions) == guess
    own = gh.Model(zone, {"parameters": {"eta_post": 1e-4, "gamma_post": 2e-3}})
    assert not any("are a guess" in caution for caution in own.cautions)


def test_a_rise_is_bounded_and_later_fades_and_a_fall_does_neither():
    values = np.column_stack([np.ones(500), np.random.default_rng(0).normal(size=(500, 4))])
    free, bounded = (
        np.log(drift_over(19, 4.0, *bound).factors(values, 53, np.random.default_rng(1)))
        for bound in ((), (0.5,))
    )
    expected = np.where(free > 0, 0.5 * np.tanh(free / 0.5), free)
    np.testing.assert_allclose(bounded[:, :24], expected[:, :24], atol=1e-4)
    assert free[:, :19].max() > 1 < free[:, 19:].max() and drifting().fixed["drift_bound"] == 0.5
    assert bounded[:, [23, 25, 27]].max(axis=0) == pytest.approx([0.5, 0.25, 0.125], rel=0.01)
    assert bounded[:, -1].min() < -2


def test_later_years_have_no_say_in_the_priors_of_a_backtest():
    def priors(later):
        screened = [1000] * 5 + [later] * 12
        zone = zone_of(year=range(2000, 2017), population=1e5, screened=screened, active=3)
        return gh.Model(zone, drift=True, until=2004).priors

    assert priors(500) == priors(50_000)

"""The compiled model against the reference implementation, over the priors and at extremes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghatlib as gh
from examples import fixed_model, reference_zones, zone_of
from ghatlib import reference
from ghatlib.model.solver import advance
from ghatlib.reference import COUNTS, ReferenceModel

NEGLIGIBLE_PEOPLE = 1e-4
TIMES = np.linspace(1998, 2017, 1500)


def assert_matches_reference(model, parameters=None):
    parameters = dict(parameters if parameters is not None else {})
    # The likelihood is compared on counts that these parameters could have given.
    zone = model.generate(parameters, seed=1)
    model = gh.Model(
        zone, model.settings, variant=model.variant, parameters=model.values, drift=model.drift
    )
    run = model.simulate(parameters)
    slow = ReferenceModel(model, parameters)
    counts = slow.simulate()
    assert run.m_eff == pytest.approx(slow.m_eff, rel=1e-9)
    np.testing.assert_allclose(run[COUNTS].to_pandas(), counts, rtol=1e-3, atol=NEGLIGIBLE_PEOPLE)
    expected = slow.log_likelihood(counts)
    assert run.log_likelihood == pytest.approx(expected, abs=0.05)
    assert (model.trajectory(TIMES, parameters) >= 0).all(axis=None)


@pytest.mark.parametrize("variant", range(1, 9))
@pytest.mark.parametrize("preset", ["drc", "mandoul", "rock2015"])
def test_draws_from_the_prior(preset, variant):
    zone = reference_zones()["m4_two_rounds" if variant % 2 else "m4_high"]
    model = gh.Model(zone, {"preset": preset}, variant=variant)
    assert_matches_reference(model, model.sample_prior(1, seed=variant).iloc[0])


EXTREMES = {
    "strongest targets": {"vc_start": 2006.3, "p_target_die": 1.0, "vc_per_year": 1},
    "monthly targets": {"vc_start": 2010, "p_target_die": 1.0, "vc_per_year": 12},
    "targets removed": {"vc_start": 2003.2, "vc_stop": 2006.9, "p_target_die": 0.2},
    "fastest detection": {"gamma_post": 0.03, "gamma_amp": 60, "eta_post": 1e-3, "eta_amp": 30},
    "slowest detection": {"gamma_post": 1e-5, "eta_post": 0},
    "highest R0": {"R0": 3.0, "r": 30, "k1": 0.99},
    "lowest R0": {"R0": 1.0001},
    "everything at once": {"R0": 2, "gamma_amp": 60, "vc_start": 2008, "p_target_die": 0.9},
    "many rounds": {"capacity": 0.15},
    "MSF algorithm": {"msf_until": 2007, "b_specificity": 0.99, "s1_given_fp": 0.4},
    "another algorithm": {"msf_until": 2005, "b_specificity": 1, "msf_sensitivity": 0.8},
    "no overdispersion": {"disp_act": 0, "disp_pass": 0},
    "half are treated": {"compliance": 0.5},
    "flies out of balance": {"B_V": 0.06},
}


@pytest.mark.parametrize("extreme", EXTREMES)
@pytest.mark.parametrize("name", ["m1", "m4_high"])
def test_extremes(name, extreme):
    assert_matches_reference(fixed_model(name, **EXTREMES[extreme]))


@pytest.mark.parametrize("k_A", [0.001, 300])
def test_few_or_many_animals(k_A):
    assert_matches_reference(fixed_model("m8", k_A=k_A, f_A=0.9, R0=1.5))


def test_drift_and_the_swing_in_reporting():
    model = gh.Model(reference_zones()["m4_high"], drift=True)
    assert_matches_reference(model, model.sample_prior(1, seed=1).iloc[0])


def test_the_reference_imports_none_of_the_compiled_model():
    source = Path(reference.__file__).read_text(encoding="utf-8")
    assert set(re.findall(r"(?:from|import) (ghatlib[\w.]*)", source)) == {
        "ghatlib",
        "ghatlib.errors",
    }


def test_a_changed_assumption_moves_m_eff_and_the_start_with_it():
    class NoBitesInStage2(ReferenceModel):
        def q(self, I1, I2, I_A):
            return super().q(I1, 0 * I2, I_A)

    zone = zone_of(year=[2020], population=[1e5], passive=[1])
    steady = {"eta_post": 0, "b_gamma_pre": 1, "growth": 1}
    model = gh.Model(zone, parameters=gh.Model(zone).prior_medians() | steady)
    usual, changed, p = ReferenceModel(model), NoBitesInStage2(model), ReferenceModel(model).p
    assert changed.m_eff / usual.m_eff == pytest.approx(1 + p.phi_H / (p.gamma_post + p.mu_H))
    infections = changed.simulate().new_infections
    assert infections.iloc[-1] == pytest.approx(infections.iloc[0], rel=2e-3)


def test_the_reference_refuses_what_it_lacks():
    zone = zone_of(year=[2019, 2020], population=1e5, passive=[1, 0])
    model = gh.Model(zone, {"interruptions": {"passive": 2020}})
    with pytest.raises(gh.InputError, match="no interruptions"):
        ReferenceModel(model, model.prior_medians())


def test_partial_data():
    nan = float("nan")
    zone = zone_of(
        year=[2003, 2004, 2007, 2008],
        population=[20000, nan, nan, 30000],
        screened=[5000, nan, 9000, 100],
        active=[30, nan, nan, nan],
        passive_2=[nan, 0, 12, nan],
        cases=[nan, nan, nan, 25],
    )
    model = gh.Model(zone)
    assert_matches_reference(model, model.prior_medians())


@pytest.mark.parametrize("variant", range(1, 9))
@pytest.mark.parametrize("preset", ["drc", "mandoul", "rock2015"])
def test_the_whole_prior_is_finite_and_converged(preset, variant):
    model = gh.Model(reference_zones()["m4_two_rounds"], {"preset": preset}, variant=variant)
    batch, screened = model.prepare(dict(model.sample_prior(1000)))
    outputs, state = model.run(batch, screened)
    finer, _ = model.run(batch.with_inputs({"refinement": 4}), screened)
    assert outputs.min() >= 0
    assert state.min() >= 0
    np.testing.assert_allclose(outputs[:8], finer[:8], rtol=1e-3, atol=NEGLIGIBLE_PEOPLE)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 8), st.integers(0, 10**6), st.integers(1, 40))
def test_a_result_does_not_depend_on_its_neighbours(variant, seed, count):
    model = gh.Model(reference_zones()["m4_high"], {"preset": "mandoul"}, variant=variant)
    draws = model.sample_prior(count, seed=seed)
    together = model.log_likelihood(draws)
    assert together[-1] == model.log_likelihood(draws.iloc[-1])[0]
    np.testing.assert_array_equal(together[::-1], model.log_likelihood(draws.iloc[::-1]))


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 8), st.integers(0, 10**6))
def test_the_start_is_an_equilibrium_of_the_old_rates(variant, seed):
    zone = zone_of(year=[2030], population=[1000], passive=[1])
    old_rates = {"eta_post": 0, "b_gamma_pre": 1, "growth": 1}
    model = gh.Model(zone, variant=variant, parameters=old_rates)
    path = model.trajectory([1998, 2030], model.sample_prior(1, seed=seed).iloc[0])
    np.testing.assert_allclose(path.iloc[0], path.iloc[1], rtol=2e-3)


def test_nobody_is_infected_below_the_threshold():
    run = fixed_model(R0=0.9).simulate()
    assert (run.new_infections == 0).all()
    assert run.log_likelihood == -np.inf


def test_a_rate_too_fast_to_solve_is_refused():
    with pytest.raises(gh.InputError, match="faster than 20 a day"):
        fixed_model(gamma_amp=1e9).simulate()


@pytest.mark.parametrize("stop", [2003, 9999])
@pytest.mark.parametrize("strength", [0.03, 0.052, 0.075, 0.15, 0.42])
def test_decades_of_targets_are_converged(strength, stop):
    model = gh.Model(reference_zones()["m4_high"], variant=8)
    batch, _ = model.prepare(dict(model.sample_prior(100)))
    targets = {"vc_start": 1998, "vc_stop": stop, "p_target_die": strength}
    batch = batch.with_inputs(targets | {"vc_per_year": np.resize([1, 2, 4], 100)})
    years = (np.full(35, 3e5), np.full(35, 1e5))
    outputs, finer = (advance(batch.with_inputs({"refinement": k}), *years)[0] for k in (1, 4))
    np.testing.assert_allclose(outputs[:8], finer[:8], rtol=1e-3, atol=NEGLIGIBLE_PEOPLE)


def test_a_result_does_not_depend_on_neighbours_of_another_kind():
    skin = {"theta_skin": 0.001, "omega_skin": 0.002, "omega_blood": 0.0, "x_skin": 0.5}
    mixed = {
        "R0": [1.05, 1.6, 1.1, 1.3, 1.02],
        "p_blood": [1, 0.7, 1, 0.7, 1],
        "vc_start": [9999, 9999, 2004.3, 2009, 2015.9],
        "disp_pass": [1e-5, 1e-5, 3e-5, 1e-5, 1e-4],
    }
    model = fixed_model("m8")
    batch, screened = model.prepare(skin | mixed)
    batch = batch.with_inputs({"p_target_die": 0.1})
    together = (*model.run(batch, screened), model.terms(batch, screened))
    for k in range(len(batch)):
        alone = batch.take(np.array([k]))
        outputs, state = model.run(alone, screened)
        np.testing.assert_array_equal(outputs[:, 0], together[0][:, k])
        np.testing.assert_array_equal(state[0], together[1][k])
        np.testing.assert_array_equal(model.terms(alone, screened)[:, 0], together[2][:, k])


@pytest.mark.parametrize(("variant", "preset"), [(4, "drc"), (7, "drc"), (4, "mandoul")])
def test_the_samplers_single_precision_leaves_the_likelihood_as_it_is(variant, preset):
    model = gh.Model(reference_zones()["m4_high"], {"preset": preset}, variant=variant)
    fit = gh.fit(model)
    batch, screened = model.prepare(dict(fit.draws(500)))
    double, single = (
        model.terms(replace(batch, single=k), screened).sum(axis=0) for k in (False, True)
    )
    assert 0 < np.abs(single - double).max() < 0.01

import numpy as np
import pytest
from scipy import stats

from examples import fixed_model
from ghatlib.errors import InputError
from ghatlib.model.layout import FLIES, HOSTS, OUTPUTS
from ghatlib.model.solver import advance
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE, STOPPED, Cessation
from ghatlib.stochastic.realisations import METHODS, Particles, run_stochastic
from reference_tau_leap import tau_leap

TARGETS = {"future_vc_start": 1999.3, "future_p_target_die": 0.04}
PLANS = {
    "targets": {**TARGETS, "future_vc_stop": 2001.6, "future_vc_per_year": 3},
    "takeover": {**TARGETS, "vc_start": 1998.5, "p_target_die": 0.4, "vc_per_year": 1},
    "reinvasion": {**TARGETS, "future_reinvasion": 0.5, "future_reinvasion_at": 2001.2},
    "reach": {"future_start": 2000, "future_high_risk_reach": 0.7},
    "passive": {"future_start": 2000, "future_eta_factor": 4, "future_gamma_factor": 2},
    "specificity": {
        "future_specificity": 0.99,
        "future_specificity_from": 2001,
        "s1_given_fp": 0.3,
    },
    "msf": {"msf_until": 2000, "b_specificity": 0.99},
    "drifting flies": {"B_V": 0.048},
    "intense": {"R0": 1.6},
}
SCHEDULE = np.array([0.3, 0.0, 0.5, 1.1, 0.2, 0.2])  # the fourth year needs two rounds


def endemic(name, count, **inputs):
    batch = fixed_model(name).prepare({})[0].with_inputs(inputs)
    batch = batch.with_inputs({"R0": np.repeat(batch["R0"], count)})
    return batch, advance(batch, np.empty(0), np.empty(0))[1]


def realise(count, population, coverage, *, name="m4_high", inputs=None, key=1, **options):
    batch, state = endemic(name, count, **(inputs or {}))
    return run_stochastic(batch, state, 1998, population, coverage * population, key, **options)


def largest_error(run, name, population, inputs):
    """How far the mean strays from the ODE, in standard errors."""
    batch, _ = endemic(name, 1, **inputs, refinement=8)
    expected, _ = advance(batch, np.full(len(SCHEDULE), population), SCHEDULE * population)
    assert run["flies"].mean(axis=0) == pytest.approx(expected[FLIES, 0], rel=2e-3)
    return max(
        np.max(abs(run[output].mean(axis=0) - ode) / np.maximum(stats.sem(run[output]), 0.05))
        for output, ode in zip(OUTPUTS[:FLIES], expected[:, 0], strict=False)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "plan"),
    [(name, None) for name in ("m1", "m2", "m3", "m4_high", "m5", "m6", "m7", "m8")]
    + [("m4_high", plan) for plan in PLANS],
)
def test_in_a_large_population_the_mean_follows_the_ode(name, plan, method):
    inputs, population = PLANS.get(plan, {}), 2e4 if plan == "intense" else 3e5
    run = realise(300, population, SCHEDULE, name=name, inputs=inputs, method=method)
    assert largest_error(run, name, population, inputs) < 4.5


def test_that_comparison_notices_a_small_change_in_the_model():
    run = realise(100, 3e5, SCHEDULE, inputs={"sensitivity": 0.88})
    assert largest_error(run, "m4_high", 3e5, {}) > 4.5


@pytest.mark.parametrize("name", ["m4_high", "m8"])
def test_the_bias_of_monthly_leaps_is_a_fraction_of_a_per_cent(name):
    coverage, population = np.full(20, 0.3), 1e9
    run = realise(20, population, coverage, name=name)
    batch, _ = endemic(name, 1, refinement=8)
    expected, _ = advance(batch, np.full(20, population), coverage * population)
    for row, output in enumerate(OUTPUTS[:FLIES]):
        assert run[output].mean(axis=0) == pytest.approx(expected[row, 0], rel=3e-3)


def test_both_methods_have_the_distribution_of_the_readable_tau_leap():
    batch, _ = endemic("m4_high", 1)
    infections, last = tau_leap(batch, 150, 0.5, 8, 2000, np.random.default_rng(1))
    assert 0.2 < np.isfinite(last).mean() < 0.8
    for method in METHODS:
        run = realise(4000, 150, np.full(8, 0.5), method=method)
        ended = np.where(run["remaining"], np.inf, run["last_infection"])
        # Rounds make ties on 1 January, so times are compared in the middle of each year.
        assert stats.ks_2samp(np.floor(last + 0.5), np.floor(ended + 0.5)).pvalue > 0.01
        assert stats.ks_2samp(infections, run["new_infections"].sum(axis=1)).pvalue > 0.01


@pytest.mark.parametrize(("name", "inputs"), [("m4_high", {}), ("m7", PLANS["targets"])])
def test_monthly_and_daily_leaps_give_the_same_last_times(name, inputs):
    monthly, daily = (
        realise(count, 300, np.full(30, 0.5), name=name, inputs=inputs, method=method, key=count)
        for method, count in zip(METHODS, (10_000, 1500), strict=True)
    )
    for event in ("last_transmission", "last_case", "last_infection"):
        assert stats.ks_2samp(monthly[event], daily[event]).pvalue > 0.005


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_whole_and_nobody_is_taken_twice(method):
    run = realise(200, 12, SCHEDULE, inputs={"R0": 3, "sigma_H": 2.0}, method=method)
    for name in OUTPUTS[:FLIES]:
        assert (run[name] >= 0).all() and (run[name] % 1 == 0).all()
    assert 6 < run["infected"].max() <= 12


def test_the_last_times_fall_in_the_years_that_show_them():
    run = realise(500, 2000, np.full(80, 0.5))
    assert not run["remaining"].any()
    true_cases = sum(run[name] for name in OUTPUTS[:4]) - run["false_positives"]
    for event, yearly in (("last_transmission", run["new_infections"]), ("last_case", true_cases)):
        assert (np.floor(run[event]) == 1998 + ((yearly > 0) * np.arange(80)).max(axis=1)).all()
        assert (run[event] <= run["last_infection"]).all()
    assert not (run["infected"] * (1998 + np.arange(80) > run["last_infection"][:, None])).any()


def test_a_realisation_depends_on_the_key_and_its_index_alone():
    whole, part = realise(30, 5000, SCHEDULE), realise(7, 5000, SCHEDULE, first_index=20)
    for name in whole:
        np.testing.assert_array_equal(whole[name][20:27], part[name])
    assert (whole["infected"] != realise(30, 5000, SCHEDULE, key=2)["infected"]).any()


def test_each_set_has_its_own_screening():
    run = realise(2, 50_000, np.array([[0.0, 0.4], [0.4, 0.0]]))
    assert ((run["active_1"] > 0) == [[False, True], [True, False]]).all()


@pytest.mark.parametrize(
    "plan",
    [
        {},
        {"future_vc_start": 2020.5, "future_p_target_die": 0.04},
        {"future_specificity": 0.99, "future_specificity_from": 2020},
        {"future_rapid_from": 2020, "future_rapid_specificity": 0.9},
        {"future_imports": 0.1},
    ],
)
def test_skipping_uneventful_years_changes_nothing(plan):
    """A run of one year never skips it."""
    batch, state = endemic("m4_high", 50, perfect_spec_from=2005, **plan)
    people = 300 * 1.03 ** np.arange(30)
    together, apart = Particles.of(batch, state), Particles.of(batch, state)
    whole = run_stochastic(batch, together, 1998, people, 0.6 * people, 1)
    years = [
        run_stochastic(batch, apart, 1998 + k, each, [0.6 * each], 1)
        for k, each in enumerate(people)
    ]
    assert (whole["infected"][:, 15] == 0).mean() > 0.5
    for name in (*OUTPUTS[: FLIES + 1], "doses"):
        np.testing.assert_allclose(whole[name], np.hstack([year[name] for year in years]))
    np.testing.assert_array_equal(together.hosts, apart.hosts)


def test_false_positives_and_flies_go_on_after_infection_is_gone():
    inputs = {"R0": 0.9, **PLANS["targets"]}
    run = realise(100, 3e5, SCHEDULE, inputs=inputs)
    assert not run["remaining"].any() and run["false_positives"].any()
    assert largest_error(run, "m4_high", 3e5, inputs) < 4.5


def test_infection_in_animals_or_flies_alone_remains_and_animals_can_lose_it():
    batch, state = endemic("m7", 50, sensitivity=1.0)
    state[:, HOSTS:-4] = 0  # the animals have the last four rows
    flies_only = state.copy()
    flies_only[:, HOSTS:] = 0
    for start in (state, flies_only):
        assert run_stochastic(batch, start, 1998, 1e5, np.zeros(1), 1)["remaining"].all()
    culled = batch.with_inputs({**TARGETS, "future_p_target_die": 0.3})
    assert not run_stochastic(culled, state, 1998, 1e4, np.zeros(60), 1)["remaining"].any()


def test_cessation_follows_the_reported_cases():
    inputs = {"future_start": 1998, "specificity": 0.9998}
    run = realise(300, 1500, np.full(30, 0.4), inputs=inputs, cessation=Cessation(2, 0))
    cases = sum(run[name] for name in OUTPUTS[:4])
    for reported, modes in zip(cases, run["mode"], strict=True):
        quiet = np.flatnonzero(reported[1:] + reported[:-1] == 0)
        stop = quiet[0] + 2 if len(quiet) else 30
        assert (modes[:stop] == ROUTINE).all()
        assert (modes[stop:] == np.where(reported[stop - 1 : -1] > 0, REACTIVE, STOPPED)).all()
    assert set(run["mode"].ravel()) == {ROUTINE, STOPPED, REACTIVE}
    assert (run["screened"] == np.where(run["mode"] == STOPPED, 0, 600)).all()
    assert not run["active_1"][run["mode"] == STOPPED].any()


@pytest.mark.parametrize(("quiet", "start", "stop"), [(0, 1998, 3), (3, 1998, 0), (3, 2002, 4)])
def test_cessation_counts_quiet_years_in_the_data_and_removes_targets(quiet, start, stop):
    inputs = {"R0": 0.9, "specificity": 1.0, "vc_start": 1998, "p_target_die": 0.03}
    coverage, cessation = np.full(8, 0.4), Cessation(3, quiet)
    run = realise(2, 1000, coverage, inputs={**inputs, "future_start": start}, cessation=cessation)
    assert (run["mode"] == np.where(np.arange(8) < stop, ROUTINE, STOPPED)).all()
    removed = realise(2, 1000, coverage, inputs={**inputs, "vc_stop": 1998 + stop})
    assert run["flies"] == pytest.approx(removed["flies"])


def test_bad_arguments_are_refused():
    batch, state = endemic("m1", 3)
    with pytest.raises(InputError, match="Did you mean 'daily'"):
        run_stochastic(batch, state, 1998, 100, np.zeros(3), 1, method="dayly")
    with pytest.raises(ValueError, match="3 sets"):
        run_stochastic(batch, state, 1998, 100, np.zeros((2, 3)), 1)
    with pytest.raises(ValueError, match="finite"):
        run_stochastic(batch, state * np.nan, 1998, 100, np.zeros(3), 1)

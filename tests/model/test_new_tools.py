"""Today's strategies in both engines, against slow references and against known answers."""

import numpy as np
import pytest
from scipy import stats

import ghatlib as gh
from examples import fixed_model, zone_of
from ghatlib.model.layout import OUTPUTS
from ghatlib.model.solver import advance
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.stochastic.realisations import run_stochastic
from reference_with_tools import TOTALS, ReferenceWithTools

SKIN = {"p_blood": 0.7, "theta_skin": 1e-3, "omega_skin": 2e-3, "omega_blood": 5e-4, "x_skin": 0.5}
COVERAGE = np.array([0.3, 0.05, 0.5, 0.0, 0.4])
TREAT = {"screen_and_treat": True, "lab_sensitivity": 0.8}
RAPID = {"rapid": (0.92, 0.971), "lab": 0.8}
TARGETS = {"vc_start": 1998.5, "vc_per_year": 1, "p_target_die": 0.1}

# The parameters, the zone's interruptions, a strategy from 1999, and the same for the reference.
CASES = {
    "door to door": ({}, {}, {"screening_mode": "door_to_door"}, {"mode": "door_to_door"}),
    "high risk first": ({}, {}, {"screening_mode": "high_risk_first"}, {"mode": "high_risk_first"}),
    "screen and treat": ({}, {}, TREAT, RAPID),
    "skin": (SKIN, {}, {}, {}),
    "closures": (
        {"b_gamma_pre": 0.85},
        {"passive": 1998},
        {"interruptions": {"passive": 2001, "passive_partial": 2000}},
        {"closed": (1998, 2001), "half_closed": (2000,)},
    ),
    "two periods of targets": (
        TARGETS,
        {},
        {"interruptions": {"targets": 2000}},
        {"deployments": (1998.5, 1999.5, 2001, 2002), "no_targets": (2000,)},
    ),
    "all at once": (
        SKIN | TARGETS,
        {"targets": 1999, "passive_partial": 1999},
        TREAT | {"screening_mode": "high_risk_first"},
        RAPID
        | {"mode": "high_risk_first", "half_closed": (1999,)}
        | {"deployments": (1998.5, 2000, 2001, 2002), "no_targets": (1999,)},
    ),
}


def engines(case, name, sets=1):
    parameters, interruptions, strategy, same = CASES[case]
    reference = fixed_model(name)
    zone = zone_of(year=[1998], population=[1000], passive=[0])
    values = reference.values | parameters
    model = gh.Model(
        zone, {"interruptions": interruptions}, variant=reference.variant, parameters=values
    )
    batch = model.prepare({"R0": np.full(sets, values["R0"])})[0]
    batch = ZoneStrategy.of(case, gh.Strategy(**strategy), model).apply(batch)
    return batch, ReferenceWithTools(model.variant, model.fixed | same | {"start": 1999})


def realise(batch, size, **options):
    state = advance(batch, np.empty(0), np.empty(0))[1]
    return run_stochastic(batch, state, 1998, size, COVERAGE * size, 1, **options)


@pytest.mark.parametrize(
    ("case", "name"),
    [(case, "m5") for case in CASES]
    + [("all at once", name) for name in ("m1", "m3", "m4_high")]
    + [("door to door", "m3")],
)
def test_both_engines_follow_the_references_equations(case, name):
    batch, reference = engines(case, name, sets=60)
    size = 2e6
    expected = reference.solve(COVERAGE) * size
    outputs, _ = advance(batch, np.full(len(COVERAGE), size), COVERAGE * size)
    found = outputs[[OUTPUTS.index(total) for total in TOTALS], 0].T
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-3)

    run = realise(batch, size)
    for total, wanted in zip(TOTALS, expected.T, strict=True):
        allowed = 4.5 * stats.sem(run[total]) + 0.005 * wanted
        assert (abs(run[total].mean(axis=0) - wanted) <= allowed + 1e-9).all(), total


def test_realisations_vary_as_the_references_do():
    batch, reference = engines("all at once", "m5", sets=2000)
    slow = reference.leap(COVERAGE, 3000, 300, np.random.default_rng(1))
    for method in ("monthly", "daily"):
        run = realise(batch, 3000, method=method)
        for total, wanted in zip(TOTALS, slow, strict=True):
            assert stats.ks_2samp(run[total].sum(axis=1), wanted).pvalue > 0.001, total
    wrong = realise(batch.with_inputs({"future_lab_sensitivity": 1.0}), 3000)["active_2"].sum(
        axis=1
    )
    assert stats.ks_2samp(wrong, slow[TOTALS.index("active_2")]).pvalue < 0.001


@pytest.mark.parametrize(
    ("changes", "days"), [({}, 475.988), ({"p_blood": 1, "omega_blood": 0}, 671.650)]
)
def test_the_infectious_days_of_a_human_infection(changes, days):
    model = fixed_model(**SKIN | changes, gamma_post=0.006, b_gamma_pre=1)
    assert model.infectious_days() == pytest.approx(days, abs=5e-4)
    assert ReferenceWithTools(4, model.fixed).infectious_days == pytest.approx(days, abs=5e-4)


def test_with_skin_and_animals_the_start_is_steady():
    model = fixed_model("m8", **SKIN, eta_post=0, b_gamma_pre=1, gamma_amp=0)
    unscreened = zone_of(year=[2030], population=[1000], passive=[1])
    path = gh.Model(unscreened, variant=8, parameters=model.values).trajectory([1998, 2030])
    np.testing.assert_allclose(path.iloc[0], path.iloc[1], rtol=2e-3)
    assert (path["Is"] > 0).all()
    assert path[["S", "E", "Is", "I1", "I2", "R"]].sum(axis=1).tolist() == pytest.approx([1, 1])


def test_a_set_without_skin_is_untouched_by_neighbours_with_it():
    mixed = fixed_model(**SKIN).log_likelihood({"p_blood": [1, 0.7], "omega_blood": [0, 5e-4]})
    assert mixed[0] == fixed_model().log_likelihood()[0] != mixed[1]


def test_skin_infection_needs_its_values_and_is_called_a_reconstruction():
    with pytest.raises(gh.InputError, match="lacks theta_skin, omega_skin, x_skin"):
        fixed_model(p_blood=0.7)
    assert any("reconstruction" in caution for caution in fixed_model(**SKIN).cautions)
    assert not set(SKIN) & set(fixed_model().values)  # or every stored fit's key would change

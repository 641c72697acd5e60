"""Any declared natural history: known answers, invariants of random ones, and clear refusals."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

import ghatlib as gh
from examples import fixed_model, zone_of
from ghatlib import figures, limits
from ghatlib.model.layout import HOSTS, OUTPUTS
from ghatlib.model.solver import advance
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.reference import COUNTS, ReferenceModel
from ghatlib.stochastic.realisations import Particles, run_stochastic
from ghatlib.stochastic.records import HELD, SIZE, SUSCEPTIBLE

SKIN = {"p_blood": 0.7, "theta_skin": 1e-3, "omega_skin": 2e-3, "omega_blood": 5e-4, "x_skin": 0.5}
CARRIERS = {
    "compartments": {"carrier": {"infectious": "x"}},
    "flows": {
        "E -> I1": "(1 - p) * sigma_H",
        "E -> carrier": "p * sigma_H",
        "carrier -> S": "1 / days",
    },
}
VALUES = {"p": 0.25, "x": 0.5, "days": 1000}
COVERAGE = np.array([0.3, 0.0, 0.5, 0.2])


def declared(natural_history, name="m4_high", zone=None, **parameters):
    usual = fixed_model(name)
    given = {"natural_history": natural_history, "parameters": usual.values | parameters}
    return gh.Model(zone or usual.zone, given, variant=usual.variant)


def assert_same_counts(one, other, rtol=1e-9):
    first, second = one.simulate(), other.simulate()
    for name in (*COUNTS, "infected", "m_eff", "days_infected", "log_likelihood"):
        np.testing.assert_allclose(first[name], second[name], rtol=rtol, err_msg=name)


HALVES = {
    1: {"E -> I1": "sigma_H / 2", "E -> half": "sigma_H / 2", "half -> I2": "phi_H"},
    2: {"I1 -> I2": "0.3 * phi_H", "I1 -> half": "0.7 * phi_H"},
}


@pytest.mark.parametrize("name", ["m4_vector_control", "m8"])
@pytest.mark.parametrize("stage", HALVES)
def test_a_stage_in_two_halves_that_keep_its_exits_gives_the_published_counts(stage, name):
    split = {"compartments": {"half": {"stage": stage, "infectious": 1}}, "flows": HALVES[stage]}
    assert_same_counts(declared(split, name), fixed_model(name))


def test_two_halves_in_a_row_keep_the_mean_time_but_not_the_counts():
    flows = {"I1 -> I2": 0, "I1 -> late": "2 * phi_H", "late -> I2": "2 * phi_H"}
    erlang = declared({"compartments": {"late": {"stage": 1, "infectious": 1}}, "flows": flows})
    usual = fixed_model()
    immortal = {"mu_H": 0}
    assert erlang.infectious_days(immortal) == pytest.approx(usual.infectious_days(immortal))
    assert abs(erlang.log_likelihood() - usual.log_likelihood()) > 0.1


@pytest.mark.parametrize("names", [list(SKIN), ["p", "theta", "cure", "lambda", "x"]])
def test_skin_declared_by_a_user_is_the_released_skin(names):
    p, theta, cure, in_blood, x = names
    flows = {"E -> I1": f"{p} * sigma_H", "E -> skin": f"(1 - {p}) * sigma_H"}
    flows |= {"skin -> I1": theta, "skin -> S": cure, "I1 -> S": in_blood}
    skin = {"compartments": {"skin": {"infectious": x, "rapid": True}}, "flows": flows}
    own = declared(skin, **dict(zip(names, SKIN.values(), strict=True)))
    assert_same_counts(own, fixed_model(**SKIN))
    treat = {"treat": {"screen_and_treat": True}}
    doses = [gh.project(each, treat, draws=1).data.doses for each in (own, fixed_model(**SKIN))]
    np.testing.assert_allclose(*doses, rtol=1e-6)


def test_values_for_skin_infection_can_still_be_given_to_a_run():
    assert fixed_model().log_likelihood(SKIN) == fixed_model(**SKIN).log_likelihood()


def test_a_stage_that_infects_no_flies_matches_the_reference_changed_by_hand():
    class IllStayHome(ReferenceModel):
        def q(self, I1, I2, I_A):
            return super().q(I1, 0 * I2, I_A)

    ours = declared({"compartments": {"I2": {"infectious": 0}}}).simulate()[COUNTS].to_dataframe()
    np.testing.assert_allclose(ours, IllStayHome(fixed_model()).simulate()[COUNTS], 1e-3, 1e-6)


@st.composite
def natural_histories(draw):
    """Up to three more compartments of any kind, with flows anywhere, loops and relapses too."""
    rates = st.sampled_from([3e-4, 1e-3, 4e-3, 0.02, 0.15])
    kinds = [{"stage": 1}, {"stage": 2}, {"rapid": True}, {}]
    names, compartments, flows = ["E", "I1", "I2", "R"], {}, {}
    for name in ("A", "B", "C")[: draw(st.integers(1, 3))]:
        infected = {"infectious": draw(st.sampled_from([0, 0.4, 1.5]))} | draw(
            st.sampled_from(kinds)
        )
        compartments[name] = infected if draw(st.integers(0, 4)) else {"infected": False}
        flows[f"{draw(st.sampled_from(names))} -> {name}"] = draw(rates)
        flows[f"{name} -> {draw(st.sampled_from(['S', *names]))}"] = draw(rates)
        names.append(name)
    if draw(st.booleans()):
        flows[draw(st.sampled_from(["R -> I1", "I1 -> S", "I2 -> I1"]))] = draw(rates)
    return {"compartments": compartments, "flows": flows}


variants = st.sampled_from(["m1", "m4_high", "m7"])
some = settings(max_examples=12, deadline=None, derandomize=True)
AS_BEFORE_1998 = {"eta_post": 0, "b_gamma_pre": 1, "gamma_amp": 0}
UNSCREENED = zone_of(year=[2030], population=[1000], passive=[1])


@some
@given(natural_histories(), variants)
def test_the_start_is_an_equilibrium_and_r0_is_its_threshold(natural_history, name):
    model = declared(natural_history, name, UNSCREENED, **AS_BEFORE_1998, R0=1.1)
    path = model.trajectory([1998, 2030])
    np.testing.assert_allclose(path.iloc[0], path.iloc[1], rtol=3e-3)
    assert (path >= 0).all(axis=None) and path.E.min() > 0

    # From a trace of infection, it grows just above an R0 of 1 and dies away just below.
    batch = model.prepare({"R0": [1.02, 0.98]})[0]
    state = advance(batch, np.empty(0), np.empty(0))[1]
    state[:, 3:7], state[:, HOSTS:] = 1e-12, 0
    new = advance(batch, np.ones(150), np.zeros(150), state=state)[0][
        OUTPUTS.index("new_infections")
    ]
    assert new[0, -1] > new[0, -2] and new[1, -1] < new[1, -2]


@some
@given(natural_histories())
def test_the_solver_follows_the_declared_equations(natural_history):
    model = declared(natural_history, "m1", UNSCREENED, eta_post=2e-3, eta_amp=0, gamma_amp=0)
    p, course = model.fixed, model.natural_history
    names = ["S", *course.compartments]
    rates = {"eta": p["eta_post"], "gamma": p["gamma_post"], **p}
    times = np.linspace(1998, 2001, 200)
    path, m_eff = model.trajectory(times), model.simulate().m_eff.item()

    def slopes(day, y):
        bites = p["alpha"] * m_eff * p["f_H"] * np.interp(1998 + day / 365, times, path.I_V)
        flows = [(a, b, rates[k] if k in rates else float(k)) for a, b, k in course.all_flows]
        change = np.zeros(len(y))
        for source, target, rate in [
            *flows,
            ("S", "E", bites),
            *((k, "S", p["mu_H"]) for k in names),
        ]:
            change[names.index(source)] -= rate * y[names.index(source)]
            change[names.index(target)] += rate * y[names.index(source)]
        return change

    end = solve_ivp(slopes, (0, 3 * 365), path[names].iloc[0], "LSODA", rtol=1e-8, atol=1e-14).y
    np.testing.assert_allclose(path[names].iloc[-1], end[:, -1], rtol=2e-3)


@some
@given(natural_histories(), variants, st.sampled_from(["monthly", "daily"]))
def test_large_stochastic_runs_follow_the_solver_and_conserve_people(natural_history, name, method):
    model = declared(
        natural_history, name, zone_of(year=[1998], population=[9], passive=[0]), R0=1.1
    )
    batch = model.prepare({"R0": np.full(40, 1.1)})[0]
    batch = ZoneStrategy.of("", gh.Strategy(screen_and_treat=True, start=2000), model).apply(batch)
    people = np.full(len(COVERAGE), 1e6)
    expected = dict(zip(OUTPUTS, advance(batch, people, COVERAGE * people)[0][:, 0], strict=True))
    particles = Particles.of(batch, advance(batch, np.empty(0), np.empty(0))[1])
    run = run_stochastic(batch, particles, 1998, people, COVERAGE * people, 1, method=method)
    for output in (*COUNTS, "infected", "doses", "stage_1_years", "stage_2_years"):
        allowed = 4.5 * stats.sem(run[output]) + 0.02 * expected[output] + 0.2
        assert (abs(run[output].mean(axis=0) - expected[output]) <= allowed).all(), output
    hosts = particles.hosts
    assert (hosts[..., SUSCEPTIBLE:] >= 0).all() and not (hosts[..., SUSCEPTIBLE:] % 1).any()
    np.testing.assert_array_equal(hosts[..., SUSCEPTIBLE:].sum(axis=2), hosts[..., SIZE])
    assert (hosts[:, : len(batch.variant.groups), SIZE].sum(axis=1) == 1e6).all()

    alone = Particles.of(batch, particles.state).take(np.arange(1))
    first = run_stochastic(
        batch.take([0]), alone, 1998, people, COVERAGE * people, 1, method=method
    )
    np.testing.assert_array_equal(first["infected"][0], run["infected"][0])


def test_infection_is_not_gone_while_someone_can_relapse():
    def left(flows):
        model = declared({"flows": {"R -> S": 1e-4, **flows}}, "m1")
        batch = model.prepare({"R0": np.full(50, 0.5)})[0]
        particles = Particles.of(batch, advance(batch, np.empty(0), np.empty(0))[1])
        particles.state[:, HOSTS + 3] = 0.01
        run = run_stochastic(batch, particles, 1998, 1e4, np.zeros(2), 1)
        assert particles.hosts[..., HELD + 3].min() > 50
        return run["remaining"].mean(), particles.uninfected(batch).mean()

    assert left({}) == (0, 1) and left({"R -> I1": 1e-9}) == (1, 0)


def test_a_new_parameter_is_fitted_back_from_counts_that_it_made():
    zone = declared(CARRIERS, **VALUES).generate(seed=1)
    priors = {
        "p": gh.Prior("uniform", lower=0, upper=1),
        "R0": gh.Prior("uniform", lower=1, upper=2),
    }
    found = gh.fit(declared(CARRIERS, zone=zone, **VALUES | priors)).summary().loc["p"]
    assert found.q025 < VALUES["p"] < found.q975 < found.q025 + 0.4


def flow(arrow, rate):
    return CARRIERS | {"flows": CARRIERS["flows"] | {arrow: rate}}


def compartment(name, **keys):
    return CARRIERS | {"compartments": CARRIERS["compartments"] | {name: keys}}


MANY = [f"c{k}" for k in range(limits.MAX_COMPARTMENTS - 3)]


@pytest.mark.parametrize(
    ("natural_history", "values", "complaint"),
    [
        (flow("carrier -> I1", "sigma_h"), {}, '"carrier -> I1": sigma_h is unknown.*sigma_H'),
        (flow("carrier -> S", "1 / day"), {}, "does not use it. Did you mean 'day'"),
        (flow("carier -> S", 1), {}, "no compartment carier. Did you mean 'carrier'"),
        (flow("carrier to S", 1), {}, "not a flow"),
        (flow("carrier -> S", -0.1), {}, "negative"),
        (CARRIERS, {"p": 1.5}, r'"E -> I1": \(1 - p\) \* sigma_H is negative'),
        (CARRIERS, {"x": -1}, "for x, -1 is negative"),
        (CARRIERS, {"p": gh.Prior("gamma", shape=2, scale=0.1)}, "negative under the prior of p"),
        (CARRIERS, {"days": 0}, "is inf, which is too high"),
        (flow("carrier -> S", "days"), {}, "is 1000, which is too high. A rate is per day"),
        (flow("carrier -> S", "1 / 0"), {}, "infinite"),
        (flow("carrier -> S", "__import__('os').getcwd()"), {}, "cannot be read"),
        (flow("carrier -> S", "exp(days)"), {}, "cannot be read"),
        (flow("carrier -> S", "days.real"), {}, "cannot be read"),
        (flow("carrier -> S", "9 ** 9 ** 9"), {}, "cannot be read"),
        (flow("carrier -> S", True), {}, "cannot be read"),
        (flow("carrier -> S", "1" + " + 1" * 99), {}, "Shorten it"),
        (flow("carrier -> S", "alpha / days"), {}, "alpha means something else"),
        (flow("carrier -> S", "drift / days"), {"drift": 1}, "drift means something else"),
        (flow("S -> carrier", 1e-5), {}, "only infection leaves S"),
        (flow("I1 -> R", 1e-5), {}, "is passive detection"),
        (flow("carrier -> carrier", 1e-5), {}, "leads nowhere"),
        (flow("carrier -> S", "0"), {}, "nothing leaves carrier"),
        (compartment("spare"), {}, "nothing enters spare"),
        (compartment("I1", infectious=2), {}, "published compartment"),
        (compartment("odd", stage=3), {}, "compartments.odd.stage"),
        (compartment("odd", stag=1), {}, "Did you mean 'stage'"),
        (compartment("odd", stage=1, rapid=True), {}, "Drop it, or drop stage"),
        (compartment("odd", infected=False, infectious=1), {}, "only the infected"),
        ({"compartments": {k: {} for k in MANY}}, {}, "13 compartments beside S.*limit is 12"),
        (CARRIERS, {"spare": 1}, "spare is not a published parameter"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_place(natural_history, values, complaint):
    with pytest.raises(gh.InputError, match=complaint):
        declared(natural_history, **VALUES | values)


def test_a_value_given_to_a_run_is_checked_too():
    with pytest.raises(gh.InputError, match="is negative"):
        declared(CARRIERS, **VALUES).simulate({"p": [0.2, 1.2]})


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.text("px1.e+-*/() _,[]'×−", max_size=12))
def test_any_text_is_a_rate_or_a_clear_error(text):
    try:
        model = declared(flow("carrier -> I1", text), **VALUES)
    except gh.InputError as error:
        assert "natural_history" in str(error)
    else:
        assert model.infectious_days() > 0


def test_the_largest_natural_history_runs_under_the_largest_variant():
    names = ["E", *MANY[:-1], "I1"]
    flows = {f"{a} -> {b}": 0.7 for a, b in pairwise(names)} | {"E -> I1": 0}
    chain = declared({"compartments": {k: {} for k in MANY[:-1]}, "flows": flows}, "m8")
    batch, screened = chain.prepare({})
    coarse, fine = (chain.run(batch.with_inputs({"refinement": k}), screened)[0] for k in (1, 4))
    np.testing.assert_allclose(coarse, fine, rtol=1e-3)
    assert gh.project(chain, "mean_as", draws=3, stochastic=True).data.cases.sum() > 0


def test_settings_keep_a_natural_history_and_its_parameters_in_every_layer():
    own = {"parameters": {"p": {"dist": "beta", "a": 2.0, "b": 4.0, "lower": 0.0, "upper": 1.0}}}
    read = gh.Settings(natural_history=CARRIERS, parameters=VALUES, zones={"m1": own})
    again = gh.read_settings(read.to_dict())
    assert again.to_dict() == read.to_dict() and again.to_dict()["zones"]["m1"] == own
    assert "p" in gh.Model(fixed_model("m1").zone, again).priors
    assert gh.Model(fixed_model().zone, again).fixed["p"] == 0.25


def test_the_equations_the_diagram_and_the_table_come_from_the_declaration():
    model = declared(flow("carrier -> I1", "2 * x_slow + 1e-4"), **VALUES, x_slow=1e-4)
    equations = figures.equations_of(model)
    assert r"(2 \, x_{\mathrm{slow}} + 1e-4) \, \mathrm{carrier}" in equations
    assert r"{I_2}' &= \varphi_H \, I_1 - (\gamma + \mu_H) \, I_2" in equations
    axes = figures.plot_natural_history(model)
    axes.figure.draw_without_rendering()
    assert r"$p \, \sigma_H$" in [text.get_text() for text in axes.texts]
    rows = figures.parameter_table(model).splitlines()
    assert any("`phi_H`" in k and "| per day | 0.0019 | Crump 2021, Table 1 |" in k for k in rows)
    assert any("`days`" in row and row.endswith("| 1000 | the settings |") for row in rows)


@pytest.mark.parametrize(("arrow", "name"), [("E -> I1", "p_blood"), ("I1 -> S", "omega_blood")])
def test_a_flow_that_skin_infection_also_sets_is_refused(arrow, name):
    with pytest.raises(gh.InputError, match=f"{name} sets this flow too"):
        declared({"flows": {arrow: 0.01}}, **SKIN)


def test_the_approximate_time_to_extinction_warns_that_it_leaves_out_relapse(caplog):
    gh.extinction(declared({"flows": {"R -> I2": 1e-5}}, R0=1.01), 0.4, realisations=0)
    assert "leaves out those who may relapse" in caplog.text


def test_every_parameter_has_units_and_a_source():
    assert all(each.units and each.source for each in gh.PARAMETERS.values())

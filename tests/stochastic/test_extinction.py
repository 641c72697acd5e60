import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import fixed_model
from ghatlib.bundled import bundled
from ghatlib.model.counts import REPORTS
from ghatlib.stochastic import extinction as module
from ghatlib.stochastic.birth_death import BirthDeath
from ghatlib.stochastic.extinction import extinction
from ghatlib.stochastic.years_without_cases import (
    MOST_YEARS_WITH_NO_CASE,
    count_years_with_no_case,
    silence_table,
)

TABLE_1 = pd.read_csv(bundled("data/published/aliee2020_table1.csv"))


def aliee(name="Mosango", **parameters):
    zone = gh.read_zones(bundled("data/examples/aliee2020.csv"))[name]
    return gh.Model(zone, bundled("data/examples/aliee2020.toml"), parameters=parameters)


@pytest.mark.parametrize("row", list(TABLE_1.itertuples()))
def test_table_1_is_reproduced(row):
    result = extinction(aliee(row.zone), row.coverage, realisations=0)
    assert (result.b, result.d) == pytest.approx((row.b, row.d), abs=0.01)
    if (row.zone, row.coverage) == ("Kwamouth", 0.3):
        assert result.i_ext == pytest.approx(2.30, abs=0.01)  # printed as 2.60
    else:
        assert result.i_ext == pytest.approx(row.i_ext, abs=0.04)
    assert list(result.summary().index) == ["approximation", "exact_law"]


def test_the_ode_crosses_i_ext_at_the_approximate_mean_a_little_after_the_full_model():
    result = extinction(aliee(), 0.4, realisations=2000)
    mean, infected = result.summary()["mean"], result.decline["infected"]
    crossing = np.interp(-np.log(result.i_ext), -np.log(infected), infected.index)
    assert mean["approximation"] == pytest.approx(crossing, abs=0.05)
    assert 0.5 < mean["approximation"] - mean["last_infection"] < 1.5
    assert mean["last_transmission"] < mean["last_case"] < mean["last_infection"]


def test_realisations_do_not_depend_on_their_number_the_batches_or_the_workers(monkeypatch):
    first = extinction(aliee(), 0.5, realisations=450, seed=3)
    monkeypatch.setattr(module, "_CHUNK", 37)
    done = []
    again = extinction(aliee(), 0.5, realisations=450, seed=3, jobs=3, progress=done.append)
    assert first.to_dict() == again.to_dict() and first.times.equals(again.times)
    assert sum(done) == 450
    assert first.times[:50].equals(extinction(aliee(), 0.5, realisations=50, seed=3).times)
    assert not first.times[:50].equals(extinction(aliee(), 0.5, realisations=50, seed=4).times)


def test_false_positives_do_not_delay_the_last_case():
    result = extinction(aliee(specificity=0.99, perfect_spec_from=2199), 0.5, realisations=100)
    assert (result.times["last_case"] <= result.times["last_infection"]).all()
    assert (result.silence["realisations"] == 100).all()


def test_realisations_that_outlast_the_horizon_stay_as_later():
    result = extinction(aliee(eta_amp=0, gamma_amp=0, gamma_post=2e-3, b_gamma_pre=1), 0.02,
                        realisations=200)  # fmt: skip
    later, row = np.isinf(result.times["last_infection"]), result.summary().loc["last_infection"]
    assert 0.03 < later.mean() < 0.9 and row["later"] == later.mean()
    assert np.isnan(row["mean"]) and np.isfinite(row["q025"]) and row["q975"] == np.inf
    shown = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert shown["distributions"]["last_infection"]["q975"] is None
    assert shown["distributions"]["last_infection"]["by_year"][-1] == pytest.approx(
        1 - row["later"]
    )


def test_the_exact_law_stands_in_where_no_f_distribution_fits():
    result = extinction(aliee(), 0.4, realisations=0)
    assert result.to_dict()["approximation"] == "shifted_f"
    result = replace(result, birth_death=BirthDeath(0.0, 0.5, 1, 1998.0))
    shown = result.to_dict()
    assert (shown["approximation"], shown["shifted_f"]) == ("exact_law", None)
    assert shown["distributions"]["approximation"]["q50"] == pytest.approx(1998 + 2 * np.log(2))


@pytest.mark.parametrize("name", ["m1", "m2", "m3", "m5", "m6", "m7", "m8"])
def test_every_variant_dies_out_under_targets(name):
    result = extinction(fixed_model(name, vc_start=2000, p_target_die=0.2), 0.3, realisations=20)
    assert 0 <= result.b < 1e-3 < result.d
    assert (result.summary()["q025"] > 2000).all() and np.isfinite(result.times).all(axis=None)


@pytest.mark.parametrize(
    ("parameters", "coverage", "message"),
    [
        ({"R0": 1.5}, 0.3, "does not decline"),
        ({"R0": 1.5, "vc_start": 2000, "vc_stop": 2020}, 0.3, "does not decline"),
        ({"eta_post": 0, "gamma_amp": 0, "b_gamma_pre": 1}, 0.0, "does not decline"),
        ({"R0": 0.9}, 0.3, "nothing to die out"),
        ({"k1": 0.5}, 0.7, "more people than ever attend"),
        ({}, 40, "0.4 for 40%"),
        ({}, -0.1, "coverage is -0.1"),
        ({}, float("nan"), "coverage is nan"),
        ({}, "0.4", "coverage is '0.4'"),
    ],
)
def test_settings_with_no_time_to_extinction_get_a_message(parameters, coverage, message):
    with pytest.raises(gh.InputError, match=message):
        extinction(aliee(**parameters), coverage)


@pytest.mark.parametrize(
    "option",
    [{"realisations": -1}, {"realisations": 2.5}, {"realisations": 10**12}, {"jobs": 0},
     {"seed": -1}, {"method": "weekly"}, {"parameters": {"R0": [1.01, 1.02]}}],
)  # fmt: skip
def test_a_bad_option_is_named(option):
    with pytest.raises(gh.InputError, match=next(iter(option))):
        extinction(aliee(), 0.4, **option)


@pytest.mark.parametrize("years_with_no_case", [0, 2])
def test_silences_are_counted_as_a_year_by_year_reading_would(years_with_no_case):
    rng, shape = np.random.default_rng(1), (300, 12)
    run = {name: rng.poisson(0.1, shape) for name in (*REPORTS, "new_infections")}
    true_cases = sum(run[name] for name in REPORTS)
    run["false_positives"] = rng.poisson(1, shape)
    run["active_1"] = run["active_1"] + run["false_positives"]
    run["remaining"] = rng.random(300) < 0.3

    expected = np.zeros((MOST_YEARS_WITH_NO_CASE, 3), dtype=int)
    for cases, new, remaining in zip(
        true_cases, run["new_infections"], run["remaining"], strict=True
    ):
        runs = [years_with_no_case]
        for count in cases:
            runs.append(0 if count else runs[-1] + 1)
        for n in range(1, max(runs) + 1):
            over = not new[next(k for k, length in enumerate(runs) if length >= n) :].any()
            expected[n - 1] += (True, over and not remaining, over and remaining)
    np.testing.assert_array_equal(count_years_with_no_case(run, years_with_no_case), expected)

    table = silence_table(expected)
    assert table.loc[3, "p_ended"] == expected[2, 1] / expected[2, 0]
    assert np.isnan(table.loc[MOST_YEARS_WITH_NO_CASE, "p_ended"])

"""Figures printed in the papers that need no case data."""

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from examples import zone_of
from ghatlib.bundled import bundled

ONE_YEAR = {"year": [2000], "population": [10000], "passive": [1]}


def rock_2015_m_eff(variant, **parameters):
    model = gh.Model(zone_of(**ONE_YEAR), {"preset": "rock2015"}, variant=variant)
    return float(model.simulate({"u": 0.3, **parameters}).m_eff)


def test_the_homogeneous_relation():
    without, with_fed = (rock_2015_m_eff(1, R0=1, epsilon=epsilon) for epsilon in (0, 1))
    assert 1 / (0.065 * without) == pytest.approx(0.7668, abs=5e-5)
    assert without / with_fed - 1 == pytest.approx(11.1)


@pytest.mark.parametrize(
    ("variant", "squared", "others", "printed", "tolerance"),
    [
        (1, 1.024, {}, 13.21, 0.005),
        # A posterior mean of m_eff is not m_eff at the posterior means.
        (4, 1.046, {"r": 6.60, "k1": 0.924}, 6.56, 0.09),
        (6, 1.005, {"k_A": 8.46, "f_A": 0.443}, 3.26, 0.015),
        (7, 1.040, {"r": 5.91, "k1": 0.909, "k_A": 4.72, "f_A": 0.042}, 6.70, 0.015),
    ],
)
def test_m_eff_of_table_s2(variant, squared, others, printed, tolerance):
    found = rock_2015_m_eff(variant, R0=squared**0.5, **others)
    assert found == pytest.approx(printed, abs=tolerance)


@pytest.mark.parametrize(
    ("strength", "per_year", "years", "cut"),
    [(0.0305, 2, 1, 0.601), (0.075, 2, 1, 0.900), (0.4171, 1, 1 / 3, 0.990)],
)
def test_tsetse_reductions(strength, per_year, years, cut):
    def flies_left(**targets):
        targets |= {"vc_start": 2000.25, "vc_per_year": per_year}
        model = gh.Model(zone_of(**ONE_YEAR), parameters=targets)
        return model.trajectory(2000.25 + years, model.prior_medians()).N_V.iloc[0]

    assert 1 - flies_left(p_target_die=strength) == pytest.approx(cut, abs=5e-4)
    solved = flies_left(vc_reduction=cut, vc_reduction_days=365 * years)
    assert solved == pytest.approx(1 - cut, rel=1e-3)


PERCENTILES = pd.read_csv(bundled("data/published/crump2021_priors.csv"))


@pytest.mark.parametrize(
    "row", list(PERCENTILES.itertuples()), ids=lambda r: f"{r.province} {r.parameter}"
)
def test_prior_percentiles(row):
    prior = gh.Model(zone_of(province=row.province, **ONE_YEAR)).priors[row.parameter]
    printed, lower = np.array([row.q025, row.q50, row.q975]), prior.support[0]
    found = prior.distribution.ppf([0.025, 0.5, 0.975])
    # Relative to the prior's lower end, allowing for the last printed digit where that is coarse.
    digit = {"R0": 5e-4, "specificity": 5e-5, "d_change": 0.05}.get(row.parameter, 0)
    np.testing.assert_allclose(found - lower, printed - lower, rtol=0.016, atol=digit)

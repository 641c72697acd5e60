"""Compliance, sensitivity and specificity that change by year."""

from dataclasses import replace

import numpy as np
import pytest

import ghatlib as gh
from examples import fixed_model
from ghatlib.reference import COUNTS, ReferenceModel


@pytest.mark.parametrize("name", ["compliance", "sensitivity", "specificity"])
def test_a_parameter_can_change_by_year(name):
    table = {2004: 0.9, 2010: 0.9995}
    model, usual = fixed_model(**{name: table}), fixed_model()
    ours = model.simulate()[COUNTS].to_dataframe()
    np.testing.assert_allclose(ours, ReferenceModel(model).simulate()[COUNTS], 1e-3, 1e-6)
    differs = ~np.isclose(ours.active_1, usual.simulate().active_1)
    assert ours.index[differs][0] == 2004
    always, one_number = fixed_model(**{name: {1998: 0.9}}), fixed_model(**{name: 0.9})
    assert always.log_likelihood() == one_number.log_likelihood()


def test_the_last_value_by_year_holds_in_both_projections():
    def cases(model, stochastic):
        plans = {"usual": {}, "other": {"passive_effort": 1}}
        made = gh.project(model, plans, draws=200, stochastic=stochastic, horizon=2025)
        return made.data.active.sel(year=[2019, 2020]).mean("draw").values

    for stochastic in (False, True):
        found = cases(fixed_model(compliance={2020: 0}), stochastic)
        assert (found[:, 0] > 1).all() and not found[:, 1].any()


def test_a_table_by_year_leaves_a_prior_only_for_the_years_before_it():
    zone = fixed_model().zone
    late = gh.Model(zone, {"parameters": {"specificity": {"2010": 1}}})
    assert "specificity" in late.priors
    given = gh.Model(zone, late.settings, parameters=late.prior_medians())
    assert given.simulate().false_positives.sel(year=[2009, 2010]).values.tolist()[1] == 0
    assert "specificity" not in gh.Model(zone, {"parameters": {"specificity": {2000: 1}}}).priors
    local = {"parameters": {"compliance": {2010: 0.5}}}
    local["zones"] = {zone.name: {"parameters": {"compliance": 0.9}}}
    assert not gh.Model(zone, local).by_year and gh.Model(replace(zone, name="x"), local).by_year


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"u": {"2000": 0.3}}, "only compliance, sensitivity, specificity can change"),
        ({"compliance": {"2000": 80}}, "80 is impossible"),
        ({"compliance": {"19": 1}}, "19 is not a year"),
        ({"compliance": {"2000": {"dist": "beta"}}}, "cannot be fitted"),
    ],
)
def test_a_wrong_table_by_year_is_refused(parameters, complaint):
    with pytest.raises(gh.InputError, match=complaint):
        gh.Settings(parameters=parameters)

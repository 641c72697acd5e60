import numpy as np
import pandas as pd
import pytest

from examples import REFERENCE, fixed_model
from twin import COUNTS, Twin

TOTALS = pd.read_csv(REFERENCE / "simulated_expected_totals.csv", index_col="zone")
YEARS = pd.read_csv(REFERENCE / "simulated_expected_years.csv", index_col=["zone", "year"])


@pytest.mark.parametrize("name", TOTALS.index)
def test_reference_case(name):
    run = fixed_model(name).simulate()
    expected = YEARS.loc[name]
    assert run.m_eff == pytest.approx(TOTALS.m_eff[name], rel=1e-7)
    assert run.log_likelihood == pytest.approx(TOTALS.log_likelihood[name], abs=0.005)
    np.testing.assert_allclose(run[COUNTS].to_pandas().loc[expected.index], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["m4_vector_control", "m8"])
def test_the_twin_gives_the_reference_answers_too(name):
    model = fixed_model(name)
    run = model.simulate()
    twin = Twin(model.variant, model.fixed)
    years = (run.population.values, run.screened.values)
    found = twin.log_likelihood(model.zone.table, *years, twin.run(*years))
    assert found == pytest.approx(TOTALS.log_likelihood[name], abs=0.001)

import numpy as np
import pandas as pd
import pytest

from examples import REFERENCE, fixed_model
from ghatlib.reference import COUNTS, ReferenceModel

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
def test_the_reference_implementation_gives_the_known_answers_too(name):
    model = fixed_model(name)
    found = ReferenceModel(model).log_likelihood()
    assert found == pytest.approx(TOTALS.log_likelihood[name], abs=0.001)

"""The example of zones as they are today is what its generator makes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ghatlib as gh
from ghatlib.bundled import find_example

DATA = Path(__file__).parents[2] / "data"
TRUTH = pd.read_csv(DATA / "simulated/simulated_today_truth.csv").set_index("zone")


def test_every_zone_is_simulated_outlined_and_has_a_truth():
    example = find_example("today")
    zones = gh.read_zones(example.data, example.settings)
    features = json.loads(example.boundaries.read_text())["features"]
    assert set(zones) == set(TRUTH.index) == {each["properties"]["zone"] for each in features}
    assert all(zone.simulated and zone.last_year == 2025 for zone in zones.values())
    assert not zones.warnings and TRUTH["province"].nunique() == 5
    assert TRUTH["kind"].value_counts().to_dict() == {
        "smouldering": 16,
        "fading": 3,
        "clear": 10,
        "coming back": 1,
    }
    assert (TRUTH["infected"] == 0).equals(TRUTH["kind"] == "clear")


@pytest.mark.slow
def test_the_generator_makes_the_first_zones_again(monkeypatch):
    monkeypatch.syspath_prepend(DATA / "generators")
    from simulated_today import example

    stored, made = pd.read_csv(find_example("today").data), example()
    for name, _, _, zone in (next(made) for _ in range(4)):
        rows = stored[stored["zone"] == name].reset_index(drop=True).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(rows, zone.table.assign(zone=name), check_dtype=False)
        assert zone.truth["by_2030"] == pytest.approx(TRUTH.loc[name, "by_2030"])


def test_teams_in_a_zone_with_pockets_go_where_cases_were_last_found(monkeypatch):
    monkeypatch.syspath_prepend(DATA / "generators")
    from simulated_pockets import AREAS, TURNOUT, coverage_by_area

    last_case = np.zeros((1, AREAS))
    last_case[0, [7, 3]] = 2020, 2015
    (coverage,) = coverage_by_area(last_case, 1.5 * TURNOUT / AREAS, np.random.default_rng(0))
    assert coverage[[7, 3]] == pytest.approx([TURNOUT, TURNOUT / 2])
    assert np.count_nonzero(coverage) == 2

import runpy
from pathlib import Path

import pytest

import ghatlib as gh

DATA = Path(__file__).parents[2] / "data"
EXAMPLE = DATA / "examples" / "simulated_mandoul.csv"


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    runpy.run_path(str(DATA / "generators" / "simulated_mandoul.py"))["write"](folder)
    return folder


@pytest.mark.parametrize("committed", [EXAMPLE, EXAMPLE.with_suffix(".toml")], ids=["csv", "toml"])
def test_committed_file_is_what_the_generator_gives(generated, committed):
    assert (generated / committed.name).read_text() == committed.read_text()


def test_example_is_read_as_simulated_and_can_be_fitted():
    settings = gh.read_settings(EXAMPLE.with_suffix(".toml"))
    (zone,) = gh.read_zones(EXAMPLE, settings).values()
    assert zone.simulated and settings.preset == "mandoul"
    assert gh.Model(zone, settings).skip_reason is None

"""The benchmarks are not run here, but each must at least find what it imports."""

import importlib
from pathlib import Path

import pytest

SCRIPTS = sorted(Path(__file__).parents[1].glob("benchmarks/*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_benchmark_imports(script, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    try:
        assert importlib.import_module(script.stem).__file__ == str(script)
    except ModuleNotFoundError as error:
        if error.name != "heyoka":  # which has no wheel for some systems
            raise
        pytest.skip(
            "heyoka is not installed. Only one benchmark uses it: `make benchmarks` adds it."
        )


@pytest.mark.slow
def test_the_random_walk_still_fits_the_compiled_code_that_it_borrows(monkeypatch):
    """An import cannot show that, since numba checks a call only when it compiles."""
    monkeypatch.syspath_prepend(SCRIPTS[0].parent)
    samplers = importlib.import_module("samplers")
    fit = samplers.gh.fit(samplers.informative_model())
    assert samplers.random_walk(fit, 0, 1.7, steps=2000)[0] > 1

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
        pytest.skip("heyoka is not installed")

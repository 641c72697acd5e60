"""Checking a table loads nothing that only fitting needs, and refuses what fitting would."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ghatlib.errors import InputError
from ghatlib.model.tsetse import FLY_PARAMETERS, Targets
from ghatlib.settings.presets import PRESETS
from running import small_table

TARGETS = """
[parameters]
vc_start = 2012
vc_reduction = 0.9
[strategies.uncertain]
screening = "30%"
vc_reduction = { dist = "uniform", lower = 0.5, upper = 0.9 }
"""


@pytest.mark.parametrize("arguments", [["cases.csv"], ["cases.xlsx", "--settings", "own.toml"]])
def test_check_loads_no_compiler_and_no_heavy_library(tmp_path, arguments):
    small_table().to_csv(tmp_path / "cases.csv", index=False)
    small_table().to_excel(tmp_path / "cases.xlsx", index=False)
    (tmp_path / "own.toml").write_text(TARGETS)
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [
        sys.executable,
        "-c",
        f"{listing}; from ghatlib.app.cli import main; main()",
        "check",
    ]
    done = subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "3 of 3 zones can be fitted" in done.stdout, done.stderr
    loaded = set(done.stderr.split())
    assert "pandas" in loaded
    assert not loaded & {"numba", "llvmlite", "scipy", "xarray", "matplotlib", "openpyxl"}


def test_no_cut_passes_the_quick_check_that_the_solver_would_refuse():
    rng = np.random.default_rng(0)
    usual = np.array([PRESETS["drc"].parameters[name] for name in FLY_PARAMETERS])
    for _ in range(60):
        flies = usual * rng.lognormal(0, 0.5, len(usual))
        flies[3] = min(flies[3], 1.0)  # p_pupate
        per_year, days = np.exp(rng.uniform(np.log([0.25, 1]), np.log([12, 1000])))
        targets = Targets(tuple(flies), per_year, days)
        most = float(targets.cut(1.0))
        with pytest.raises(InputError, match="at most"):
            targets.check_reach(max(most + 1e-3 * (1 - most), 0.0) + 1e-15, "a setting")
        if most > 0:
            targets.check_reach(0.999 * most, "a setting")


def test_opening_a_stored_fit_loads_none_either():
    folder = Path(__file__).parents[1] / "release" / "simulated_results_v1"
    code = f"import sys, ghatlib as gh; gh.open_results({str(folder)!r}).fit('Beta')"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)"]
    loaded = set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())
    assert "h5py" in loaded
    assert not loaded & {"numba", "scipy.stats", "scipy.optimize", "arviz_stats", "matplotlib"}

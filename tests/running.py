"""Running the ghat command in tests, and a few small simulated zones to run it on."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

import pandas as pd
import pytest
import xarray as xr

import ghatlib as gh
from examples import CASES
from ghatlib.app.cli import main

GHAT = [sys.executable, "-m", "ghatlib"]

# Two free parameters make a fit quick.
QUICK = """
model = 1
[parameters]
eta_post = 1e-4
gamma_post = 2e-3
b_gamma_pre = 0.95
specificity = 0.9992
eta_amp = 1.0
gamma_amp = 0.4
d_steep = 1.0
d_change = 2006
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def ghat(*arguments):
    """The command, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["ghat", *map(str, arguments)]),
        mock.patch.dict("os.environ"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ending:
            return Outcome(ending.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command gave no exit status")


def small_table(names=("Alpha", "Beta", "Gamma")):
    """Copies of one simulated zone. The first is in a province of its own, and ends early."""
    cases = pd.read_csv(CASES).query("zone == 'm1'").assign(population=100_000)
    zones = [cases.assign(zone=name, simulated=True) for name in names]
    zones[0] = zones[0].query("year <= 2014").assign(province="Equateur")
    return pd.concat(zones, ignore_index=True)


def write_inputs(folder, names=("Alpha", "Beta", "Gamma"), settings=""):
    """The arguments that give the command a small table and quick settings."""
    small_table(names).to_csv(folder / "simulated_cases.csv", index=False)
    (folder / "settings.toml").write_text(QUICK + settings, encoding="utf-8")
    return [folder / "simulated_cases.csv", "--settings", folder / "settings.toml"]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def link(path, target):
    try:
        path.symlink_to(target, target_is_directory=target.is_dir())
    except OSError:
        pytest.skip("this user may not make links")
    if not path.is_symlink():
        pytest.skip("this system only pretends to make links")


def plant_code(folder):
    """Files that Python and libraries load from the current folder. Gives the mark they leave."""
    mark = folder.parent / "ran"
    modules = "ipykernel_launcher lazy_loader loky numpy pandas papermill pickle random typer"
    for name in [*modules.split(), "ipython_config", "sitecustomize", "planted"]:
        (folder / f"{name}.py").write_text(f"open({str(mark)!r}, 'a').write('{name} ')")
    (folder / "matplotlibrc").write_text("backend: module://planted\nplanted: 1\n")
    return mark


def assert_same_results(one, other):
    """Everything but the seconds taken."""
    first, second = gh.open_results(one), gh.open_results(other)
    assert first.summary.drop(columns="seconds").equals(second.summary.drop(columns="seconds"))
    for zone in first.zones:
        xr.testing.assert_identical(first.fit(zone).posterior, second.fit(zone).posterior)
    assert first.projected == second.projected
    for name in ("projections", "elimination", "least_effort", "totals") * bool(first.projected):
        assert (one / f"{name}.csv").read_bytes() == (other / f"{name}.csv").read_bytes()

"""The command from start to finish: time, and peak memory. Run: python benchmarks/commands.py

Memory is the largest sum of resident memory over the command and its workers.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

from common import CASES, show
from ghatlib.bundled import bundled

COUNTRY = bundled("data/examples/simulated_country.csv")
SETTINGS = ("--settings", COUNTRY.with_suffix(".toml"))


def measure(*arguments, **environment) -> tuple[float, float]:
    """Seconds and megabytes."""
    command = [sys.executable, "-m", "ghatlib", *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command, env=os.environ | environment, **quiet)
    while True:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with contextlib.suppress(psutil.TimeoutExpired):
            code = process.wait(0.1)
            break
    assert code == 0, command
    return time.perf_counter() - began, peak / 1e6


def starting(folder: Path) -> None:
    cache, zone = {"NUMBA_CACHE_DIR": str(folder / "cache")}, (CASES, "--zone", "m4_high")
    jobs = {
        "ghat fit, one zone, first ever": ("fit", *zone, "--out", folder / "cold"),
        "ghat fit, one zone": ("fit", *zone, "--out", folder / "warm"),
        "ghat project, one zone": ("project", folder / "warm"),
        "ghat check": ("check", CASES),
        "ghat --help": ("--help",),
    }
    rows = [
        {"command": name, **dict(zip(("seconds", "MB"), measure(*job, **cache), strict=True))}
        for name, job in jobs.items()
    ]
    show("Starting", rows)


def country(folder: Path) -> None:
    def run(name: str, jobs: int, *zones: str) -> dict:
        out, chosen = folder / name, [word for zone in zones for word in ("--zone", zone)]
        fit = measure("fit", COUNTRY, *SETTINGS, *chosen, "--out", out, "--jobs", jobs)
        project = measure("project", out, "--jobs", jobs)
        fitted = pd.read_csv(out / "summary.csv").query("status != 'skipped'")
        return {
            "zones": len(fitted),
            "converged": (fitted["status"] == "ok").sum(),
            "workers": jobs,
            "fit, s": fit[0],
            "project, s": project[0],
            "both, s": fit[0] + project[0],
            "MB": max(fit[1], project[1]),
        }

    run("compile", 1, pd.read_csv(COUNTRY)["zone"][0])
    two, one = run("two", 2), run("one", 1)
    fitted = pd.read_csv(folder / "two" / "summary.csv").query("status != 'skipped'")["zone"]
    tenth = run("tenth", 2, *fitted[::10])
    show("The simulated country", [two, one, tenth])
    print(f"Two workers against one: {one['both, s'] / two['both, s']:.2f}× as fast")
    print(
        f"{two['zones'] / tenth['zones']:.1f}× the zones: {two['both, s'] / tenth['both, s']:.1f}× "
        f"the time and {two['MB'] / tenth['MB']:.2f}× the memory"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        starting(Path(scratch))
        country(Path(scratch))

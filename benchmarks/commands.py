"""Short commands from start to finish. Run: python benchmarks/commands.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from common import CASES, show
from releases import measure

ROUNDS = 7
SETTINGS = "[parameters]\nvc_start = 2012\nvc_reduction = 0.9\n"


def seconds(arguments: list) -> tuple[float, float]:
    """Wall and CPU time of a fresh Python."""
    began, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def checks(folder: Path) -> None:
    """Taken in turn, so that a busy spell slows all alike. The first round only warms up."""
    table = pd.read_csv(CASES)
    table.to_excel(workbook := folder / "cases.xlsx", index=False)
    (settings := folder / "settings.toml").write_text(SETTINGS)
    check, size = ["-m", "ghatlib", "check"], f"{table['zone'].nunique()} zones"
    jobs = {
        "import pandas": ["-c", "import pandas"],
        "ghat --help": ["-m", "ghatlib", "--help"],
        f"ghat check, CSV, {size}": [*check, CASES],
        f"ghat check, XLSX and settings, {size}": [*check, workbook, "--settings", settings],
        "ghat check --example country": [*check, "--example", "country"],
    }
    rounds = [[seconds(job) for job in jobs.values()] for _ in range(ROUNDS + 1)]
    wall, cpu = np.median(rounds[1:], axis=0).T
    columns = {"command": list(jobs), "wall": wall, "cpu": cpu, "wall over pandas": wall / wall[0]}
    show(f"Warm starts, the median of {ROUNDS}", pd.DataFrame(columns))


def main(folder: Path) -> None:
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
    zone = (CASES, "--zone", "m4_high")
    jobs = {
        "ghat fit, one zone, with compiling": ["fit", *zone, "--out", folder / "cold"],
        "ghat fit, one zone": ["fit", *zone, "--out", folder / "warm"],
        "ghat project, one zone": ["project", folder / "warm"],
    }
    show("Commands", [{"command": name, **measure(*job)._asdict()} for name, job in jobs.items()])
    checks(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""Whole runs of the command on the simulated country: ``python benchmarks/country.py [ZONES]``.

Each job is a fresh process with the compiled code already cached. Wall times need idle cores.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import ghatlib as gh
from ghatlib.bundled import find_example


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the peak, over the command and its workers together


def measure(*commands: list) -> Cost:
    began, cpu, peak = time.perf_counter(), {}, 0
    for arguments in commands:
        command = [sys.executable, "-m", "ghatlib", *map(str, arguments)]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} failed")
    return Cost(time.perf_counter() - began, sum(cpu.values()), peak / 1e6)


def fit_and_project(labels: list[str], out: Path, jobs: int) -> Cost:
    zones = [word for label in labels for word in ("--zone", label)]
    fit = ["fit", "--example", "country", *zones, "--out", out, "--jobs", jobs]
    return measure(fit, ["project", out, "--jobs", jobs])


def main(count: int | None) -> None:
    example = find_example("country")
    settings = gh.read_settings(example.settings)
    zones = gh.read_zones(example.data, settings)
    labels = [k for k, zone in zones.items() if not gh.Model(zone, settings).skip_reason][:count]
    tenth = labels[::10]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit_and_project(labels[:1], folder / "compiling", 1)
        costs = {
            f"{len(tenth)} zones, 2 workers": (few := fit_and_project(tenth, folder / "few", 2)),
            f"{len(labels)} zones, 2 workers": (two := fit_and_project(labels, folder / "2", 2)),
            f"{len(labels)} zones, 1 worker": (one := fit_and_project(labels, folder / "1", 1)),
        }
    print("| job (simulated data) | wall s | CPU s | peak MB |\n|---|---|---|---|")
    for job, cost in costs.items():
        print(f"| {job} | {cost.wall:.1f} | {cost.cpu:.1f} | {cost.megabytes:,.0f} |")
    print(f"\nTwo workers are {one.wall / two.wall:.2f} times as fast as one.")
    print(
        f"{len(labels) / len(tenth):.1f} times the zones cost {two.wall / few.wall:.1f} times the "
        f"time and {two.megabytes / few.megabytes:.2f} times the memory."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else None)

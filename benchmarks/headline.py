"""The recommended run, against the last release: ``python benchmarks/headline.py [PART ...]``.

The parts are those of ``PARTS``, and by default all are run. The zones are simulated, with 26 years
of data. Each version is compiled before it is timed. Wall times need idle cores.
"""

import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show
from releases import ROOT, install_release, measure

sys.path.insert(0, str(ROOT / "data/generators"))
from simulated_today import PROVINCES, kept_zones

from running import QUICK

SEED, ZONES_EACH = 25, 50
ENDGAME = ("--preset", "endgame")
SCENARIOS = ("carriers", "animals", "all_attend", "always_confirmed", "weak_targets")


def simulated(province: str) -> pd.DataFrame:
    return pd.concat(each.table for each in islice(kept_zones(province, SEED), ZONES_EACH))


class Bench:
    """The 100 zones, both versions, and a folder to run them in."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.libraries = folder, {"release": install_release(folder), "now": ROOT}
        self.zones = pd.concat(in_parallel(simulated, list(PROVINCES)[:2]))
        for name in self.libraries:
            self.run(self.some(2), f"compiling-{name}", *ENDGAME, version=name)

    def some(self, count: int) -> pd.DataFrame:
        """Return the rows of so many zones, evenly spread."""
        names = self.zones["zone"].unique()
        return self.zones[self.zones["zone"].isin(names[:: len(names) // count])]

    def run(self, table: pd.DataFrame, out: str, *flags: object, version: str = "now") -> pd.Series:
        """Return the seconds and the memory. The steps end as their last files are written."""
        table.to_csv(path := self.folder / "simulated.csv", index=False)
        results, began = self.folder / out, time.time()
        cost = measure("run", path, *flags, "--out", results, library=self.libraries[version])
        fitted, projected = (
            max(file.stat().st_mtime for file in results.glob(files))
            for files in ("fits/*.nc", "manifest.json")
        )
        steps = {"fitting": fitted - began, "projecting": projected - fitted}
        steps["reporting"] = cost.wall - sum(steps.values())
        return pd.Series(steps | {"all": cost.wall, "peak MB": cost.megabytes})


def whole_run(bench: Bench) -> dict[str, bool]:
    both = {k: bench.run(bench.zones, k, *ENDGAME, version=k) for k in bench.libraries}
    ratio = both["release"] / both["now"]
    show("100 zones", pd.DataFrame(both).assign(ratio=ratio).reset_index())
    fits = {name: pd.read_csv(bench.folder / name / "summary.csv") for name in both}
    rows = [
        {"version": name, "converged": (each["status"] == "ok").sum()}
        | {"effective draws a second": each["min_ess"].sum() / each["seconds"].sum()}
        | {"slowest over median": each["seconds"].max() / each["seconds"].median()}
        for name, each in fits.items()
    ]
    show("Their fits", rows)
    return {"1.5 times as fast": ratio["all"] >= 1.5, "no more memory": ratio["peak MB"] >= 1}


def a_year_later(bench: Bench) -> dict[str, bool]:
    zones = bench.some(20)
    first = bench.run(zones[zones["year"] < zones["year"].max()], "yearly", *ENDGAME)
    later = bench.run(zones, "yearly", *ENDGAME)
    show("20 zones", pd.DataFrame({"first": first, "a year later": later}).reset_index())
    return {"a year later, twice as fast": first["all"] >= 2 * later["all"]}


def deterministic(bench: Bench) -> dict[str, bool]:
    zones, flag = bench.some(25), "--deterministic"
    both = pd.DataFrame({k: bench.run(zones, k + flag, flag, version=k) for k in bench.libraries})
    both.loc["the rest over fitting"] = both.loc["all"] / both.loc["fitting"] - 1
    show("25 zones, the published model", both.reset_index())
    return {"the rest at most twice the fitting": both["now"].iloc[-1] <= 2}


def scenarios(bench: Bench) -> dict[str, bool]:
    base = bench.run(bench.some(10), "scenarios", *ENDGAME)[["fitting", "projecting"]].sum()
    command = ("sensitivity", bench.folder / "scenarios", "--scenario")
    seconds = {name: measure(*command, name).wall for name in SCENARIOS}
    show(f"10 zones, over their base of {base:.0f} s", [{k: s / base for k, s in seconds.items()}])
    return {"each scenario within the base's time": max(seconds.values()) <= base}


def fitted(task: tuple[gh.Zone, int]) -> dict:
    fit = gh.fit(gh.Model(task[0], {"preset": "endgame"}, variant=task[1]))
    return {"variant": task[1], "seconds": fit.seconds, "converged": fit.converged}


def slow_fits(bench: Bench) -> dict[str, bool]:
    zones = gh.read_zones(bench.some(5), {"simulated": True}).values()
    rows = pd.DataFrame(in_parallel(fitted, [(z, v) for v in range(8, 0, -1) for z in zones]))
    table = rows.groupby("variant").agg(
        converged=("converged", "sum"), median=("seconds", "median"), slowest=("seconds", "max")
    )
    table["ratio"] = table["slowest"] / table["median"]
    show("5 zones with drift, seconds", table.reset_index())
    return {"the slowest fit under 5 times the median": table["ratio"].max() < 5}


def memory(bench: Bench) -> dict[str, bool]:
    """With quick fits and few draws, which shrink a worker's memory and not the command's."""
    (settings := bench.folder / "quick.toml").write_text(f"drift = false\n{QUICK}passive_left = 1")
    flags, peaks = (*ENDGAME, "--settings", settings, "--projected-draws", 10), {}
    for copies in (1, 10):
        zones = (bench.zones.assign(zone=bench.zones["zone"] + f" {k}") for k in range(copies))
        peaks[100 * copies] = bench.run(pd.concat(zones), f"memory-{copies}", *flags)
    show("By the number of zones", pd.DataFrame(peaks).reset_index())
    return {"memory within a quarter": peaks[1000]["peak MB"] <= 1.25 * peaks[100]["peak MB"]}


PARTS = {
    k.__name__: k for k in (whole_run, a_year_later, deterministic, scenarios, slow_fits, memory)
}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        bench, met = Bench(Path(name)), {}
        for part in sys.argv[1:] or PARTS:
            met |= PARTS[part](bench)
            sys.stdout.flush()
    exit_unless_met(met)


if __name__ == "__main__":
    main()

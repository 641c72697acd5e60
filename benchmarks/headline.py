"""The recommended run, against release 48c5a77: ``python benchmarks/headline.py [TABLE]``.

The release is installed from the repository's history, and shares this environment's libraries.
It runs with ``--drift --stochastic``, and this version with ``--preset endgame``, which projects
more strategies and adds the searches and the case for stopping. Each first runs with nothing
compiled, and then twice more into new folders, in an order that evens out a change in the cores'
speed. The zones are simulated, with 26 years of data. Wall times need idle cores.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from itertools import islice
from pathlib import Path

import pandas as pd

from common import in_parallel, show

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "data/generators"))
from simulated_today import PROVINCES, kept_zones  # noqa: E402

RELEASE, SEED, ZONES_EACH = "48c5a77", 25, 50
FLAGS = {"release": ["--drift", "--stochastic"], "now": ["--preset", "endgame"]}

# In words that both versions know: a zone with about five people infected, run for 35 years.
STOCHASTIC_RUNS = """
import sys, time, numpy as np, ghatlib as gh
from ghatlib.model.layout import M_EFF
from ghatlib.stochastic.realisations import run_stochastic
model = gh.Model(next(iter(gh.read_zones(sys.argv[1]).values())))
values = model.prior_medians() | {"R0": np.full(4000, 1.02)}
batch, screened = model.engine.prepare(values)
outputs, state = model.engine.run(batch, screened)
infection = [row for row in range(3, state.shape[1]) if row != M_EFF]
state[:, infection] *= 5 / outputs[7, 0, -1]
people = model.engine.history.population[-1] * 1.03 ** np.arange(35)
for plan in ({}, {"plan_vc_start": 2026.0, "plan_p_target_die": 0.052}):
    least = np.inf
    for key in range(8):
        began = time.process_time()
        run_stochastic(batch.with_inputs(plan), state, 2026, people, 0.3 * people, key)
        least = min(least, time.process_time() - began)
    print(len(batch) / least)
"""


def install_release(folder: Path, release: str = RELEASE) -> Path:
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", folder / "installed", folder / "source"], check=True)
    return folder / "installed"


def simulated(province: str) -> pd.DataFrame:
    return pd.concat(each.table for each in islice(kept_zones(province, SEED), ZONES_EACH))


class Version:
    def __init__(self, name: str, library: Path, folder: Path, table: Path) -> None:
        self.name, self.folder, self.table = name, folder, table
        own = {"PYTHONPATH": str(library), "NUMBA_CACHE_DIR": str(folder / f"cache-{name}")}
        self.environment = os.environ | own

    def python(self, *arguments: object, **more: str) -> str:
        command, environment = [sys.executable, *map(str, arguments)], self.environment | more
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True)
        if done.returncode:
            raise SystemExit(f"{self.name} failed:\n{done.stderr.decode()[-2000:]}")
        return done.stdout.decode()

    def run(self, out: str) -> dict[str, float]:
        """Seconds. The steps end as their last files are written."""
        results, began = self.folder / f"{self.name}-{out}", time.time()
        self.python("-m", "ghatlib", "run", self.table, *FLAGS[self.name], "--out", results)
        ended = time.time()
        fitted = max(path.stat().st_mtime for path in results.glob("fits/*.nc"))
        projected = (results / "manifest.json").stat().st_mtime
        steps = {"fit": fitted - began, "project": projected - fitted, "report": ended - projected}
        return steps | {"the whole run": ended - began}

    def rates(self, out: str) -> dict[str, float]:
        fits = pd.read_csv(self.folder / f"{self.name}-{out}/summary.csv")
        print(f"{self.name}: {fits['status'].value_counts().to_dict()}", flush=True)
        runs = self.python("-c", STOCHASTIC_RUNS, self.table, OPENBLAS_NUM_THREADS="1").split()
        return {
            "effective draws": fits["min_ess"].sum() / fits["seconds"].sum(),
            "stochastic runs": float(runs[0]),
            "stochastic runs with targets": float(runs[1]),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, help="by default, 100 simulated zones")
    parser.add_argument("--zones", type=int, help="only so many, evenly spread")
    given = parser.parse_args()
    if given.table:
        table = pd.read_csv(given.table)
    else:
        table = pd.concat(in_parallel(simulated, list(PROVINCES)[:2]))
    names = table["zone"].unique()
    names = names[:: max(len(names) // given.zones, 1)][: given.zones] if given.zones else names
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table[table["zone"].isin(names)].to_csv(path := folder / "simulated.csv", index=False)
        libraries = {"release": install_release(folder), "now": ROOT}
        versions = [Version(*each, folder, path) for each in libraries.items()]
        first = {each.name: each.run("first")["the whole run"] for each in versions}
        turns = {"second": versions[::-1], "third": versions}
        each_turn = [{v.name: v.run(out) for v in order} for out, order in turns.items()]
        seconds = sum(map(pd.DataFrame, each_turn)) / len(turns)
        for out, times in zip(turns, each_turn, strict=True):
            seconds.loc[f"the {out} run"] = {k: v["the whole run"] for k, v in times.items()}
        seconds.loc["a first run"] = first
        each_turn = [{v.name: v.rates(out) for v in order} for out, order in turns.items()]
        rates = sum(map(pd.DataFrame, each_turn)) / len(turns)
    seconds["as fast"] = seconds["release"] / seconds["now"]
    rates["as fast"] = rates["now"] / rates["release"]
    show(f"Seconds, for {len(names)} zones", seconds.reset_index(names=""))
    show("In a second, on one core", rates.reset_index(names=""))


if __name__ == "__main__":
    main()

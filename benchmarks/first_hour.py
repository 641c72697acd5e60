"""``make book`` and ``make test``, against the last release: ``python benchmarks/first_hour.py``.

Each starts from a commit's files alone, with empty caches, and so installs and compiles everything.
This version is the last commit. It all takes most of an hour, and needs idle cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from common import exit_unless_met, show
from releases import RELEASE, export

AIM = 1.7


def seconds(commit: str, target: str) -> float:
    with tempfile.TemporaryDirectory() as name:
        caches = ("NUMBA_CACHE_DIR", "PIP_CACHE_DIR", "UV_CACHE_DIR")
        environment = os.environ | {cache: str(Path(name, cache)) for cache in caches}
        clone, began = export(commit, Path(name, "clone")), time.perf_counter()
        done = subprocess.run(
            ["make", target], cwd=clone, env=environment, capture_output=True, text=True
        )
        taken = time.perf_counter() - began
    print(f"make {target} at {commit}: {taken:.0f} s, status {done.returncode}")
    ending = (done.stdout + done.stderr * bool(done.returncode)).splitlines()[-12:]
    print(*ending, sep="\n", file=sys.stderr)
    # A test of the release may fail with age, but the others still run, so its time still counts.
    return float("nan") if done.returncode and (commit, target) != (RELEASE, "test") else taken


def main() -> None:
    versions, targets = {"now": "HEAD", "release": RELEASE}, sys.argv[1:] or ["book", "test"]
    table = pd.DataFrame({k: {t: seconds(c, t) for t in targets} for k, c in versions.items()})
    table["as fast"] = table["release"] / table["now"]
    show("Seconds", table.reset_index(names="make"))
    exit_unless_met({f"make {k}": ratio >= AIM for k, ratio in table["as fast"].items()})


if __name__ == "__main__":
    main()

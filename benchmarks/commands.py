"""Short commands from start to finish. Run: python benchmarks/commands.py"""

import os
import tempfile
from pathlib import Path

from common import CASES, show
from country import measure


def main(folder: Path) -> None:
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
    zone = (CASES, "--zone", "m4_high")
    jobs = {
        "ghat fit, one zone, with compiling": ["fit", *zone, "--out", folder / "cold"],
        "ghat fit, one zone": ["fit", *zone, "--out", folder / "warm"],
        "ghat project, one zone": ["project", folder / "warm"],
        "ghat check": ["check", CASES],
        "ghat --help": ["--help"],
    }
    show("Commands", [{"command": name, **measure(job)._asdict()} for name, job in jobs.items()])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

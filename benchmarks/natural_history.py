"""What a declared natural history costs. Run: python benchmarks/natural_history.py

Release fcef820, whose equations were written by hand, is installed from the repository's history.
It and this version take turns on one core, each in a new process, on the same parameter sets.
"""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import CASES, exit_unless_met, show, use_one_core
from releases import ROOT, install_release

RELEASE, TURNS = "fcef820", 5
MOST_DIFFERENCE, MOST_SLOWER, MOST_FOR_A_COMPARTMENT = 1e-6, 1.1, 1.6
SKIN = {"p_blood": 0.7, "theta_skin": 1e-3, "omega_skin": 2e-3, "omega_blood": 5e-4, "x_skin": 0.5}
SET_UPS = {
    "Model 4": (4, {}),
    "Model 1": (1, {}),
    "Model 8": (8, {}),
    "Model 4, targets": (4, {"vc_start": 2005.5}),
    "Model 4, skin": (4, SKIN),
}

# In words that both versions know. It writes the seconds for a likelihood, and then the counts.
JOB = f"""
import sys, time, numpy as np, ghatlib as gh
zone, found = gh.read_zones(sys.argv[1])["m4_high"], []
for variant, parameters in {list(SET_UPS.values())}:
    model = gh.Model(zone, variant=variant, parameters=parameters)
    draws = model.sample_prior(2000).assign(R0=np.linspace(1.001, 1.1, 2000))
    counts = model.simulate(draws)[["active", "passive", "deaths", "new_infections"]]
    seconds = []
    for _ in range(20):
        began = time.process_time()
        model.log_likelihood(draws)
        seconds.append((time.process_time() - began) / len(draws))
    found.append([min(seconds), *counts.to_dataarray().values.ravel()])
np.save(sys.stdout.buffer, found)
"""


def measured(library: Path, folder: str) -> np.ndarray:
    environment = os.environ | {"PYTHONPATH": str(library)}
    command = [sys.executable, "-c", JOB, CASES]
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    return np.load(io.BytesIO(done.stdout))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        libraries = (install_release(Path(folder), RELEASE), ROOT)
        use_one_core()
        turns = np.array([[measured(each, folder) for each in libraries] for _ in range(TURNS)])
    before, now = 1e6 * np.median(turns[..., 0], axis=0)
    old, new = turns[0, :, :, 1:]
    differences = (abs(new - old) / np.maximum(old, 1e-6)).max(axis=1)
    columns = {"set-up": list(SET_UPS), "release, µs": before, "now, µs": now}
    show("Likelihoods", columns | {"ratio": now / before, "counts differ by": differences})
    print(f"\nOne more compartment takes {now[-1] / now[0]:.2f} times as long.")
    exit_unless_met(
        {
            "the same counts": differences.max() <= MOST_DIFFERENCE,
            "the published model's speed": now[0] <= MOST_SLOWER * before[0],
            "one more compartment": now[-1] <= MOST_FOR_A_COMPARTMENT * now[0],
        }
    )


if __name__ == "__main__":
    main()

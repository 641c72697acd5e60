"""Does the default ensemble favour a rejected model? Run: python benchmarks/ensembles.py

Tables are simulated from Model 4 under each preset, and fitted by Models 1, 4, 6 and 7. The
evidence rejects a model whose Bayes factor against the best is under 1 in 100. The default
vetoes such a model, so it passes by construction: the other columns show why it needs to.
"""

import numpy as np
import pandas as pd

import ghatlib as gh
from common import in_parallel, show
from ghatlib.inference.calibration import simulated_design

TABLES, MOST_CASES = 20, 50_000
REJECTED = np.log(100)


def weights_on_rejected(task: tuple[str, int]) -> dict:
    preset, number = task
    settings = {"preset": preset, "min_observations": 1}
    design = gh.Model(simulated_design(number, 1), settings)
    # Flat priors mostly give epidemics that infect everyone, so take the first draw that does not.
    tables = (design.generate(truth) for _, truth in design.sample_prior(2000).iterrows())
    zone = next(t for t in tables if 0 < t.active.sum() + t.passive.sum() < MOST_CASES)
    ensemble = gh.Ensemble(gh.fit(gh.Model(zone, settings, variant=v)) for v in (1, 4, 6, 7))
    evidence = ensemble.comparison["log_evidence"]
    rejected = evidence < evidence.max() - REJECTED
    return {
        "preset": preset,
        "default": (ensemble.weights * rejected).max(),
        "no veto": (ensemble.all_weights[ensemble.weighting] * rejected).max(),
        "dic": (ensemble.all_weights["dic"] * rejected).max(),
        "by LOO": ensemble.weighting == "loo",
        "with a rejected model": rejected.any(),
        "converged": ensemble.converged,
    }


def main() -> None:
    tasks = [(preset, n) for preset in ("drc", "mandoul", "rock2015") for n in range(TABLES)]
    groups = pd.DataFrame(in_parallel(weights_on_rejected, tasks)).groupby("preset")
    counts = groups[["converged", "with a rejected model", "by LOO"]].sum()
    most = groups[["default", "no veto", "dic"]].max().add_prefix("most weight on one: ")
    show(f"Of {TABLES} simulated tables each", counts.join(most).reset_index())


if __name__ == "__main__":
    main()

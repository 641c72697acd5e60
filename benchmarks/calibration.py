"""Simulation-based calibration, and how often a sound fit is called a misfit.

Run: python benchmarks/calibration.py [SET-UP ...]
"""

import sys

import pandas as pd

import ghatlib as gh
from common import in_parallel, show

SET_UPS = {
    "model4": (1000, {}),
    "model7": (60, {"model": 7}),
    "rock2015": (60, {"preset": "rock2015"}),
    "drift": (1000, {"drift": True}),
}


def one_zone(task: tuple[int, dict]) -> tuple[pd.DataFrame, pd.DataFrame]:
    return gh.calibrate([task[0]], settings=task[1])


def main() -> None:
    for name in sys.argv[1:] or SET_UPS:
        zones, settings = SET_UPS[name]
        parts = in_parallel(one_zone, [(number, settings) for number in range(zones)])
        ranks, outcomes = (pd.concat(frames) for frames in zip(*parts, strict=True))
        show(name, gh.calibration_verdict(ranks).reset_index(names="quantity"))
        covered = ranks.stack().dropna().between(0.025, 0.975).mean()
        print(
            f"Of {zones}: {outcomes['converged'].sum()} converged, "
            f"{(outcomes['check'] == 'misfit').sum()} misfits; pooled coverage {covered:.1%} "
            f"of {ranks.shape[1]} quantities"
        )
        print(outcomes[["cases", "seconds"]].describe(percentiles=[0.5, 0.99]).round(2), flush=True)


if __name__ == "__main__":
    main()

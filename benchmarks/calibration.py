"""Simulation-based calibration on 1,200 simulated zones. Run: python benchmarks/calibration.py"""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from common import show
from ghatlib.inference.calibration import calibrate, calibration_verdict

ZONES, AT_ONCE = 1200, 50


def main() -> None:
    calibrate([0])  # compile once, before the workers start
    with ProcessPoolExecutor() as pool:
        parts = list(pool.map(calibrate, [range(i, i + AT_ONCE) for i in range(0, ZONES, AT_ONCE)]))
    ranks, outcomes = (pd.concat(frames) for frames in zip(*parts, strict=True))
    show("Calibration", calibration_verdict(ranks).reset_index(names="quantity").to_dict("records"))
    print(f"\nConverged: {outcomes['converged'].sum()} of {ZONES}")
    print(outcomes[["cases", "seconds"]].describe(percentiles=[0.1, 0.5, 0.99]).round(2))


if __name__ == "__main__":
    main()

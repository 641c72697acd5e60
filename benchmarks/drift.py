"""What drift costs where there is none. Run: python benchmarks/drift.py

Zones simulated from the published model are fitted with and without drift, in turns.
"""

import time

import numpy as np
import pandas as pd

import ghatlib as gh
from common import in_parallel, informative_model, show
from ghatlib.inference.calibration import simulated_design

ZONES, SEEDS = 40, 4


def timed_fit(zone: gh.Zone, drift: bool, seed: int = 0) -> tuple[gh.Fit, float]:
    began = time.process_time()
    fit = gh.fit(gh.Model(zone, {"min_observations": 1}, drift=drift), seed=seed)
    return fit, time.process_time() - began


def both_ways(number: int) -> list[dict]:
    design = gh.Model(simulated_design(number, 2))
    truth = design.sample_prior(1).iloc[0]
    zone, infections = design.generate(truth), design.simulate(truth).new_infections.values[2:]
    rows = []
    for drift in (False, True):
        fit, seconds = timed_fit(zone, drift)
        fitted = gh.project(fit, "mean_as", draws=500).data.new_infections[0].values
        low, high = np.log(np.quantile(fitted, [0.025, 0.975], axis=0)[:, 2:] + 0.1)
        inside = np.clip(true := np.log(infections + 0.1), low[:17], high[:17]) == true
        rows.append(
            {"drift": drift, "CPU seconds": seconds, "converged": fit.converged}
            | {"misfit": fit.check == "misfit", "true infections in 95%": inside.mean()}
            | {"log width, fitted": (high - low)[:17].mean(), "log width, 2021": (high - low)[21]}
        )
    return rows


def informative(seed: int) -> list[float]:
    return [timed_fit(informative_model().zone, drift, seed)[1] for drift in (False, True)]


def main() -> None:
    rows = pd.DataFrame([row for pair in in_parallel(both_ways, range(ZONES)) for row in pair])
    means = rows.groupby("drift").mean()
    for when in ("fitted", "2021"):  # the geometric mean of the ratio of an interval's ends
        means[f"width, {when}"] = np.exp(means.pop(f"log width, {when}"))
    show(f"Means over {ZONES} simulated zones", means.reset_index())
    seconds = rows["CPU seconds"].to_numpy().reshape(-1, 2)
    print(f"Cost of drift: {seconds[:, 1].sum() / seconds[:, 0].sum():.1f}× in all, ", end="")
    print(f"{np.median(seconds[:, 1] / seconds[:, 0]):.1f}× in the median zone")
    plain, drifting = np.sum(in_parallel(informative, range(SEEDS)), axis=0)
    print(f"On the informative zone: {drifting / plain:.1f}×")


if __name__ == "__main__":
    main()

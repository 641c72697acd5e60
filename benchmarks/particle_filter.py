"""Does the filter's answer hang on the seed? Run: python benchmarks/particle_filter.py

A simulated zone whose cases return after a year with none is fitted and filtered with ten seeds,
and again with the least error in reporting halved. The tolerance is a standard deviation of 3
points in the risk, or else a stated error of at least half of it.
"""

from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show
from ghatlib.stochastic import particle_filter

FLARE = Path(__file__).parents[1] / "tests/reference/simulated_flare.csv"
SEEDS, USUAL_ERROR = range(10), particle_filter.LEAST_ERROR


def stated(seed: int) -> list[dict]:
    (zone,) = gh.read_zones(FLARE).values()
    fit, rows = gh.fit(gh.Model(zone, {"preset": "endgame"}), seed=seed), []
    for particle_filter.LEAST_ERROR in (USUAL_ERROR / 2, USUAL_ERROR):
        found = gh.stopping(gh.project(fit, "mean_as", stochastic=True))
        rows.append({"least error": particle_filter.LEAST_ERROR, **found})
    return rows


def main() -> None:
    runs = pd.DataFrame([row for rows in in_parallel(stated, SEEDS) for row in rows])
    by_error = runs.groupby("least error")
    table = by_error[["p_eot", "p_eot_se", "p_return", "p_return_se", "particles"]].mean()
    table = table.join(by_error[["p_eot", "p_return"]].std().add_suffix(" sd"))
    show("Over ten seeds", table.reset_index())
    show("Actions", by_error["action"].value_counts().reset_index())
    spread, error = table.loc[USUAL_ERROR, ["p_return sd", "p_return_se"]]
    exit_unless_met({"the risk between seeds": spread < 0.03 or error >= spread / 2})


if __name__ == "__main__":
    main()

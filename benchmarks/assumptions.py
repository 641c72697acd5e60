"""How wrong are the chances if a zone breaks an assumption? Run: python benchmarks/assumptions.py

Simulated zones of each kind, with a known future, are fitted with ``endgame``. Only the control
has a tolerance. The other kinds measure failures that the page of limits reports.
"""

import sys
from functools import partial
from itertools import chain, islice, product
from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_pockets import zones_with_pockets
from simulated_today import TARGET_YEAR, kept_zones

SEED, ZONES_EACH, PROVINCES = 2027, 20, ("Kwilu", "Mai-Ndombe")
KINDS = {
    "control": kept_zones,
    "pockets": zones_with_pockets,
    "fading": partial(kept_zones, fading=True),
    "carriers": partial(kept_zones, carriers=(0.3, 1500, 0.4)),
}


def judged(task: tuple[str, str]) -> list[dict]:
    (kind, province), rows = task, []
    for each in islice(KINDS[kind](province, SEED), ZONES_EACH):
        (zone,) = gh.read_zones(each.table, {"simulated": True}).values()
        fit = gh.fit(gh.Model(zone, {"preset": "endgame"}))
        said = gh.stopping(gh.project(fit, "mean_as", stochastic=True))
        truth = {"true": each.truth[f"by_{TARGET_YEAR}"], "returns": each.truth["returns"]}
        rows.append({"kind": kind, **said, **truth})
    return rows


def scored(zones: pd.DataFrame) -> pd.Series:
    p, q, stopping = zones["p_eot"], zones["true"], zones["action"] == "could_stop"
    return pd.Series(
        {"zones": len(zones), "not converged": (zones["status"] != "ok").sum()}
        | {"misfits": (zones["check"] == "misfit").sum(), "stated": p.mean(), "true": q.mean()}
        | {"Brier": (p * p - 2 * p * q + q).mean(), "knowing the truth": (q - q * q).mean()}
        | {"told to stop": stopping.sum(), "infection returns": zones["returns"][stopping].mean()}
    )


def main() -> None:
    rows = pd.DataFrame(chain(*in_parallel(judged, list(product(KINDS, PROVINCES)))))
    scores = rows.groupby("kind", sort=False).apply(scored)
    show("By the kind of zone", scores.reset_index())
    error = scores.loc["control", "stated"] - scores.loc["control", "true"]
    exit_unless_met({"the control's mean chance, within 10 points": abs(error) <= 0.1})


if __name__ == "__main__":
    main()

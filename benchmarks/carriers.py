"""Are hidden carriers found, and only where they are? Run: python benchmarks/carriers.py

Simulated zones with a known future are fitted with ``endgame``, and again under the scenario
``carriers``. Two sets have carriers with other values than the scenario's, and one has none. Give
"with" or "without", a case table and its truth, to score those instead.
"""

import sys
import tempfile
from itertools import islice
from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show
from ghatlib.app.store.scenario_files import DECISIVE

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_today import TARGET_YEAR, kept_zones

SEED, ZONES, PROVINCES = 2030, 12, ("Kwilu", "Mai-Ndombe")
# Each set's share of infections, their days, and their infectiousness.
CARRIERS = {"few and lasting": (0.15, 2000, 0.8), "many and brief": (0.4, 700, 0.3), "none": None}
LEAST_CUT = 1 / 3  # in the Brier score


def made(task: tuple[str, str]) -> list:
    return list(islice(kept_zones(task[1], SEED, carriers=CARRIERS[task[0]]), ZONES))


def score(name: str, table: pd.DataFrame, truth: pd.DataFrame) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        gh.fit_zones(table, folder, {"preset": "endgame", "simulated": True})
        rows = gh.sensitivity(folder, scenarios="carriers").merge(truth, on="zone")
    true = rows[f"by_{TARGET_YEAR}"]
    rows["brier"] = (rows.p_eot - true) ** 2 + true * (1 - true)
    base, carriers = (rows[rows.scenario == each] for each in ("base", "carriers"))
    found = {"carriers": name, "zones": len(base), "log BF": carriers.log_bayes_factor.sum()}
    found |= {"favouring": (carriers.log_bayes_factor > 0).sum(), "true chance": true.mean()}
    found |= {"stated": base.p_eot.mean(), "with carriers": carriers.p_eot.mean()}
    found |= {"Brier": base.brier.mean(), "with them": carriers.brier.mean()}
    found |= {"knowing the truth": (true * (1 - true)).mean()}
    found |= {"not converged": (rows.status != "ok").sum()}
    show(name, [found])
    return found


def main() -> None:
    if sys.argv[1:]:
        scores = [score(sys.argv[1], *map(pd.read_csv, sys.argv[2:]))]
    else:
        scores = []
        for name in CARRIERS:
            zones = [k for part in in_parallel(made, [(name, p) for p in PROVINCES]) for k in part]
            truth = pd.DataFrame({"zone": each.table["zone"][0], **each.truth} for each in zones)
            scores.append(score(name, pd.concat(each.table for each in zones), truth))
    met = {}
    for each in scores:
        name, factor = each["carriers"], each["log BF"]
        if name in ("none", "without"):
            met[f"{name}: carriers are rejected"] = factor < -DECISIVE
        else:
            met[f"{name}: carriers are favoured"] = factor > DECISIVE
            met[f"{name}: the Brier score"] = each["with them"] <= (1 - LEAST_CUT) * each["Brier"]
    exit_unless_met(met)


if __name__ == "__main__":
    main()

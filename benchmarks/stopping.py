"""Is it safe to stop where we say so, whoever looked? Run: python benchmarks/stopping.py

Simulated zones with a known future are fitted with ``endgame``. Their health facilities test
steadily, or test less and less, and then the tests are in the table or left out of it. Give a
kind of zone, a case table and its truth, to score those instead.
"""

import sys
from itertools import islice
from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_today import EFFORT, PROVINCES, TARGET_YEAR, kept_zones

SEED = 2029  # no choice in the method was made on these zones
COUNTS = dict(zip(PROVINCES, (45, 45, 10, 10, 10), strict=True))
SAFE, USUAL_YEARS = 0.1, 3
SETTINGS = {"preset": "endgame", "simulated": True}
# The least and most for the stated less the true chance, and the most for the excess Brier score.
TOLERANCES = {
    "plain": (-0.09, 0.05, 0.035),
    "fading-counted": (-0.07, 0.07, 0.05),
    "fading-uncounted": (-0.07, 0.17, 0.09),
    "pockets": (-0.09, 0.05, 0.055),  # which our generator does not make
}


def made(task: tuple[str, bool]) -> tuple[pd.DataFrame, pd.DataFrame]:
    province, fading = task
    zones = list(islice(kept_zones(province, SEED, fading, fading=fading), COUNTS[province]))
    truth = [{"zone": each.table["zone"][0], **each.truth} for each in zones]
    return pd.concat(each.table for each in zones), pd.DataFrame(truth)


def simulated(fading: bool) -> list[pd.DataFrame]:
    parts = in_parallel(made, [(province, fading) for province in COUNTS])
    return [pd.concat(each) for each in zip(*parts, strict=True)]


def stated(zone: gh.Zone) -> dict:
    fit = gh.fit(gh.Model(zone, SETTINGS))
    no_case = int(((zone.active + zone.passive) == 0)[::-1].cumprod().sum())
    found = gh.stopping(gh.project(fit, "mean_as", stochastic=True))
    return {"zone": zone.label, "no_case": no_case, **found}


def score(kind: str, table: pd.DataFrame, truth: pd.DataFrame) -> dict[str, bool]:
    """Print how the figures compare with the truth, and return whether each tolerance was met."""
    if kind == "fading-uncounted":
        table = table.drop(columns=list(EFFORT), errors="ignore")
    zones = pd.DataFrame(in_parallel(stated, gh.read_zones(table, SETTINGS).values()))
    zones = zones.merge(truth, on="zone")
    gap, safe = zones.p_eot - zones[f"by_{TARGET_YEAR}"], zones.returns <= SAFE
    error = zones[["p_eot_se", "p_return_se"]].max(axis=1)
    chances = {"zones": len(zones), "chance": zones.p_eot.mean(), "less the true": gap.mean()}
    chances |= {"excess Brier": (gap**2).mean(), "risk": zones.p_return.mean()}
    chances |= {"true risk": zones.returns.mean(), "safe": safe.sum()}
    chances |= {"look again": (zones.action == "look_again").sum()}
    chances |= {"particles": zones.particles.mean(), "error over 2": (error > 0.02).sum()}
    show(kind, [chances])
    told = zones.action == "could_stop"
    rules = {"could_stop": told, f"{USUAL_YEARS} years with no case": zones.no_case >= USUAL_YEARS}
    rows = [
        {"rule": rule, "told to stop": own.sum(), "returns in, %": 100 * zones.returns[own].mean()}
        | {"unsafe among them": (own & ~safe).sum()}
        for rule, own in rules.items()
    ]
    show("By rule", rows)
    sys.stdout.flush()
    least, most, brier = TOLERANCES[kind]
    return {
        f"{kind}: the mean chance": least <= gap.mean() <= most,
        f"{kind}: the Brier score": (gap**2).mean() <= brier,
        f"{kind}: returns where told to stop": not zones.returns[told].mean() > SAFE,
    }


def main() -> None:
    if sys.argv[1:]:
        kind, (table, truth) = sys.argv[1], map(pd.read_csv, sys.argv[2:])
        return exit_unless_met(score(kind, table, truth.assign(returns=1 - truth.none_if_stopped)))
    met, fading = score("plain", *simulated(False)), simulated(True)
    met |= score("fading-counted", *fading) | score("fading-uncounted", *fading)
    return exit_unless_met(met)


if __name__ == "__main__":
    main()

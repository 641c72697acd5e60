"""Is it safe to stop where we say so? Run: python benchmarks/stopping.py

Simulated zones, whose true risk of a return is known, are fitted with ``endgame``. That is then
repeated on zones whose passive detection halved in 2020, which the fit is not told. Give a case
table and its truth, as two files, to score those instead.
"""

import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import ghatlib as gh
from common import in_parallel, show

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_today import PROVINCES, kept_zones

SEED = 2027  # no choice in the method was made on these zones
COUNTS = dict(zip(PROVINCES, (70, 70, 20, 20, 20), strict=True))
SAFE, USUAL_YEARS, WEAK_FROM = 0.1, 3, 2020.0
SETTINGS = {"preset": "endgame", "simulated": True}


def made(task: tuple[str, float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    province, weak_from = task
    zones = list(islice(kept_zones(province, SEED, 1.0, weak_from), COUNTS[province]))
    truth = [{"zone": each.table["zone"][0], **each.truth} for each in zones]
    return pd.concat(each.table for each in zones), pd.DataFrame(truth)


def stated(zone: gh.Zone) -> dict:
    fit = gh.fit(gh.Model(zone, SETTINGS))
    return {"zone": zone.label, "no_case": fit.model.history.years_with_no_case, **gh.stopping(fit)}


def score(title: str, zones: pd.DataFrame, true: pd.Series) -> None:
    print(
        f"\n{title}: {len(zones)} zones, {(zones.action == 'look_again').sum()} to look at again. "
        f"Mean risk {zones.p_return.mean():.1%}, or {zones.p_return_weak.mean():.1%} if detection "
        f"weakens; true {true.mean():.1%}. {(true <= SAFE).sum()} could really have stopped."
    )
    rules = {
        "could_stop": zones.action == "could_stop",
        f"{USUAL_YEARS} years with no case": zones.no_case >= USUAL_YEARS,
    }
    rows = [
        {"rule": rule, "told to stop": told.sum(), "returns in, %": 100 * true[told].mean()}
        | {"unsafe among them": (told & (true > SAFE)).sum()}
        | {"safe but told to go on": (~told & (true <= SAFE)).sum()}
        for rule, told in rules.items()
    ]
    show("By rule", rows)
    sys.stdout.flush()


def assessed(table: pd.DataFrame | Path, truth: pd.DataFrame) -> pd.DataFrame:
    zones = gh.read_zones(table, SETTINGS).values()
    return pd.DataFrame(in_parallel(stated, zones)).merge(truth, on="zone")


def simulated(weak_from: float) -> pd.DataFrame:
    parts = in_parallel(made, [(province, weak_from) for province in COUNTS])
    return assessed(*map(pd.concat, zip(*parts, strict=True)))


def main() -> None:
    if sys.argv[1:]:
        zones = assessed(Path(sys.argv[1]), pd.read_csv(sys.argv[2]))
        return score("Given", zones, 1 - zones.none_if_stopped)
    zones = simulated(np.inf)
    score("Detection holds", zones, zones.returns)
    score("It halves when work stops", zones, zones.returns_weak)
    zones = simulated(WEAK_FROM)
    return score(f"It halved in {WEAK_FROM:.0f}, unannounced", zones, zones.returns)


if __name__ == "__main__":
    main()

"""Are the chances right for zones as they are today? Run: python benchmarks/today.py

Simulated zones with a known future are fitted and projected as the commands do, with no flags and
with ``endgame``. Give a case table and its truth, as two files, to score those instead.
"""

import sys
from itertools import chain, islice
from pathlib import Path

import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_today import PROVINCES, TARGET_YEAR, kept_zones

SEED = 2026  # no choice in the method was made on these zones
IN_BANDUNDU, IN_EACH_OTHER = 100, 20
OTHERS = list(PROVINCES)[2:]
CHANCE = f"by_{TARGET_YEAR}"


def made(province: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = IN_EACH_OTHER if province in OTHERS else IN_BANDUNDU
    zones = list(islice(kept_zones(province, SEED), count))
    where = "elsewhere" if province in OTHERS else "Bandundu"
    truth = [{"zone": each.table["zone"][0], "where": where, **each.truth} for each in zones]
    return pd.concat(each.table for each in zones), pd.DataFrame(truth)


def stated(zone: gh.Zone) -> list[dict]:
    """Under mean screening. These calls give the figures that the commands do."""
    plain, endgame = (gh.fit(gh.Model(zone, {"preset": name})) for name in ("drc", "endgame"))
    ways = {"--deterministic": plain, "no flags": plain, "--preset endgame": endgame}
    rows = []
    for flags, fit in ways.items():
        projection = gh.project(fit, "mean_as", stochastic=flags != "--deterministic")
        ahead = projection.data.new_infections.sel(year=slice(projection.first_year, None))
        rows.append(
            {"zone": zone.label, "flags": flags, "check": fit.check}
            | {"p_eot": projection.summary().p_eot.item(), "mean": float(ahead.sum("year").mean())}
        )
    return rows


def scored(zones: pd.DataFrame) -> pd.Series:
    p, q = zones["p_eot"], zones[CHANCE]
    return pd.Series(
        {"zones": len(zones), "misfits": (zones["check"] == "misfit").sum()}
        | {"Brier": (p * p - 2 * p * q + q).mean(), "knowing the truth": (q - q * q).mean()}
        | {"mean chance": p.mean(), "true": q.mean()}
        | {"infections over the true": zones["mean"].sum() / zones["infections"].sum()}
    )


def main() -> None:
    if sys.argv[1:]:
        table, truth = Path(sys.argv[1]), pd.read_csv(sys.argv[2]).assign(where="given")
    else:
        table, truth = map(pd.concat, zip(*in_parallel(made, PROVINCES), strict=True))
    zones = gh.read_zones(table, {"simulated": True}).values()
    rows = pd.DataFrame(chain(*in_parallel(stated, zones))).merge(truth, on="zone")
    scores = rows.groupby(["where", "flags"]).apply(scored)
    show("Scores", scores.reset_index())
    rows = rows[rows["flags"] == "--preset endgame"]
    bands = rows.groupby(pd.cut(rows["p_eot"], [-1, 0.1, 0.5, 0.9, 0.99, 1]), observed=True)
    means = bands[["p_eot", CHANCE]].mean().assign(zones=bands.size())
    show("With endgame, by the chance stated", means.reset_index(drop=True))
    scores = scores.drop("--deterministic", level="flags")
    exit_unless_met(
        {
            "the Brier score": (scores["Brier"] - scores["knowing the truth"] <= 0.03).all(),
            "the mean chance": ((scores["mean chance"] - scores["true"]).abs() <= 0.07).all(),
            "infections": scores["infections over the true"].between(0.5, 2).all(),
        }
    )


if __name__ == "__main__":
    main()

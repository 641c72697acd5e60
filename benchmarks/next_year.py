"""Does next year turn out as we say? Run: python benchmarks/next_year.py

Simulated zones are fitted and projected with ``endgame``. Each is then run on from its true state,
under the strategy that is recommended for it, and compared with its row of ``next_year.csv``.
Name some of the ``KINDS`` to run just those.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import ghatlib as gh
from common import exit_unless_met, in_parallel, show
from ghatlib.app.store.projection_files import read_stopping
from ghatlib.model.counts import REPORTS
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.stochastic.realisations import run_stochastic

sys.path.insert(0, str(Path(__file__).parents[1] / "data/generators"))
from simulated_today import AHEAD, FUTURES, PROVINCES, Simulated, kept_zones

SEED = 2031  # no choice in the method was made on these zones
COUNTS = dict(zip(PROVINCES, (21, 21, 6, 6, 6), strict=True))
# Whether testing at health facilities fades, and whether the table counts the tests.
KINDS = {"plain": (False, False), "fading, counted": (True, True), "uncounted": (True, False)}
# Few zones get a survey, so these add more. They are chosen on their counts alone.
NEARLY_CLEAR, TIMES_AS_MANY, RECENT_CASES = "nearly clear", 2, range(1, 4)
KINDS[NEARLY_CLEAR] = (False, False)
SETTINGS = {"preset": "endgame", "simulated": True}
LEAST_HELD, MOST_RISK = 0.9, 0.1
HELD = ("cases", "infected", "treatments_1", "treatments_2")


def made(task: tuple[str, str]) -> list[Simulated]:
    (fading, counted), seed = KINDS[task[0]], SEED + list(KINDS).index(task[0])
    zones, count = kept_zones(task[1], seed, counted, fading=fading), COUNTS[task[1]]
    if task[0] == NEARLY_CLEAR:
        zones = (z for z in zones if z.table[list(REPORTS)].tail(3).sum(axis=None) in RECENT_CASES)
        count *= TIMES_AS_MANY
    return list(islice(zones, count))


def compared(zone: Simulated, results: gh.Results) -> dict[str, float]:
    """Return the share of the zone's true futures that each figure holds, and its survey's fate."""
    label, (batch, state) = zone.table["zone"][0], zone.present
    row, model = results.table("next_year", label).iloc[0], results.fit(label).model
    stored = read_stopping(results.projection_file(label)).candidates[row.strategy]["settings"]
    applied = ZoneStrategy.stopping(model)
    if row.action != "could_stop":
        applied = ZoneStrategy.of(row.strategy, gh.Strategy(**stored), model)
    copies, people = np.zeros(FUTURES, int), model.history.population_in(AHEAD[:1])
    sets = replace(applied.apply(batch.take(copies)), yearly=batch.yearly)
    year = run_stochastic(sets, state.take(copies), AHEAD[0], people, np.r_[1.0 * row.screened], 1)
    cases, infected = sum(year[name] for name in REPORTS), zone.truth["infected"]
    found = row.survey / people[0] * batch["sensitivity"][0] * batch["compliance"][0]
    return {
        "cases": np.mean((row.cases_low <= cases) & (cases <= row.cases_high)),
        "infected": float(row.infected_low <= infected <= row.infected_high),
        **{
            f"treatments_{k}": np.mean(year[f"active_{k}"] + year[f"passive_{k}"] <= stock)
            for k, stock in ((1, row.treatments_1), (2, row.treatments_2))
        },
        "stated cases": row.cases,
        "true cases": cases.mean(),
        "stated clear": row.p_survey_clear,
        "clear": np.nan if np.isnan(found) else (1 - found) ** year["in_stages"][0, 0],
        "risk": zone.truth["returns"],  # which a survey that finds nobody does not change
    }


def scored(kind: str) -> pd.DataFrame:
    zones = [z for part in in_parallel(made, [(kind, k) for k in COUNTS]) for z in part]
    with tempfile.TemporaryDirectory() as folder:
        gh.fit_zones(pd.concat(zone.table for zone in zones), folder, SETTINGS)
        results = gh.project_zones(folder)
        return pd.DataFrame(compared(zone, results) for zone in zones)


def summary(kind: str, zones: pd.DataFrame) -> dict:
    surveyed = zones.dropna(subset="clear")
    return (
        {"zones": kind, "count": len(zones)}
        | zones[[*HELD, "stated cases", "true cases"]].mean().to_dict()
        | {"surveys": len(surveyed), **surveyed[["stated clear", "clear"]].sum().to_dict()}
        | {"risk if clear": np.average(surveyed["risk"], weights=surveyed["clear"])}
    )


def main() -> None:
    found = {kind: scored(kind) for kind in sys.argv[1:] or KINDS}
    rows = [summary(*each) for each in (found | {"all": pd.concat(found.values())}).items()]
    show("Shares of the truth that are held, and the surveys", rows)
    met = {f"{name} are held": rows[-1][name] >= LEAST_HELD for name in HELD}
    exit_unless_met(met | {"the risk after a clear survey": rows[-1]["risk if clear"] <= MOST_RISK})


if __name__ == "__main__":
    main()

"""Write simulated_kwamouth.csv and simulated_mosango.csv: ``python simulated_zones.py [FOLDER]``.

The real counts and screening of these zones are confidential, and neither is used here. The
screening is invented, and the cases are drawn from Model 4 with the parameters and populations of
Aliee et al. 2020. The tables need no settings: the preset has Bandundu's priors.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ghatlib as gh
from ghatlib.model.counts import REPORTS
from ghatlib.streams import stream

EXAMPLES = Path(__file__).parents[1] / "examples"
SEED = 0
YEARS = np.arange(2000, 2017)
CENSUS_YEAR = STAGED_FROM = 2015
GROWTH = 1.03  # the preset's
COVERAGE = {"Kwamouth": (0.35, 0.7), "Mosango": (0.1, 0.45)}  # invented: uniform between these


def blank_table(name: str, province: str, population: float, coverage: np.ndarray) -> pd.DataFrame:
    """A case table with a zero in every cell that is to be drawn."""
    table = pd.DataFrame({"zone": name, "province": province, "year": YEARS})
    table["population"] = pd.Series(round(population), dtype="Int64", index=table.index)
    table["population"] = table["population"].where(YEARS == CENSUS_YEAR)
    table["screened"] = np.round(coverage * population * GROWTH ** (YEARS - CENSUS_YEAR))
    table[list(REPORTS)] = 0
    return table


def as_reported(table: pd.DataFrame) -> pd.DataFrame:
    """Staged counts as the DRC's were kept: no stages at first, and blanks for no screening."""
    table = table.astype(dict.fromkeys(["screened", *REPORTS], "Int64"))
    staged = table["year"] >= STAGED_FROM
    for route in ("active", "passive"):
        stages = [f"{route}_1", f"{route}_2"]
        after = list(table).index(stages[1]) + 1
        table.insert(after, f"{route}_unknown", table[stages].sum(axis=1).mask(staged))
        table.loc[~staged, stages] = pd.NA
    table.loc[table["screened"] == 0, ["active_1", "active_2", "active_unknown"]] = pd.NA
    return table


def simulated_table(name: str) -> pd.DataFrame:
    real = gh.read_zones(EXAMPLES / "aliee2020.csv")[name]
    coverage = stream(SEED, name, "coverage").uniform(*COVERAGE[name], len(YEARS))
    label = f"Simulated {name}"
    table = blank_table(label, "Bandundu", real.table["population"][CENSUS_YEAR], coverage)
    published = gh.read_settings(EXAMPLES / "aliee2020.toml").zones[name].parameters.given()
    drawn = gh.Model(gh.read_zones(table)[label], parameters=published).generate(seed=SEED)
    table[list(REPORTS)] = drawn.table[list(REPORTS)].to_numpy(int)
    return as_reported(table)


def write(folder: Path) -> None:
    for name in COVERAGE:
        path = folder / f"simulated_{name.lower()}.csv"
        simulated_table(name).to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLES)

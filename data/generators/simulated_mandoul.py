"""Write simulated_mandoul.csv and its settings: ``python simulated_mandoul.py [FOLDER]``.

The real counts and screening history of Mandoul are confidential, and neither is used here. The
screening is invented, and the cases are drawn from Model 4 at the medians of Rock et al. 2022.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ghatlib as gh

DATA = Path(__file__).parents[1]
SEED = 0
NAME = "Mandoul"
YEARS = np.arange(2000, 2020)
POPULATION, CENSUS_YEAR, GROWTH = 41_000, 2015, 1.03  # Rock 2022's Table 2, and the preset's growth
COVERAGE = (0.2, 0.6)  # invented: each year's is uniform between these
STAGED = ["active_1", "active_2", "passive_1", "passive_2"]

SETTINGS = """\
# Settings for simulated_mandoul.csv, whose screening is invented and whose cases are simulated from
# the Model 4 medians of Rock et al. 2022, Infect Dis Poverty 11:11, supplement Table 3.
# Both files are written by data/generators/simulated_mandoul.py.

preset = "mandoul"
simulated = true
"""


def published_medians() -> dict[str, float]:
    table = pd.read_csv(DATA / "published" / "rock2022_posteriors.csv")
    return table[table.model == "4"].set_index("parameter").q50.to_dict()


def simulated_table() -> pd.DataFrame:
    population = np.round(POPULATION * GROWTH ** (YEARS - CENSUS_YEAR))
    coverage = np.random.default_rng(SEED).uniform(*COVERAGE, len(YEARS))
    table = pd.DataFrame({"zone": NAME, "year": YEARS, "population": population.astype(int)})
    table["screened"] = np.round(coverage * population, -2).astype(int)
    table[STAGED] = 0  # the cells to draw: every case has a stage
    model = gh.Model(gh.read_zones(table)[NAME], {"preset": "mandoul"}, variant=4)
    drawn = model.generate(published_medians(), seed=SEED)
    table[STAGED] = drawn.table[STAGED].to_numpy(int)
    return table


def write(folder: Path) -> None:
    simulated_table().to_csv(folder / "simulated_mandoul.csv", index=False, lineterminator="\n")
    (folder / "simulated_mandoul.toml").write_text(SETTINGS, newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "examples")

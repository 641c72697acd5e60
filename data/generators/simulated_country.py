"""Write the simulated country and its truth: ``python simulated_country.py [DATA_FOLDER]``.

Every name, outline, population, number screened and case is invented. Only the provinces' names
are the DRC's, since they choose the priors.

Each zone's true parameters are the one of many draws from its prior whose expected counts are
closest to the zone's aim. Its table is then drawn once, so the counts scatter around the truth as
the likelihood says. Choosing among noisy tables would favour noise that leans towards the aim.
The truths are not a random sample of the prior, so a 95% interval need not cover them exactly 95%
of the time. The aims were set so that the country resembles Table 3 of Crump et al. 2021 and
WHO's yearly totals: the likeness is by construction, and is evidence of nothing.
"""

import sys
import tomllib
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import simulated_outlines
from simulated_zones import CENSUS_YEAR, YEARS, as_reported, blank_table

import ghatlib as gh
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.counts import REPORTS, expected_by_name, sample_reports
from ghatlib.model.history import IMPUTE_FROM
from ghatlib.model.solver import Batch
from ghatlib.streams import stream

SEED = 0
CANDIDATES = 3000
KNOTS = (2000, 2004, 2008, 2012, 2016)


class Province(NamedTuple):
    fittable: int
    cases: tuple[int, ...]  # the aim for reported cases, at the KNOTS
    coverage: tuple[int, ...]  # per cent screened in a zone with an average burden, at the KNOTS
    others: tuple[str, ...]  # a role for each zone that is not fitted
    passive: tuple[int, ...] | None = None  # the aim for passive cases, where they have a hump


FEW, NONE, URBAN, BLANK = "few observations", "no cases", "no tsetse", "no data"
EDGE = (FEW, NONE, BLANK, BLANK)
PROVINCES = {
    "Bas Congo": Province(16, (780, 400, 220, 140, 90), (12, 10, 6, 3, 3), EDGE),
    "Kinshasa": Province(8, (160, 120, 85, 60, 40), (4, 4, 3, 2, 1), (URBAN,) * 6),
    "Bandundu": Province(
        45, (5500, 4600, 3600, 2700, 1100), (13, 13, 14, 15, 12), EDGE,
        passive=(1900, 2400, 2100, 1400, 550),
    ),
    "Equateur": Province(34, (7500, 1800, 450, 200, 90), (38, 36, 13, 5, 2), EDGE),
    "Kasai Occidental": Province(16, (450, 350, 250, 180, 90), (6, 6, 5, 4, 3), EDGE),
    "Kasai Oriental": Province(25, (2700, 1800, 1100, 750, 400), (11, 11, 7, 5, 3), EDGE),
    "Katanga": Province(6, (80, 80, 75, 70, 55), (1, 1, 1, 1, 1), EDGE * 2),
    "Maniema": Province(6, (110, 100, 90, 75, 55), (3, 3, 3, 2, 2), EDGE),
    "Orientale": Province(12, (1100, 1200, 1200, 1050, 250), (4, 7, 13, 20, 5), EDGE * 2),
}  # fmt: skip

# Zones by province and rank of burden.
WITH_TARGETS = ("Bandundu", 4)
WITH_MSF = (("Orientale", 0), ("Orientale", 1))
NAMESAKES = (("Equateur", 10), ("Kasai Oriental", 10))
WITH_LOST_RECORD = (("Bandundu", 7), ("Equateur", 3), ("Kasai Oriental", 2), ("Orientale", 3))

FIRST_WORDS = (
    "Amber Birch Cedar Copper Falcon Fern Hazel Heron Indigo Juniper Linden Maple Otter Pebble "
    "Quartz Saffron Thistle Willow"
)
SECOND_WORDS = "Bend Bridge Brook Cross Falls Ferry Ford Grove Hollow Marsh Meadow Reach Ridge"


class Plan(NamedTuple):
    name: str
    province: str
    rank: int
    role: str | None  # None if the zone is fitted
    share: float  # of its province's cases


def plans() -> dict[tuple[str, int], Plan]:
    """Every zone, by province and rank of burden."""
    rng = stream(SEED, "plans")
    pairs = list(map(" ".join, product(FIRST_WORDS.split(), SECOND_WORDS.split())))
    names = iter(rng.permutation(pairs).tolist())
    found = {}
    for province, about in PROVINCES.items():
        burdens = np.sort(rng.lognormal(0, 1, about.fittable))[::-1]
        zones = [(None, share) for share in burdens / burdens.sum()]
        zones += [(role, burdens[-1] / burdens.sum()) for role in about.others]
        for rank, (role, share) in enumerate(zones):
            found[province, rank] = Plan(next(names), province, rank, role, share)
    found[NAMESAKES[1]] = found[NAMESAKES[1]]._replace(name=found[NAMESAKES[0]].name)
    return found


def settings_text(zones: dict[tuple[str, int], Plan]) -> str:
    lines = [
        "# Settings for simulated_country.csv, in which every zone, outline and count is invented.",
        "# Written by data/generators/simulated_country.py.",
        '\npreset = "drc"\nmodel = 4',
        "\n# Tiny targets, and every case confirmed, as in Yasa Bonga (Crump et al. 2021).",
        f'[zones."{zones[WITH_TARGETS].name}".parameters]',
        "vc_start = 2015.5\np_target_die = 0.075\nperfect_spec_from = 2015",
        "\n# The MSF algorithm: more sensitive, and less specific.",
        *(f'[zones."{zones[key].name}".parameters]\nmsf_until = 2012\n' for key in WITH_MSF),
        "# Urban zones, whose cases were infected elsewhere.",
        *(f'[zones."{z.name}"]\nskip = "no tsetse"\n' for z in zones.values() if z.role == URBAN),
    ]
    return "\n".join(lines)


def design(plan: Plan, rng: np.random.Generator) -> pd.DataFrame:
    """A zone's population and screening. Zones with more cases get more screening."""
    about = PROVINCES[plan.province]
    burden = plan.share * about.fittable
    population = 170_000 * burden**0.15 * rng.lognormal(0, 0.3)
    coverage = np.interp(YEARS, KNOTS, about.coverage) / 100 * burden**0.4 * rng.lognormal(0, 0.25)
    coverage = np.minimum(coverage * rng.lognormal(-0.05, 0.3, len(YEARS)), 0.7)
    visited = rng.random(len(YEARS)) > (0.2 if burden < 0.5 else 0.03)
    has_row = (rng.random(len(YEARS)) > 0.06) | (burden > 1)
    has_row |= np.isin(YEARS, [YEARS[0], CENSUS_YEAR, YEARS[-1]])
    if plan.role == FEW:
        has_row = np.isin(YEARS, YEARS[-rng.integers(2, 5) :])
    screening = coverage * (visited & has_row & (plan.role != URBAN))
    return blank_table(plan.name, plan.province, population, screening)[has_row]


def run_model(model: gh.Model, parameters: pd.DataFrame) -> tuple[Batch, np.ndarray, np.ndarray]:
    """The batch, its outputs and the numbers screened, for a row of parameters each."""
    batch, screened = model.prepare(dict(parameters.items()))
    return batch, model.run(batch, screened)[0], screened


def in_years(reports: np.ndarray, years: np.ndarray) -> np.ndarray:
    """From (report, draw, year since 1998) to (draw, year, report), for these years."""
    return np.moveaxis(reports, 0, -1)[:, years - FIRST_YEAR]


def closest(counts: np.ndarray, years: np.ndarray, plan: Plan) -> int:
    """The candidate whose expected counts are nearest the aim."""
    about = PROVINCES[plan.province]
    distance = np.zeros(len(counts))
    for aim, reports in ((about.cases, counts), (about.passive, counts[..., 2:])):
        if aim is not None:
            wanted = plan.share * np.exp(np.interp(years, KNOTS, np.log(aim)))
            distance += ((reports.sum(axis=-1) - wanted) ** 2 / wanted).sum(axis=1)
    return int(distance.argmin())


def simulate_zone(plan: Plan, settings: dict) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A zone's case table, and its true parameters and infections if it is one that is fitted."""
    rng = stream(SEED, plan.province, plan.rank)
    table = design(plan, rng)
    if plan.role == URBAN:
        table[["passive_1", "passive_2"]] = rng.poisson([0.5, 2], (len(table), 2))
    if plan.role in (URBAN, NONE):
        return as_reported(table), pd.DataFrame(), pd.DataFrame()

    model = gh.Model(gh.read_zones(table)[plan.name], settings)
    candidates, years = model.sample_prior(CANDIDATES, seed=SEED), table["year"].to_numpy()
    expected = expected_by_name(*run_model(model, candidates)[1:])
    kept = closest(in_years(np.array([expected[name] for name in REPORTS]), years), years, plan)
    batch, outputs, screened = run_model(model, candidates.iloc[[kept]])
    counts = sample_reports(rng, batch, outputs, model.history.population, screened)
    table[list(REPORTS)] = in_years(counts, years)[0]
    table = as_reported(table)
    if plan.role == FEW:
        return table, pd.DataFrame(), pd.DataFrame()

    if (plan.province, plan.rank) in WITH_LOST_RECORD:
        imputable = table.index[(table["active_unknown"].fillna(0) >= IMPUTE_FROM)]
        table.loc[rng.choice(imputable[1:]), "screened"] = pd.NA
    who = {"zone": plan.name, "province": plan.province}
    truth, infections = candidates.iloc[kept], expected["new_infections"][kept, YEARS - FIRST_YEAR]
    return (
        table,
        pd.DataFrame({**who, "parameter": truth.index, "value": truth.to_numpy()}),
        pd.DataFrame({**who, "year": YEARS, "new_infections": infections}),
    )


def geojson_text(zones: dict[tuple[str, int], Plan]) -> str:
    places = [(plan.name, plan.province) for plan in zones.values()]
    return simulated_outlines.geojson_text("simulated_country", places, stream(SEED, "outlines"))


TABLES = (
    "examples/simulated_country.csv",
    "simulated/simulated_country_truth_parameters.csv",
    "simulated/simulated_country_truth_infections.csv",
)


def write(folder: Path) -> None:
    zones = plans()
    text = settings_text(zones)
    made = [simulate_zone(z, tomllib.loads(text)) for z in zones.values() if z.role != BLANK]
    for name, parts in zip(TABLES, zip(*made, strict=True), strict=True):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        table = pd.concat(part for part in parts if len(part))
        table.to_csv(folder / name, index=False, lineterminator="\n", float_format="%.8g")
    (folder / "examples/simulated_country.toml").write_text(text, newline="\n")
    (folder / "examples/simulated_country.geojson").write_text(geojson_text(zones), newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1])

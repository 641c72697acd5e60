"""Write zones as they are today, and their truth: ``python simulated_today.py [DATA_FOLDER]``.

Each zone is one run of the stochastic Model 4 from 1998, with parameters from its province's
priors, no drift, and every case confirmed from 2018. Every name, outline, population and number
screened is invented. The truth comes from running the zone on from its true state. In a zone that
is fading, health facilities come to test fewer people, and find cases in proportion.

``kept_zones`` keeps or drops a zone on its counts alone, so a right posterior is calibrated on what
it gives. The example then picks among those by their truth, to have some of each kind.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from simulated_outlines import geojson_text

import ghatlib as gh
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.counts import REPORTS
from ghatlib.model.passive_effort import yearly_inputs
from ghatlib.model.solver import Batch, advance
from ghatlib.stochastic.cessation import Cessation
from ghatlib.stochastic.realisations import Particles, run_stochastic
from ghatlib.streams import stream
from ghatlib.zones.zone import EFFORT

YEARS, AHEAD = np.arange(2000, 2026), np.arange(2026, 2051)
TARGET_YEAR, FUTURES = 2030, 400
CASES_KEPT = {2000: (20, 1000), 2018: (3, np.inf), 2025: (0, 20)}  # the fewest and most, by year
STEADY = {"preset": "endgame", "drift": False, "simulated": True, "parameters": {"passive_left": 1}}
TESTS_FROM = 2013

CLEAR, SMOULDERING, RETURNING, FADING = "clear", "smouldering", "coming back", "fading"
RISE, RISE_FROM = 1.6, 2019  # the factor on m_eff in the zone that is coming back
PROVINCES = {
    "Kwilu": [CLEAR] * 3 + [SMOULDERING] * 5 + [RETURNING],
    "Mai-Ndombe": [CLEAR] * 2 + [SMOULDERING] * 4 + [FADING],
    "Kongo Central": [CLEAR] * 3 + [SMOULDERING] * 3,
    "Equateur": [CLEAR] * 1 + [SMOULDERING] * 2 + [FADING],
    "Kasai Oriental": [CLEAR] * 1 + [SMOULDERING] * 2 + [FADING],
}
COUNTING = ("Mai-Ndombe", "Equateur")  # the provinces whose tests are in the example
FIRST_WORDS = ("Alder", "Basalt", "Clover", "Egret", "Flint", "Garnet")
SECOND_WORDS = ("Bank", "Creek", "Landing", "Rapids", "Springs")
SETTINGS = """\
# Settings for simulated_today.csv, in which every zone, outline and count is invented.
# Written by data/generators/simulated_today.py.

preset = "endgame"
"""


class Simulated(NamedTuple):
    table: pd.DataFrame
    truth: dict[str, float]
    present: tuple[Batch, Particles]  # the true parameters and state, at the end of the data


def design(name: str, province: str, rng: np.random.Generator) -> pd.DataFrame:
    """A growing population, and screening that varies from year to year and tails off."""
    population = np.round(rng.uniform(6e4, 2e5) * 1.03 ** (YEARS - 2015.0))
    effort = np.interp(YEARS, [2012, 2025], [1, rng.uniform(0.4, 1)])
    coverage = rng.uniform(0.08, 0.38) * effort * rng.uniform(0.6, 1.4, len(YEARS))
    columns = {"year": YEARS, "population": population, "screened": coverage * population}
    table = pd.DataFrame(columns).astype(int).assign(**dict.fromkeys(REPORTS, 0))
    table.insert(0, "zone", name)
    table.insert(1, "province", province)
    return table


def fading_effort(rng: np.random.Generator) -> np.ndarray:
    """Return passive effort from 1998. It falls over three to six years, to between 5% and 40%."""
    start, years, left = rng.uniform(2015, 2019), rng.uniform(3, 6), rng.uniform(0.05, 0.4)
    return np.interp(np.arange(FIRST_YEAR, YEARS[-1] + 1), [start, start + years], [1, left])


def with_carriers(share: float, days: float, infectious: float) -> dict:
    flows = {"E -> I1": f"(1 - {share}) * sigma_H", "E -> unseen": f"{share} * sigma_H"}
    return {
        "compartments": {"unseen": {"infectious": infectious}},
        "flows": flows | {"unseen -> S": f"1 / {days}"},
    }


def simulate(
    name: str,
    province: str,
    seed: int,
    rise: float = 1,
    fading: bool = False,
    complete: float = 1,
    carriers: tuple[float, float, float] | None = None,
) -> Simulated | None:
    """Return a zone, or None unless its counts are those of a focus that now has few cases.

    In its last five years, only the share ``complete`` of the facilities' reports come in.
    ``carriers`` are a share of infections that stay unseen, their days, and their infectiousness.
    """
    rng = stream(seed, "today", name, province)
    table = design(name, province, rng)
    settings = STEADY | ({"natural_history": with_carriers(*carriers)} if carriers else {})
    model = gh.Model(gh.read_zones(table, STEADY)[name], settings)
    parameters, history = model.sample_prior(1, seed=seed), model.history
    batch, screened = model.prepare(dict(parameters.items()))
    factors = np.where(np.arange(FIRST_YEAR, AHEAD[-1] + 1) >= RISE_FROM, rise, 1.0)
    batch, key = replace(batch, drift=factors[None]), int(rng.integers(2**63))
    clinics = stream(seed, "clinics", name, province)
    effort = history.effort._replace(completeness=np.where(history.years > 2020, complete, 1.0))
    effort = effort._replace(level=fading_effort(clinics)) if fading else effort
    batch = replace(batch, yearly=yearly_inputs(effort, model.interruptions, {}))
    state = Particles.of(batch, advance(batch, np.empty(0), np.empty(0))[1])
    past = run_stochastic(batch, state, FIRST_YEAR, history.population, screened, key)
    table[list(REPORTS)] = np.array([past[k][0, YEARS - FIRST_YEAR] for k in REPORTS], int).T
    cases = table.set_index("year")[list(REPORTS)].sum(axis=1)
    if not all(low <= cases[year] <= high for year, (low, high) in CASES_KEPT.items()):
        return None
    seen = (effort.level * effort.completeness * history.population)[YEARS - FIRST_YEAR]
    tests = clinics.uniform(0.01, 0.03) * seen * clinics.uniform(0.92, 1.08, len(YEARS))
    percent = 100 * effort.completeness[YEARS - FIRST_YEAR]
    table[list(EFFORT)] = np.where(YEARS >= TESTS_FROM, np.round([tests, percent]), np.nan).T

    copies, usual = np.zeros(FUTURES, int), np.full(len(AHEAD), table["screened"].tail(5).mean())

    def ahead(rule: Cessation | None = None, **inputs: float) -> dict[str, np.ndarray]:
        start = (batch.take(copies).with_inputs(inputs), state.take(copies), AHEAD[0])
        return run_stochastic(*start, history.population_in(AHEAD), usual, key + 1, rule)

    def return_if_stopped(**inputs: float) -> float:
        stopped = ahead(Cessation(0, 0), future_start=float(AHEAD[0]), **inputs)
        return stopped["new_infections"].any(axis=1).mean()

    future = ahead()
    infections = future["new_infections"]
    ended = ~infections[:, AHEAD >= TARGET_YEAR].any(axis=1) & ~future["remaining"]
    truth = {
        "infected": future["infected"][0, 0],
        f"by_{TARGET_YEAR}": ended.mean(),
        "infections": infections.sum(axis=1).mean(),
    }
    risks = {
        "returns": return_if_stopped(),
        "returns_weak": return_if_stopped(future_passive_share=0.5),
    }
    return Simulated(table, truth | parameters.iloc[0].to_dict() | risks, (batch, state))


def kept_zones(province: str, seed: int, counted: bool = False, **changes) -> Iterator[Simulated]:
    """Yield zones without end. Their tables have the tests only if those are ``counted``."""
    tried = (simulate(f"Simulated {province} {k}", province, seed, **changes) for k in count())
    for zone in filter(None, tried):
        yield zone if counted else zone._replace(table=zone.table.drop(columns=list(EFFORT)))


def is_of_kind(zone: Simulated, kind: str) -> bool:
    if kind == RETURNING:
        cases = zone.table[list(REPORTS)].sum(axis=1).to_numpy()
        return cases[-2:].sum() >= max(4 * cases[-7:-5].sum(), 30)
    return (zone.truth["infected"] == 0) == (kind == CLEAR)


def example() -> Iterator[tuple[str, str, str, Simulated]]:
    """Each zone's name, province, kind, and counts and truth."""
    pairs = [f"{first} {second}" for first in FIRST_WORDS for second in SECOND_WORDS]
    names = iter(stream(0, "today", "names").permutation(pairs).tolist())
    for province, kinds in PROVINCES.items():
        for kind in dict.fromkeys(kinds):
            counted = province in COUNTING
            changes = {
                RETURNING: {"rise": RISE},
                FADING: {"fading": True, "complete": 0.8 if counted else 1},
            }
            # Another seed, or a fading zone would have the early years of a steady one.
            zones = kept_zones(province, int(kind == FADING), counted, **changes.get(kind, {}))
            wanted = (zone for zone in zones if is_of_kind(zone, kind))
            for zone in islice(wanted, kinds.count(kind)):
                yield next(names), province, kind, zone


def write(folder: Path) -> None:
    zones = list(example())
    table = pd.concat(zone.table.assign(zone=name) for name, _, _, zone in zones)
    truth = pd.DataFrame(
        {"zone": name, "province": province, "kind": kind, **zone.truth}
        for name, province, kind, zone in zones
    )
    for name, rows in (
        ("examples/simulated_today", table),
        ("simulated/simulated_today_truth", truth),
    ):
        (path := folder / f"{name}.csv").parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(path, index=False, lineterminator="\n", float_format="%.8g")
    places = [(name, province) for name, province, _, _ in zones]
    outlines = geojson_text("simulated_today", places, stream(0, "today", "outlines"))
    (folder / "examples/simulated_today.geojson").write_text(outlines, newline="\n")
    (folder / "examples/simulated_today.toml").write_text(SETTINGS, newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1])

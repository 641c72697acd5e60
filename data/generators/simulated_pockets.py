"""Simulated zones whose infection lies in a few foci, which the model's one population lacks.

A zone has twelve equal areas. Two to five are foci, each an independent run of the stochastic Model
4 with its own R0, and the rest are free of infection. A third of the foci, on average, are far from
a health facility. Teams screen whole areas, starting with those in which a case was last found.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from simulated_today import (
    AHEAD,
    CASES_KEPT,
    FUTURES,
    STEADY,
    TARGET_YEAR,
    YEARS,
    Simulated,
    design,
)

import ghatlib as gh
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.counts import REPORTS
from ghatlib.model.solver import advance
from ghatlib.stochastic.realisations import Particles, run_stochastic
from ghatlib.streams import stream

AREAS, FEWEST_FOCI, MOST_FOCI = 12, 2, 5
TURNOUT = 0.5  # the share of an area's people that a team screens
SHARE_FAR, EFFORT_IF_FAR = 1 / 3, 0.3


def coverage_by_area(
    last_case: np.ndarray, coverage: float, rng: np.random.Generator
) -> np.ndarray:
    """Share out a zone's coverage, given each area's year of its last case, as (run, area)."""
    rank = np.argsort(np.argsort(-last_case - rng.random(last_case.shape)))
    return np.clip(coverage * AREAS - TURNOUT * rank, 0, TURNOUT)


def simulate(name: str, province: str, seed: int) -> Simulated | None:
    """Return a zone, or None unless its counts are those of a focus that now has few cases."""
    rng = stream(seed, "pockets", name, province)
    table = design(name, province, rng)
    model = gh.Model(gh.read_zones(table, STEADY)[name], STEADY)
    foci = int(rng.integers(FEWEST_FOCI, MOST_FOCI + 1))
    drawn = model.sample_prior(foci, seed=seed)
    batch, screened = model.prepare(drawn.iloc[0].to_dict() | {"R0": drawn["R0"].to_numpy()})
    effort = np.where(rng.random(foci) < SHARE_FAR, EFFORT_IF_FAR, 1.0)
    batch = batch.with_inputs({"future_start": float(FIRST_YEAR), "future_passive_share": effort})

    def run(sets, state, last_case, years, screened, stopped=False) -> Iterator[dict]:
        """Yield each year's totals over the foci. Once ``stopped``, only a case brings teams."""
        for year, number in zip(years.tolist(), screened, strict=True):
            people = model.history.population_in(np.array([year])).item()
            coverage = coverage_by_area(last_case, number / people, rng)[:, :foci]
            coverage *= (last_case.max(axis=1, keepdims=True) == year - 1) if stopped else 1
            tested, key = coverage.reshape(-1, 1) * people / AREAS, int(rng.integers(2**63))
            found = run_stochastic(sets, state, year, people / AREAS, tested, key)
            by_focus = {k: each.reshape(-1, foci) for k, each in found.items()}
            last_case[:, :foci][sum(by_focus[k] for k in REPORTS) > 0] = year
            yield {k: each.sum(axis=1) for k, each in by_focus.items()}

    state = Particles.of(batch, advance(batch, np.empty(0), np.empty(0))[1])
    last_case = np.zeros((1, AREAS))
    past = list(run(batch, state, last_case, model.history.years, screened[0]))[-len(YEARS) :]
    table[list(REPORTS)] = np.array([[year[k][0] for k in REPORTS] for year in past], int)
    cases = table.set_index("year")[list(REPORTS)].sum(axis=1)
    if not all(low <= cases[year] <= high for year, (low, high) in CASES_KEPT.items()):
        return None

    def ahead(stopped: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return new infections as (future, year), and whether any infection is left."""
        copies, usual = np.tile(np.arange(foci), FUTURES), table["screened"].tail(5).mean()
        known = np.zeros((FUTURES, AREAS)) if stopped else last_case.repeat(FUTURES, axis=0)
        start = (batch.take(copies), state.take(copies), known)
        years = list(run(*start, AHEAD, np.full(len(AHEAD), usual), stopped))
        return np.array([year["new_infections"] for year in years]).T, years[-1]["remaining"] > 0

    infections, remaining = ahead(stopped=False)
    truth = {
        f"by_{TARGET_YEAR}": (~infections[:, AHEAD >= TARGET_YEAR].any(axis=1) & ~remaining).mean(),
        "infections": infections.sum(axis=1).mean(),
        "returns": ahead(stopped=True)[0].any(axis=1).mean(),
    }
    return Simulated(table, truth, (batch, state))


def zones_with_pockets(province: str, seed: int) -> Iterator[Simulated]:
    """Yield zones without end. Each is kept or dropped on its counts alone."""
    return filter(None, (simulate(f"Simulated {province} {k}", province, seed) for k in count()))

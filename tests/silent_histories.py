"""Simulated histories from the stochastic model, cut when their cases fall silent."""

import numpy as np
import pandas as pd

import ghatlib as gh
from ghatlib.model.solver import advance
from ghatlib.stochastic.realisations import run_stochastic
from ghatlib.streams import stream

YEARS = np.arange(1998, 2101)
FIRST_ROW, LATEST_CUT = 2000, 2040
COUNTS = ("active_1", "active_2", "passive_1", "passive_2")


def silent_history(number, silences=(1, 3, 5)):
    """For each length of silence, a model of the table up to its first, and whether transmission
    had then ended. None if the history has no such silences in time, or is too short to fit.

    Parameters come from the prior. Every other zone is in Bandundu, which has false positives
    until 2018; the rest have none.
    """
    rng = stream(0, "silent history", number)
    population = np.round(np.exp(rng.uniform(np.log(2e4), np.log(2e5))) * 1.03 ** (YEARS - 2015.0))
    screened = np.full(len(YEARS), round(rng.uniform(0.2, 0.7) * population[0]))
    table = pd.DataFrame({"year": YEARS, "population": population, "screened": screened})
    table = table.assign(zone=f"simulated {number}", province=("Bandundu", "Equateur")[number % 2])
    settings = {"simulated": True, "parameters": {"specificity": 1.0} if number % 2 else {}}

    def model_of(rows):
        (zone,) = gh.read_zones(rows[rows.year >= FIRST_ROW], settings).values()
        return gh.Model(zone, settings)

    design = model_of(table.assign(active=0, passive=0))
    batch, _ = design.prepare(design.sample_prior(1))
    _, endemic = advance(batch, np.empty(0), np.empty(0))
    run = run_stochastic(batch, endemic, YEARS[0], population, screened, number)
    table = table.assign(**{name: run[name][0] for name in COUNTS})
    quiet = table[list(COUNTS)].sum(axis=1) == 0
    cuts = {}
    for length in silences:
        ends = YEARS[quiet.rolling(length).sum() == length]
        if not len(ends) or not FIRST_ROW + 5 <= ends[0] <= LATEST_CUT:
            return None
        ended = not run["new_infections"][0, ends[0] < YEARS].any()
        cuts[length] = (model_of(table[table.year <= ends[0]]), ended)
    return None if any(model.skip_reason for model, _ in cuts.values()) else cuts


def stated_and_true(number, silences=(1, 3, 5), draws=300):
    rows = []
    for length, (model, ended) in (silent_history(number, silences) or {}).items():
        fit = gh.fit(model, draws=2000)
        projection = gh.project(fit, "mean_as", draws=draws)
        warned = any(note.startswith("Too few runs") for note in projection.notes)
        plain = projection.data.eot_year <= projection.first_year
        rows.append(
            {"history": number, "years with no case": length, "had ended": ended}
            | {"stated": projection.p_ended, "deterministic": float(plain.mean())}
            | {"warned": warned, "converged": fit.converged}
        )
    return rows

"""This module projects one strategy, by the deterministic or the stochastic model."""

from typing import Any

import numpy as np

from ghatlib.model.counts import by_name, expected_by_name, sample_reports, with_overdispersion
from ghatlib.model.interventions import effort_at, rounds_needed
from ghatlib.model.layout import FLIES, FOR_COSTING, OUTPUTS, PASSIVE_2, STAGE_1_YEARS, TURNOUT
from ghatlib.model.solver import Batch, advance, attending_share
from ghatlib.projection.past import Past
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.projection.usage import under_targets
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE, STOPPED, after_year
from ghatlib.stochastic.realisations import run_stochastic


def solve(applied: ZoneStrategy, past: Past, years: np.ndarray) -> np.ndarray:
    """Return the deterministic model's outputs under a strategy with no stopping rule."""
    population = applied.model.history.population_in(years)
    screened = applied.screened(past.on_record, years, population)
    return advance(applied.apply(past.batch), population, screened, years[0], past.state)[0]


def deterministic_future(
    applied: ZoneStrategy, past: Past, years: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return the deterministic model's projection of a strategy, as (set, year) by name.

    By set alone, ``remaining`` says that infection is left at the end, and ``overbooked`` that some
    round asked for more people than attend.
    """
    model, batch = applied.model, applied.apply(past.batch)
    population = model.history.population_in(years)
    screened = applied.screened(past.on_record, years, population)
    if applied.cessation:
        outputs, reports, screened, modes = _with_cessation(applied, past, years, rng)
    else:
        outputs = solve(applied, past, years)
        model.check_solved(outputs)
        pooled = model.history.pooled(years)
        reports = sample_reports(rng, batch, outputs, population, screened, pooled)
        modes = np.full(outputs.shape[1:], ROUTINE)
    yearly = expected_by_name(outputs, screened) | by_name(reports) | {"mode": modes}
    yearly |= dict(zip(FOR_COSTING, outputs[STAGE_1_YEARS:], strict=True))
    yearly["targets"] = under_targets(applied, batch, years, modes)
    overbooked = (outputs[TURNOUT] > 1 + 1e-9).any(axis=1)
    return yearly | {"remaining": np.zeros(len(batch), bool), "overbooked": overbooked}


def _with_cessation(
    applied: ZoneStrategy, past: Past, years: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Return the outputs, reports, people screened and modes under a stopping rule.

    The model is solved a year at a time, since what a draw reports decides what it does next.
    """
    batch, state, cessation = applied.apply(past.batch), past.state, applied.cessation
    assert cessation is not None
    population = applied.model.history.population_in(years)
    planned = applied.screened(past.on_record, years, population)
    reactive = applied.reactive(past.on_record, years, population)
    p = batch.in_years(years)
    unwatched = (effort_at(p, years) == 0) & (p.passive_partial == 0)
    # Overdispersed reports are often zero by accident. Binomial ones give back Rock 2022's table.
    batch = batch.with_inputs(dict.fromkeys(("disp_act", "disp_pass", "reporting_cv"), 0.0))
    # As if the data's last year had just ended, so that its quiet years can stop the first.
    mode, cases = np.full(len(batch), ROUTINE), np.zeros(len(batch))
    quiet = cessation.years_with_no_case - 1.0
    pooled, results = applied.model.history.pooled(years), []
    for k, year in enumerate(years):
        mode, quiet = after_year(mode, quiet, cases, cessation.years, year >= applied.start)
        removable, stop = ("vc_stop", "future_vc_stop"), np.where(mode == ROUTINE, np.inf, year)
        batch = batch.with_inputs({k: batch[k].clip(max=stop) for k in removable})
        screened = np.where(mode == REACTIVE, reactive[:, k], planned[:, k])
        screened = np.where(mode == STOPPED, 0.0, screened)[:, None]
        outputs, state = advance(batch, population[[k]], screened, year, state)
        applied.model.check_solved(outputs)
        reports = sample_reports(rng, batch, outputs, population[[k]], screened, pooled[[k]])
        cases = reports.sum(axis=(0, 2))
        # A year when nobody looks does not count towards stopping.
        quiet = quiet - (unwatched[:, k] & (screened[:, 0] == 0))
        results.append((outputs, reports, screened, mode[:, None]))
    return tuple(np.concatenate(part, axis=-1) for part in zip(*results, strict=True))


def stochastic_future(
    applied: ZoneStrategy, past: Past, years: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return what ``deterministic_future`` does, from one stochastic realisation of each draw."""
    batch, run = realise(applied, past, years, rng)
    outputs = np.stack([run[name] for name in OUTPUTS[: FLIES + 1]])
    yearly = expected_by_name(outputs, run["screened"])
    people = applied.model.history.population_in(years)
    found = outputs[: PASSIVE_2 + 1]
    yearly |= by_name(with_overdispersion(rng, batch, found, people, run["screened"]))
    yearly |= {name: run[name] for name in ("mode", *FOR_COSTING, "remaining")}
    yearly["targets"] = under_targets(applied, batch, years, run["mode"])
    coverage = (run["screened"] / people)[:, years >= applied.start]
    a_round = coverage / rounds_needed(coverage, batch["capacity"][:, None])
    overbooked = a_round.max(axis=1, initial=0) > attending_share(batch) + 1e-9
    return yearly | {"overbooked": overbooked}


def realise(
    applied: ZoneStrategy, past: Past, years: np.ndarray, rng: np.random.Generator, **until: Any
) -> tuple[Batch, dict[str, np.ndarray]]:
    """Return the parameter sets under a strategy, and what ``run_stochastic`` gives for them.

    ``until`` holds the options of ``run_stochastic`` that cut a realisation short.
    """
    population = applied.model.history.population_in(years)
    screened = applied.screened(past.on_record, years, population)
    batch, key = applied.apply(past.batch), int(rng.integers(2**63))
    start = past.particles.take(np.arange(len(batch))) if past.particles else past.state
    schedule = (int(years[0]), population, screened)
    if applied.cessation:
        until["reactive"] = applied.reactive(past.on_record, years, population)
    return batch, run_stochastic(batch, start, *schedule, key, applied.cessation, **until)

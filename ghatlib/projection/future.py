"""This module projects one strategy, by the deterministic or the stochastic model."""

from typing import Any, NamedTuple

import numpy as np

from ghatlib.model.counts import (
    REPORTS,
    expected_by_name,
    sample_reports,
    sampled_by_name,
    with_overdispersion,
)
from ghatlib.model.interventions import effort_at, rounds_needed
from ghatlib.model.layout import FLIES, FOR_COSTING, OUTPUTS, STAGE_1_YEARS, TURNOUT
from ghatlib.model.solver import Batch, advance
from ghatlib.projection.past import Past
from ghatlib.projection.strategies import ZoneStrategy, attending_share
from ghatlib.projection.usage import under_targets
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE, STOPPED, Cessation, after_year
from ghatlib.stochastic.realisations import run_stochastic


class Future(NamedTuple):
    yearly: dict[str, np.ndarray]  # (set, year), with the cessation ``mode`` and what costing needs
    remaining: np.ndarray  # by set: whole infections are left at the end, so more may follow
    overbooked: np.ndarray  # by set: some round asked for more people than attend


def solve(applied: ZoneStrategy, past: Past, years: np.ndarray) -> np.ndarray:
    """Return the deterministic model's outputs under a strategy with no stopping rule."""
    population = applied.model.history.population_in(years)
    screened = applied.screened(past.on_record, years, population)
    return advance(applied.apply(past.batch), population, screened, years[0], past.state)[0]


def deterministic_future(
    applied: ZoneStrategy, past: Past, years: np.ndarray, rng: np.random.Generator
) -> Future:
    model, batch = applied.model, applied.apply(past.batch)
    population = model.history.population_in(years)
    screened = applied.screened(past.on_record, years, population)
    if cessation := applied.cessation:
        schedule = years, population, screened, applied.reactive(past.on_record, years, population)
        run = _with_cessation(applied, cessation, batch, past.state, schedule, rng)
        outputs, reports, screened, modes = run
    else:
        outputs = solve(applied, past, years)
        model.check_solved(outputs)
        reports = sample_reports(
            rng, batch, outputs, population, screened, model.history.pooled(years)
        )
        modes = np.full(outputs.shape[1:], ROUTINE)
    yearly = expected_by_name(outputs, screened) | sampled_by_name(reports) | {"mode": modes}
    yearly |= dict(zip(FOR_COSTING, outputs[STAGE_1_YEARS:], strict=True))
    yearly["targets"] = under_targets(applied, batch, years, modes)
    return Future(yearly, np.zeros(len(batch), bool), (outputs[TURNOUT] > 1 + 1e-9).any(axis=1))


def _with_cessation(
    applied: ZoneStrategy,
    cessation: Cessation,
    batch: Batch,
    state: np.ndarray,
    schedule: tuple[np.ndarray, ...],
    rng: np.random.Generator,
) -> tuple[np.ndarray, ...]:
    """Return the outputs, reports, people screened and modes under a stopping rule.

    The model is solved a year at a time, since what a draw reports decides what it does next.
    """
    years, population, planned, reactive = schedule
    p = batch.in_years(years)
    unwatched = (effort_at(p, years) == 0) & (p.passive_partial == 0)
    # Overdispersed reports are often zero by accident. Binomial ones give back Rock 2022's table.
    batch = batch.with_inputs(dict.fromkeys(("disp_act", "disp_pass", "reporting_cv"), 0.0))
    # As if the data's last year had just ended, so that its quiet years can stop the first.
    mode, quiet, cases = (
        np.full(len(batch), ROUTINE),
        cessation.years_with_no_case - 1.0,
        np.zeros(len(batch)),
    )
    pooled, results = applied.model.history.pooled(years), []
    for k, year in enumerate(years):
        mode, quiet = after_year(mode, quiet, cases, cessation.years, year >= applied.start)
        removed = {
            name: np.where(mode == ROUTINE, batch[name], np.minimum(batch[name], year))
            for name in ("vc_stop", "future_vc_stop")
        }
        batch = batch.with_inputs(removed)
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
) -> Future:
    """Return the stochastic model's projection of a strategy, with one realisation a draw."""
    batch, run = realise(applied, past, years, rng)
    outputs = np.stack([run[name] for name in OUTPUTS[: FLIES + 1]])
    yearly = expected_by_name(outputs, run["screened"]) | {"mode": run["mode"]}
    people = applied.model.history.population_in(years)
    found = outputs[: len(REPORTS)]
    yearly |= sampled_by_name(with_overdispersion(rng, batch, found, people, run["screened"]))
    yearly |= {name: run[name] for name in FOR_COSTING}
    yearly["targets"] = under_targets(applied, batch, years, run["mode"])
    coverage = (run["screened"] / people)[:, years >= applied.start]
    a_round = coverage / rounds_needed(coverage, batch["capacity"][:, None])
    overbooked = a_round.max(axis=1, initial=0) > attending_share(batch) + 1e-9
    return Future(yearly, run["remaining"], overbooked)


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

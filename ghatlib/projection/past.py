"""This module runs the years of the data, as they were or without some interventions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ghatlib.errors import InputError, check_known
from ghatlib.inference.draws import VariantDraws
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.interventions import improvement
from ghatlib.model.layout import DEATHS, OUTPUTS
from ghatlib.model.model import Model
from ghatlib.model.solver import Batch, advance
from ghatlib.stochastic.particle_filter import KEPT, Filtered, ParticleFilter, years_with_few_cases
from ghatlib.stochastic.realisations import Particles

INTERVENTIONS = ("screening", "passive_improvement", "targets")
REPLICATES = 10  # independent runs of the filter, whose spread gives the Monte Carlo error


class Past(NamedTuple):
    """A past holds one variant's posterior draws, run to the end of the data."""

    batch: Batch  # as it goes on into the future
    on_record: np.ndarray  # people screened according to the table
    screened: np.ndarray  # and in this run
    outputs: np.ndarray
    state: np.ndarray
    particles: Particles | None = None  # where the last years were filtered


def run_past(
    part: VariantDraws,
    last_year: int | None = None,
    without: Iterable[str] | str = (),
    since: int | None = None,
) -> Past:
    """Return the draws run through the table's years, and ready to go on to ``last_year``.

    From ``since`` on, the interventions in ``without`` never happen: nobody is screened, passive
    detection stays as in the year before, or no targets are up.
    """
    model, without = part.model, [without] if isinstance(without, str) else list(without)
    batch, on_record = part.prepare(last_year)
    if not without:
        return Past(batch, on_record, on_record, *model.run(batch, on_record))
    for name in without:
        check_known("intervention", name, INTERVENTIONS)
    since, last = FIRST_YEAR if since is None else since, int(model.history.years[-1])
    if since not in range(FIRST_YEAR, last + 1):
        raise InputError(f"since is {since!r}. Give a year from {FIRST_YEAR} to {last}.")

    changed, screened, split = batch, on_record.copy(), int(since) - FIRST_YEAR
    if "screening" in without:
        screened[:, split:] = 0
    if "targets" in without:
        changed = changed.with_inputs({"vc_stop": min(since, batch["vc_stop"][0])})
    if "passive_improvement" in without:
        with np.errstate(over="ignore"):
            reached = improvement(batch.records(), since - 1.0)
        # A flat logistic stands at one half.
        frozen = {name: 2 * reached * batch[name] for name in ("eta_amp", "gamma_amp")}
        changed = changed.with_inputs({**frozen, "d_steep": 0.0})
    population = model.history.population
    before, state = advance(batch, population[:split], screened[:, :split])
    after, state = advance(changed, population[split:], screened[:, split:], since, state)
    outputs = np.concatenate([before, after], axis=2)
    model.check_solved(outputs)
    return Past(changed, on_record, screened, outputs, state)


def filter_for(pool: VariantDraws, past: Past) -> ParticleFilter | None:
    """Return the particle filter over ``pool``, or None if ``past`` ends with many cases."""
    history = pool.model.history
    if not years_with_few_cases(history, past.outputs):
        return None
    many = run_past(pool, int(history.years[-1]))
    fitted = bool(pool.model.priors)
    return ParticleFilter.of(history, many.batch, many.screened, many.outputs, fitted)


def conditioned(
    past: Past,
    pool: VariantDraws,
    filter_: ParticleFilter,
    particles: range,
    runs: dict[int, Filtered],
    rng: np.random.Generator,
) -> tuple[Past, float]:
    """Return a past filtered on its last counts, and its effective number of ancestors.

    Its realisations come from ``REPLICATES`` independent filters, which share out ``pool``'s draws.
    Realisation i is from filter i modulo ``REPLICATES``. ``runs`` has each filter's result so far,
    and the ``particles`` with these numbers are added to it.
    """
    replicate = np.arange(len(past.batch)) % REPLICATES
    for own, wanted in enumerate(np.bincount(replicate)):
        first = particles.start + (own - particles.start) % REPLICATES
        if len(numbers := np.arange(first, particles.stop, REPLICATES)):
            runs[own] = filter_.run(numbers % len(filter_.batch), wanted, rng, runs.get(own))
    order = np.argsort(np.argsort(replicate, kind="stable"))
    draws, wholes, paths, ancestors, _ = zip(*runs.values(), strict=True)
    chosen, path = np.concatenate(draws)[order], np.concatenate(paths)[order]
    outputs, screened = filter_.outputs[:, chosen], filter_.screened[chosen]
    outputs[[OUTPUTS.index(name) for name in KEPT], :, filter_.first :] = path.swapaxes(0, 1)
    history, last_year = pool.model.history, FIRST_YEAR + past.batch.drift.shape[1] - 1
    if pool.model.drift and len(history.observed) == len(history.years):
        # Copies of one draw should not share its later drift as well.
        copies = pool._replace(values={name: each[chosen] for name, each in pool.values.items()})
        batch = copies.prepare(last_year)[0]
    else:
        batch = pool.prepare(last_year)[0].take(chosen)
    whole = Particles.joined(wholes).take(order)
    effective = sum(ancestors) if all(ancestors) else 1.0
    return Past(batch, screened, screened, outputs, whole.state, whole), effective


def mean_deaths(model: Model, past: Past, years: np.ndarray) -> np.ndarray:
    """Return the deaths that the deterministic model expects from each realisation's state.

    They are summed over ``years``, with no screening and with drift held at its last value.
    """
    last = np.minimum(np.arange(past.batch.drift.shape[1]), len(model.history.years) - 1)
    batch = replace(past.batch, drift=np.ascontiguousarray(past.batch.drift[:, last]))
    population = model.history.population_in(years)
    state = past.particles.as_state() if past.particles else past.state
    outputs, _ = advance(batch, population, 0 * population, years[0], state)
    gone = past.particles.runs["gone"] > 0 if past.particles else False
    return np.where(gone, 0.0, np.nan_to_num(outputs[DEATHS].sum(axis=1)))

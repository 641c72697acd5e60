"""One set of draws, run through the data's years once and then on under any plan."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ghatlib.inference.draws import Fitted, Part, merged
from ghatlib.inference.ensemble import Ensemble
from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.message import figures, joined, message
from ghatlib.messages.numbers import chance
from ghatlib.model.counts import expected_by_name, sample_reports, sampled_by_name
from ghatlib.model.layout import OUTPUTS
from ghatlib.projection.elimination import LATER, year_after_last
from ghatlib.projection.future import deterministic_future, realise, solve, stochastic_future
from ghatlib.projection.past import Past, conditioned, expected_deaths, run_past
from ghatlib.projection.plans import Plan
from ghatlib.settings.strategy import Strategy
from ghatlib.stochastic.cessation import ROUTINE
from ghatlib.stochastic.particle_filter import KEPT, years_with_few_cases

_WORTH_A_NOTE = 0.05  # share of draws
_DISAGREEMENT = 0.1  # in a weight, and in a chance
_DRAWS_A_VARIANT = 200
_POOLED, _POOL = 16, 4000  # the filter starts from so many times the draws, up to a fit's number
_shared: ContextVar[dict[tuple, "Runner"] | None] = ContextVar("runners", default=None)


@contextmanager
def sharing_runners() -> Iterator[None]:
    """Within this, a zone's projection, least effort and least cut filter its past only once."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


class Run(NamedTuple):
    """Every draw under one plan. Arrays are (draw, year)."""

    past: dict[str, np.ndarray]  # from 1998
    future: dict[str, np.ndarray]  # after the data, and whether infection is ``remaining``
    transmitting: np.ndarray

    def all_years(self, name: str) -> np.ndarray:
        return np.hstack([self.past[name], self.future[name]])

    def ending(self, horizon: int) -> np.ndarray:
        """The year in which transmission is eliminated."""
        years = FIRST_YEAR + np.arange(self.transmitting.shape[1])
        return np.where(
            self.future["remaining"], LATER, year_after_last(self.transmitting, years, horizon)
        )


class _Start(NamedTuple):
    pasts: list[Past]
    yearly: dict[str, np.ndarray]
    transmitting: np.ndarray


@dataclass
class Runner:
    """``notes`` gathers what the reader should know of the runs so far."""

    fit: Fitted
    parts: list[Part]
    years: np.ndarray  # after the data
    seed: int | None
    without: Sequence[str] = ()
    since: int | None = None
    notes: list[str] = field(default_factory=list)
    _usual: dict[bool, Run] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fitted, draws: int, years: np.ndarray, seed: int | None) -> "Runner":
        """Of the past as it was."""
        key, shared = (fit, draws, int(years[-1]), seed), _shared.get()
        runners = {} if shared is None else shared
        if key not in runners:
            runners[key] = cls(fit, fit.parts(draws, seed), years, seed)
        return runners[key]

    @cached_property
    def pasts(self) -> list[Past]:
        """By the deterministic model."""
        return [run_past(p, int(self.years[-1]), self.without, self.since) for p in self.parts]

    def run(self, plan: Plan, stochastic: bool) -> Run:
        """That of plain mean screening is kept, since the case for stopping asks for it again."""
        if plan.overrides or plan.strategy.model_dump(exclude_defaults=True).keys() - {
            "description"
        }:
            return self._run(plan, stochastic)
        if stochastic not in self._usual:
            self._usual[stochastic] = self._run(plan, stochastic)
        return self._usual[stochastic]

    def _run(self, plan: Plan, stochastic: bool) -> Run:
        for past in self.pasts:
            plan.check_turnout(past.batch, self.years, plan.model.history.population_in(self.years))
        start = self._start(stochastic)
        engine = stochastic_future if stochastic else deterministic_future
        futures = [engine(plan, past, self.years, rng) for past, rng in self._streams(start)]
        future = merged(self.parts, [{**f.yearly, "remaining": f.remaining} for f in futures])
        if (share := np.concatenate([f.overbooked for f in futures]).mean()) > _WORTH_A_NOTE:
            self.notes.append(
                message(
                    "overbooked",
                    strategy=plan.name,
                    share=share,
                )
            )
        transmitting = np.hstack([start.transmitting, future["new_infections"] >= 1])
        return Run(start.yearly, future, transmitting)

    def chance_by(self, plan: Plan, year: int, stochastic: bool) -> float:
        """That transmission ends by then. It is exactly what ``run`` gives."""
        run = self.outcomes(plan, stochastic, until_infection_from=year)
        transmitting = np.hstack([self._start(stochastic).transmitting, run["new_infections"] >= 1])
        return float((Run({}, run, transmitting).ending(year) < LATER).mean())

    def deaths(self, plan: Plan, stochastic: bool) -> np.ndarray:
        """As (draw, year)."""
        return self.outcomes(plan, stochastic)["deaths"]

    def outcomes(self, plan: Plan, stochastic: bool, **until: float) -> dict[str, np.ndarray]:
        """Infections and deaths. A realisation stops once its infection is gone, or ``until``."""
        runs = []
        for past, rng in self._streams(self._start(stochastic)):
            if stochastic:
                runs.append(realise(plan, past, self.years, rng, until_gone=True, **until)[1])
            else:
                outputs = dict(zip(OUTPUTS, solve(plan, past, self.years), strict=True))
                runs.append({name: outputs[name] for name in ("new_infections", "deaths")})
                runs[-1]["remaining"] = np.zeros(len(past.batch), bool)
        return merged(self.parts, runs)

    def uninfected(self) -> np.ndarray:
        """For each realisation, whether no person or animal is infected when the data end."""
        each = [
            {"": past.particles.uninfected if past.particles else np.zeros(len(past.batch), bool)}
            for past in self._filtered.pasts
        ]
        return merged(self.parts, each)[""]

    def prospects(self) -> np.ndarray:
        """For each realisation, the deaths that its state and parameters lead one to expect."""
        pasts = zip(self.parts, self._filtered.pasts, strict=True)
        each = [{"": expected_deaths(part.model, past, self.years)} for part, past in pasts]
        return merged(self.parts, each)[""].astype(np.float32)

    @property
    def has_few_cases(self) -> bool:
        """Whether the data end with so few that chance matters."""
        return years_with_few_cases(self.fit.model.history, self.pasts[0].outputs) > 0

    def chance_ended(self) -> float:
        """That nobody is infected after the data end, if all goes on as it has been.

        NaN if too few realisations fit the counts: one lucky survivor could make it anything.
        """
        usual = Plan.of("mean screening", Strategy(), self.fit.model)
        ended = self.chance_by(usual, int(self.years[0]), stochastic=True)
        return np.nan if message("too_few_runs") in self.notes else ended

    def with_reported_counts(self, run: Run, prefix: str = "") -> np.ndarray:
        """Cases by (draw, year): those in the table where it has them, and else the model's.

        Those are its expected cases or, with the prefix ``reported_``, sampled ones.
        """
        active, passive = (run.all_years(prefix + route) for route in ("active", "passive"))
        years = FIRST_YEAR + np.arange(active.shape[1])
        real = years < ((self.since or FIRST_YEAR) if self.without else np.inf)
        table = self.fit.zone.arrays(years)

        def known(name: str, modelled: np.ndarray) -> np.ndarray:
            given = real & ~np.isnan(table[name])
            modelled[:, given] = table[name][given]
            return modelled

        return known("cases", known("active", active) + known("passive", passive))

    def _streams(self, start: _Start) -> Iterator[tuple[Past, np.random.Generator]]:
        """Every strategy gets the same, so that they differ by as little luck as can be."""
        for part, past in zip(self.parts, start.pasts, strict=True):
            yield past, self.fit.stream(self.seed, "future", part.model.variant)

    def _start(self, stochastic: bool) -> _Start:
        return self._filtered if stochastic else self._expected

    @cached_property
    def _expected(self) -> _Start:
        history, rng = self.fit.model.history, self.fit.stream(self.seed, "predict")
        pooled, named = history.pooled(history.years), []
        for batch, _, screened, outputs, *_ in self.pasts:
            reports = sample_reports(rng, batch, outputs, history.population, screened, pooled)
            mode = {"mode": np.full(outputs.shape[1:], ROUTINE)}
            named.append(expected_by_name(outputs, screened) | sampled_by_name(reports) | mode)
        yearly = {k: np.asfortranarray(each) for k, each in merged(self.parts, named).items()}
        return _Start(self.pasts, yearly, yearly["new_infections"] >= 1)

    @cached_property
    def _filtered(self) -> _Start:
        """Past cases stay the fit's: those of runs picked to match the counts would flatter it."""
        draws = sum(len(part.positions) for part in self.parts)
        more = self.fit.parts(max(min(_POOLED * draws, _POOL), draws), self.seed)
        pools = {pool.model.variant: pool for pool in more}
        found = [
            (past, 0, False)  # a past that never was has no counts to fit
            if self.without
            else conditioned(
                part,
                past,
                pools.get(part.model.variant, part),
                self.fit.stream(self.seed, "filter", k),
            )
            for k, (part, past) in enumerate(zip(self.parts, self.pasts, strict=True))
        ]
        pasts = [past for past, _, _ in found]
        kept = [{name: past.outputs[OUTPUTS.index(name)] for name in KEPT} for past in pasts]
        yearly = self._expected.yearly | merged(self.parts, kept)
        transmitting, doubtful = yearly["new_infections"] >= 1, 0.0
        for part, (_, years, too_few) in zip(self.parts, found, strict=True):
            # Before the filter starts, nothing shows that transmission had ended.
            transmitting[part.positions, max(transmitting.shape[1] - years - 1, 0)] = True
            doubtful += too_few * len(part.positions) / len(transmitting)
        if doubtful > _WORTH_A_NOTE:
            self.notes.append(message("too_few_runs"))
        return _Start(pasts, yearly, transmitting)


def disagreement(
    ensemble: Ensemble, plans: Sequence[Plan], years: np.ndarray, seed: int | None, stochastic: bool
) -> list[str]:
    """A note, if another weighting would change a strategy's chance."""
    weights = ensemble.all_weights
    if (weights.max(axis=1) - weights.min(axis=1)).sum() < 2 * _DISAGREEMENT:
        return []
    weights = weights[weights.max(axis=1) > 0.005]
    target, chances = ensemble.model.settings.target_year, []
    for variant in weights.index:
        fit = ensemble.fits[variant]
        runner = Runner(fit, fit.parts(_DRAWS_A_VARIANT, seed), years, seed)
        if stochastic:
            chances.append([runner.chance_by(plan, target, stochastic) for plan in plans])
        else:
            chances.append([(runner.run(p, False).ending(target) < LATER).mean() for p in plans])
    mixed = (weights / weights.sum()).T @ np.array(chances)
    widest = (mixed.max() - mixed.min()).idxmax()
    if np.ptp(mixed[widest]) < _DISAGREEMENT:
        return []
    each = (
        message("chance_by_weighting", share=figures(chance(p)), weighting=weighting)
        for weighting, p in mixed[widest].items()
    )
    return [
        message(
            "chances_by_weighting",
            phrase=message("weightings_disagree"),
            strategy=plans[widest].name,
            year=target,
            phrases=joined(each, ", "),
        )
    ]

"""One set of draws, run through the data's years once and then on under any plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ghatlib.inference.draws import Fitted, Part, merged
from ghatlib.inference.ensemble import Ensemble
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.counts import expected_by_name, sample_reports, sampled_by_name
from ghatlib.projection.elimination import LATER, year_after_last
from ghatlib.projection.future import run_by_chance, run_deterministic
from ghatlib.projection.past import Past, conditioned, run_past
from ghatlib.projection.plans import Plan
from ghatlib.settings.strategy import Strategy
from ghatlib.stochastic.cessation import ROUTINE
from ghatlib.stored import stored
from ghatlib.wording import TOO_FEW_RUNS, WEIGHTINGS_DISAGREE, chance

_WORTH_A_NOTE = 0.05  # share of draws
_DISAGREEMENT = 0.1  # in a weight, and in a chance
_DRAWS_A_VARIANT = 200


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

    def run(self, plan: Plan, whole_people: bool) -> Run:
        start = self._whole if whole_people else self._expected
        engine = run_by_chance if whole_people else run_deterministic
        # One stream for every strategy: none depends on which others are run.
        futures = [
            engine(plan, past, self.years, self.fit.stream(self.seed, "future", part.model.variant))
            for part, past in zip(self.parts, start.pasts, strict=True)
        ]
        future = merged(self.parts, [{**f.yearly, "remaining": f.remaining} for f in futures])
        if (share := np.concatenate([f.overbooked for f in futures]).mean()) > _WORTH_A_NOTE:
            self.notes.append(
                stored(
                    "Under {strategy}, in {share:.0%} of draws some round asks for more people "
                    "than attend. It screens all who do.",
                    strategy=plan.name,
                    share=share,
                )
            )
        transmitting = np.hstack([start.transmitting, future["new_infections"] >= 1])
        return Run(start.yearly, future, transmitting)

    def chance_ended(self) -> float:
        """That nobody is infected after the data end, if all goes on as it has been.

        NaN if too few realisations fit the counts: one lucky survivor could make it anything.
        """
        run = self.run(Plan.of("mean screening", Strategy(), self.fit.model), whole_people=True)
        ended = float((run.ending(int(self.years[0])) < LATER).mean())
        return np.nan if TOO_FEW_RUNS in self.notes else ended

    def with_reported_counts(self, run: Run) -> np.ndarray:
        """Cases by (draw, year): those in the table where it has them, and else the model's."""
        active, passive = run.all_years("active"), run.all_years("passive")
        years = FIRST_YEAR + np.arange(active.shape[1])
        real = years < ((self.since or FIRST_YEAR) if self.without else np.inf)
        table = self.fit.zone.arrays(years)

        def known(name: str, modelled: np.ndarray) -> np.ndarray:
            given = real & ~np.isnan(table[name])
            modelled[:, given] = table[name][given]
            return modelled

        return known("cases", known("active", active) + known("passive", passive))

    @cached_property
    def _expected(self) -> _Start:
        options = (int(self.years[-1]), self.without, self.since)
        return self._start([run_past(part, *options) for part in self.parts])

    @cached_property
    def _whole(self) -> _Start:
        found = [
            (past, 0, False)  # a past that never was has no counts to fit
            if self.without
            else conditioned(part.model, past, self.fit.stream(self.seed, "filter", k))
            for k, (part, past) in enumerate(zip(self.parts, self._expected.pasts, strict=True))
        ]
        start = self._start([past for past, _, _ in found])
        doubtful = 0.0
        for part, (_, years, too_few) in zip(self.parts, found, strict=True):
            # Before whole people are followed, nothing shows that transmission had ended.
            first = max(start.transmitting.shape[1] - years - 1, 0)
            start.transmitting[part.positions, first] = True
            doubtful += too_few * len(part.positions) / len(start.transmitting)
        if doubtful > _WORTH_A_NOTE:
            self.notes.append(TOO_FEW_RUNS)
        return start

    def _start(self, pasts: list[Past]) -> _Start:
        history, rng = self.fit.model.history, self.fit.stream(self.seed, "predict")
        pooled, named = history.pooled(history.years), []
        for batch, _, screened, outputs, *_ in pasts:
            reports = sample_reports(rng, batch, outputs, history.population, screened, pooled)
            mode = {"mode": np.full(outputs.shape[1:], ROUTINE)}
            named.append(expected_by_name(outputs, screened) | sampled_by_name(reports) | mode)
        yearly = merged(self.parts, named)
        return _Start(pasts, yearly, yearly["new_infections"] >= 1)


def disagreement(
    ensemble: Ensemble, plans: Sequence[Plan], years: np.ndarray, seed: int | None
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
        chances.append([(runner.run(p, False).ending(target) < LATER).mean() for p in plans])
    mixed = (weights / weights.sum()).T @ np.array(chances)
    widest = (mixed.max() - mixed.min()).idxmax()
    if np.ptp(mixed[widest]) < _DISAGREEMENT:
        return []
    each = ", ".join(f"{chance(p)} by {weighting}" for weighting, p in mixed[widest].items())
    return [
        stored(
            "{phrase} Under {strategy}, the chance that transmission ends by {year} is {phrases}.",
            phrase=WEIGHTINGS_DISAGREE,
            strategy=plans[widest].name,
            year=target,
            phrases=each,
        )
    ]

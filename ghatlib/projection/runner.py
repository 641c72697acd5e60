"""This module runs posterior draws through the data's years once, then on under any strategy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ghatlib.inference.draws import Fitted, VariantDraws, merged
from ghatlib.inference.ensemble import Ensemble
from ghatlib.inference.sampling import DEFAULT_DRAWS
from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.message import figures, joined, message
from ghatlib.messages.numbers import chance
from ghatlib.model.counts import by_name, expected_by_name, sample_reports
from ghatlib.model.layout import OUTPUTS
from ghatlib.projection.future import deterministic_future, realise, solve, stochastic_future
from ghatlib.projection.past import REPLICATES, Past, conditioned, filter_for, mean_deaths, run_past
from ghatlib.projection.result import LATER, year_after_last
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.stochastic.cessation import ROUTINE
from ghatlib.stochastic.particle_filter import KEPT, Filtered, ParticleFilter, years_with_few_cases

_WORTH_A_NOTE = 0.05  # share of draws
_DISAGREEMENT = 0.1  # the least difference worth a note, in a weight and in a probability
_DRAWS_A_VARIANT = 200

# The filter adds particles until it meets these two aims, or reaches the cap.
# With fewer draws than the usual, its particles and its aims are scaled down.
MOST_ERROR, FEWEST_ANCESTORS = 0.02, 100
_FIRST_PARTICLES, MOST_PARTICLES, _USUAL_DRAWS = 16_000, 160_000, 1000
_shared: ContextVar[dict[tuple, "Runner"] | None] = ContextVar("runners", default=None)


@contextmanager
def sharing_runners() -> Iterator[None]:
    """Share runners within a ``with`` block, so that each zone's past is filtered only once.

    A zone's projection, least effort and least cut then all use the same runner.
    """
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


class Run(NamedTuple):
    """A run holds every draw's results under one strategy, as arrays of (draw, year)."""

    past: dict[str, np.ndarray]  # from 1998
    future: dict[str, np.ndarray]  # after the data, and whether infection is ``remaining``
    transmitting: np.ndarray

    def all_years(self, name: str) -> np.ndarray:
        return np.hstack([self.past[name], self.future[name]])

    def ending(self, horizon: int) -> np.ndarray:
        """Return each draw's year of elimination of transmission, or ``LATER`` past the horizon."""
        years = FIRST_YEAR + np.arange(self.transmitting.shape[1])
        ending = year_after_last(self.transmitting, years, horizon)
        return np.where(self.future["remaining"], LATER, ending)


def infection_returns(run: Mapping[str, np.ndarray], when: np.ndarray) -> np.ndarray:
    """Return, by draw, whether anyone is infected in the years that ``when`` marks.

    Infection that is left at the end counts too, or a late enough stop would seem safe.
    """
    return np.logical_and(run["new_infections"], when).any(axis=1) | run["remaining"]


class _Start(NamedTuple):
    pasts: list[Past]
    yearly: dict[str, np.ndarray]
    transmitting: np.ndarray
    particles: int = 0  # that the filter ran
    ancestors: float = np.nan  # the effective number of first particles that have descendants
    too_few: bool = False


@dataclass
class Runner:
    """A runner projects one set of posterior draws under any strategy, running their past once.

    ``notes`` gathers what the reader should know of the runs so far.
    """

    fit: Fitted
    parts: list[VariantDraws]
    years: np.ndarray  # after the data
    seed: int | None
    without: Sequence[str] = ()
    since: int | None = None
    notes: list[str] = field(default_factory=list)
    _usual: dict[bool, Run] = field(default_factory=dict)
    _chances: dict[tuple, float] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fitted, draws: int, years: np.ndarray, seed: int | None) -> "Runner":
        """Return a runner of the real past, reusing one that ``sharing_runners`` has kept."""
        key, shared = (fit, draws, int(years[-1]), seed), _shared.get()
        runners = {} if shared is None else shared
        if key not in runners:
            runners[key] = cls(fit, fit.parts(draws, seed), years, seed)
        return runners[key]

    @cached_property
    def pasts(self) -> list[Past]:
        """Return each variant's draws, run to the end of the data by the deterministic model."""
        return [run_past(p, int(self.years[-1]), self.without, self.since) for p in self.parts]

    def run(self, applied: ZoneStrategy, stochastic: bool) -> Run:
        """Return every draw's results under a strategy.

        The run of plain mean screening is cached, since the case for stopping asks for it again.
        """
        if applied.overrides or not applied.strategy.is_plain:
            return self._run(applied, stochastic)
        if stochastic not in self._usual:
            self._usual[stochastic] = self._run(applied, stochastic)
        return self._usual[stochastic]

    def first_years(self, applied: ZoneStrategy, count: int) -> dict[str, np.ndarray]:
        """Return the first years of the stochastic future that ``run`` gives."""
        starts, years = self._streams(self._filtered), self.years[:count]
        return merged(self.parts, [stochastic_future(applied, k, years, rng) for k, rng in starts])

    def _run(self, applied: ZoneStrategy, stochastic: bool) -> Run:
        for past in self.pasts:
            applied.check_turnout(past.batch, self.years)
        start = self._start(stochastic)
        engine = stochastic_future if stochastic else deterministic_future
        futures = [engine(applied, past, self.years, rng) for past, rng in self._streams(start)]
        future = merged(self.parts, futures)
        if (share := future["overbooked"].mean()) > _WORTH_A_NOTE:
            self.notes.append(message("overbooked", strategy=applied.name, share=share))
        transmitting = np.hstack([start.transmitting, future["new_infections"] >= 1])
        return Run(start.yearly, future, transmitting)

    def chance_by(self, applied: ZoneStrategy, year: int, stochastic: bool) -> float:
        """Return the probability that transmission ends by ``year``, exactly as ``run`` would.

        The exception is that the deterministic model ignores any stopping rule here.
        """
        key = (applied.strategy.model_dump_json(), *applied.overrides.items(), year, stochastic)
        if key not in self._chances:  # two searches may ask for the same
            ended = self._ended_by(self._start(stochastic), applied, year, stochastic)
            self._chances[key] = float(ended.mean())
        return self._chances[key]

    def _ended_by(
        self, start: _Start, applied: ZoneStrategy, year: int, stochastic: bool
    ) -> np.ndarray:
        run = self.outcomes(applied, stochastic, start, until_infection_from=year)
        transmitting = np.hstack([start.transmitting, run["new_infections"] >= 1])
        return Run({}, run, transmitting).ending(year) < LATER

    def standard_error(self, happens: np.ndarray) -> float:
        """Return the Monte Carlo error of the share of the draws in which something ``happens``.

        It comes from the spread between the filter's replicates. Ten can agree by luck, so it is
        never less than that of independent draws.
        """
        each = [np.arange(len(part.positions)) % REPLICATES for part in self.parts]
        share, count = happens.mean(), len(happens)
        excess = np.bincount(merged(self.parts, each), happens - share)
        between = excess @ excess / count**2 * len(excess) / max(len(excess) - 1, 1)
        return float(np.sqrt(max(between, share * (1 - share) / count)))

    def outcomes(
        self, applied: ZoneStrategy, stochastic: bool, start: _Start | None = None, **until: float
    ) -> dict[str, np.ndarray]:
        """Return the projected infections and deaths under a strategy, as (draw, year) by name.

        A realisation stops once its infection is gone, or as ``until`` tells ``run_stochastic``.
        """
        runs = []
        for past, rng in self._streams(start or self._start(stochastic)):
            if stochastic:
                runs.append(realise(applied, past, self.years, rng, until_gone=True, **until)[1])
            else:
                outputs = dict(zip(OUTPUTS, solve(applied, past, self.years), strict=True))
                runs.append({name: outputs[name] for name in ("new_infections", "deaths")})
                runs[-1]["remaining"] = np.zeros(len(past.batch), bool)
        return merged(self.parts, runs)

    def uninfected(self) -> np.ndarray:
        """Return whether each realisation has no infected person or animal when the data end."""
        each = [
            particles.uninfected(batch) if particles else np.zeros(len(batch), bool)
            for batch, *_, particles in self._filtered.pasts
        ]
        return merged(self.parts, each)

    def expected_deaths(self) -> np.ndarray:
        """Return the deaths to expect in each realisation, given its state and parameters."""
        pasts = zip(self.parts, self._filtered.pasts, strict=True)
        each = [mean_deaths(part.model, past, self.years) for part, past in pasts]
        return merged(self.parts, each).astype(np.float32)

    @property
    def has_few_cases(self) -> bool:
        """Return whether the data end with so few cases that stochastic effects matter."""
        return years_with_few_cases(self.fit.model.history, self.pasts[0].outputs) > 0

    def chance_ended(self) -> float:
        """Return the probability that nobody is infected after the data end, under mean screening.

        It is NaN if too few realisations fit the counts, since a single one could then decide it.
        """
        ended = self.chance_by(ZoneStrategy.usual(self.fit.model), int(self.years[0]), True)
        return np.nan if self._filtered.too_few else ended

    def filter_figures(self) -> dict[str, float]:
        """Return how far the particle filter can be trusted, as columns of ``stopping.csv``."""
        *_, particles, ancestors, too_few = self._filtered
        return {"too_few_runs": too_few, "particles": particles, "ancestors": np.floor(ancestors)}

    def with_reported_counts(self, run: Run, prefix: str = "") -> np.ndarray:
        """Return cases as (draw, year), from the table where it has them and else from the model.

        The model's cases are the expected ones or, with the prefix ``reported_``, sampled ones.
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
        """Yield each variant's past with the random generator for its future.

        Every strategy gets the same random numbers, so that they are compared with less noise.
        """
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
            named.append(expected_by_name(outputs, screened) | by_name(reports) | mode)
        yearly = {k: np.asfortranarray(each) for k, each in merged(self.parts, named).items()}
        return _Start(self.pasts, yearly, yearly["new_infections"] >= 1)

    @cached_property
    def _filtered(self) -> _Start:
        """Return the realisations at the end of the data, from as many particles as are needed."""
        draws = sum(len(part.positions) for part in self.parts)
        more = {k.model.variant: k for k in self.fit.parts(max(DEFAULT_DRAWS, draws), self.seed)}
        pools = [more.get(part.model.variant, part) for part in self.parts]
        # A past that never was has no counts to fit.
        pairs = zip(pools, self.pasts, strict=True)
        filters = [None if self.without else filter_for(pool, past) for pool, past in pairs]
        scale = np.clip(draws / _USUAL_DRAWS, 1 / REPLICATES, 1)
        particles, most = max(round(scale * _FIRST_PARTICLES), draws), round(scale * MOST_PARTICLES)
        runs: list[dict[int, Filtered]] = [{} for _ in pools]
        start = self._conditioned(pools, filters, runs, range(particles))
        while any(filters) and particles < most:
            variance = (self._error(start) / MOST_ERROR) ** 2 * min(draws / _USUAL_DRAWS, 1)
            if (lacking := max(scale * FEWEST_ANCESTORS / start.ancestors, variance)) <= 1:
                break
            particles = min(round(particles * (0.4 + 1.2 * lacking)), most)
            start = self._conditioned(pools, filters, runs, range(start.particles, particles))
        too_few = bool(start.ancestors < scale * FEWEST_ANCESTORS)
        self.notes += [message("too_few_runs")] * too_few
        return start._replace(too_few=too_few)

    def _conditioned(
        self,
        pools: list[VariantDraws],
        filters: list[ParticleFilter | None],
        runs: list[dict[int, Filtered]],
        particles: range,
    ) -> _Start:
        """Return the start of the projections, after adding these ``particles`` to the filters.

        Past cases stay the fit's own, as those of runs picked to match the counts would flatter it.
        """
        pasts, variance = list(self.pasts), 0.0
        draws = sum(len(part.positions) for part in self.parts)
        for k, (part, pool, own) in enumerate(zip(self.parts, pools, filters, strict=True)):
            if own:
                share, first = len(part.positions) / draws, particles.start
                rng = self.fit.stream(self.seed, "filter", k, first)
                numbers = range(math.ceil(share * first), math.ceil(share * particles.stop))
                pasts[k], ancestors = conditioned(pasts[k], pool, own, numbers, runs[k], rng)
                variance += share**2 / ancestors
        kept = [{name: past.outputs[OUTPUTS.index(name)] for name in KEPT} for past in pasts]
        yearly = self._expected.yearly | merged(self.parts, kept)
        transmitting = yearly["new_infections"] >= 1
        for part, own in zip(self.parts, filters, strict=True):
            # Before the filter starts, nothing shows that transmission had ended.
            transmitting[part.positions, max(own.first - 1, 0) if own else -1] = True
        filtered = (particles.stop, 1 / variance) if variance else ()
        return _Start(pasts, yearly, transmitting, *filtered)

    def _error(self, start: _Start) -> float:
        """Return the larger Monte Carlo error of the two figures that decide a zone's action."""
        model = self.fit.model
        usual, stop = ZoneStrategy.usual(model), ZoneStrategy.stopping(model)
        ended = self._ended_by(start, usual, model.settings.target_year, True)
        stopped = self.outcomes(stop, True, start, until_infection_from=stop.start)
        returns = infection_returns(stopped, self.years >= stop.start)
        return max(self.standard_error(ended), self.standard_error(returns))


def disagreement(
    ensemble: Ensemble,
    all_applied: Sequence[ZoneStrategy],
    years: np.ndarray,
    seed: int | None,
    stochastic: bool,
) -> list[str]:
    """Return a note if another weighting of the variants would change a strategy's ``p_eot``."""
    weights = ensemble.all_weights
    if (weights.max(axis=1) - weights.min(axis=1)).sum() < 2 * _DISAGREEMENT:
        return []
    weights = weights[weights.max(axis=1) > 0.005]
    target, goal = ensemble.model.settings.target_year, ensemble.model.settings.target_probability

    def p_eot(runner: Runner, applied: ZoneStrategy) -> float:
        if stochastic or applied.needs_stochastic_model:
            return runner.chance_by(applied, target, True)
        return (runner.run(applied, False).ending(target) < LATER).mean()

    fits = (ensemble.fits[variant] for variant in weights.index)
    runners = (Runner(fit, fit.parts(_DRAWS_A_VARIANT, seed), years, seed) for fit in fits)
    chances = [[p_eot(runner, each) for each in all_applied] for runner in runners]
    mixed = (weights / weights.sum()).T @ np.array(chances)
    widest = (mixed.max() - mixed.min()).idxmax()
    if np.ptp(mixed[widest]) < _DISAGREEMENT:
        return []
    each = (
        message("chance_by_weighting", share=figures(chance(p, goal)), weighting=weighting)
        for weighting, p in mixed[widest].items()
    )
    why, name, said = message("weightings_disagree"), all_applied[widest].name, joined(each, ", ")
    return [message("chances_by_weighting", phrase=why, strategy=name, year=target, phrases=said)]

"""Runs that ask only whether transmission ends in time, and so stop once that is sure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equilibrium import flies_drift
from ghatlib.model.layout import (
    DEATHS,
    E_A,
    FLIES,
    G_V,
    HOST_NAMES,
    HOSTS,
    I_A,
    I_V,
    NEW_INFECTIONS,
    SKIN,
)
from ghatlib.model.setup.model import Model
from ghatlib.model.solver import Batch, advance
from ghatlib.projection.past import Past
from ghatlib.projection.plans import Plan
from ghatlib.projection.repeats import recall
from ghatlib.settings.calendar import NEVER

SURELY_UNDER_ONE = 0.95  # new infections, with room for the solver's error
_NO_TARGETS = dict.fromkeys(("vc_start", "vc_stop", "plan_vc_start", "plan_vc_stop"), NEVER)
_NO_TARGETS["plan_p_target_die"] = 0.0

# Transmission is spent when a cycle of it multiplies infections by less than this, and a year's
# are both under a thousandth of a person and a millionth of the deaths since the data ended.
_SPENT_CYCLE, _SPENT_PEOPLE, _SPENT_SHARE = 0.25, 1e-3, 1e-6
_FIRST_LEG, _LEG = 6, 3  # years between looks
# With no flies and nobody incubating, these rates do nothing but shorten the solver's steps.
_NO_FLIES = {**_NO_TARGETS, "sigma_V": 1e-3, "sigma_H": 1e-3, "sigma_A": 1e-3}


@dataclass
class Trials:
    """One zone's draws, numbered in the order of its ``pasts``.

    A draw's peak is its most new infections in any year from ``target_year`` on, so it succeeds if
    that is under 1.
    """

    model: Model
    pasts: list[Past]
    years: np.ndarray
    target_year: int

    def succeed(self, plan: Plan, draws: np.ndarray) -> np.ndarray:
        """Whether transmission ends in time, for each of these draws."""
        peaks = np.empty(len(draws))
        split = int(np.clip(self.target_year + 1 - self.years[0], 0, len(self.years)))
        for k, own, rows, batch, screened in self._parts(plan, draws):
            peak, state = self._past_peaks[k][rows], self.pasts[k].state[rows]
            if split:
                outputs, state = self._advance(batch, screened, slice(0, split), state)
                peak = np.fmax(peak, self._peak(outputs, self.years[:split]))
            going, later = np.flatnonzero(peak < 1), slice(split, None)
            if len(going) and _has_targets(batch) and self._targets_only_help(batch):
                # Years without targets are several times as quick to run.
                free = self._with_flies_back(k, rows[going], state[going])
                bound = self._without_targets(batch.take(going), screened[going], later, free)
                going = going[~(bound < SURELY_UNDER_ONE)]
            if len(going):
                outputs, _ = self._advance(batch.take(going), screened[going], later, state[going])
                peak[going] = self._peak(outputs, self.years[later])
            peaks[own] = peak
        return peaks < 1

    def peaks_without_targets(self, plan: Plan) -> tuple[np.ndarray, bool]:
        """Each draw's peak if no flies had been killed, and whether that bounds the plan's own."""
        peaks, bounds = [], True
        for k, _, rows, batch, screened in self._parts(plan, self._everyone):
            past = self.pasts[k]
            free = (
                self._with_flies_back(k, rows, past.state)
                if _has_targets(past.batch)
                else past.state
            )
            peak = self._without_targets(batch, screened, slice(0, None), free)
            peaks.append(np.maximum(peak, self._past_peaks[k]))
            bounds &= self._targets_only_help(batch)
        return np.concatenate(peaks), bounds

    def peaks_and_deaths(self, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        """Every draw's peak, or at least its side of 1, and its deaths as (draw, year)."""
        peaks, deaths = [], []
        for k, _, _, batch, screened in self._parts(plan, self._everyone):
            outputs = self._run_out(batch, screened, self.pasts[k].state)
            peaks.append(np.fmax(self._peak(outputs, self.years), self._past_peaks[k]))
            deaths.append(outputs[DEATHS])
        return np.concatenate(peaks), np.concatenate(deaths)

    def _run_out(self, batch: Batch, screened: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Deaths and new infections. Once a draw's transmission is spent, its ill go on alone."""
        if known := recall(batch, self._population, screened, self.years[0], state):
            return known[0]
        began = batch["plan_vc_start"][0]
        if began >= NEVER or batch["plan_vc_stop"][0] < NEVER or len(batch.pauses):
            return self._advance(batch, screened, slice(0, None), state)[0]
        outputs = np.zeros((NEW_INFECTIONS + 1, len(batch), len(self.years)))
        cycle = batch["R0"] ** 2 * batch.drift.max(axis=1, initial=1.0)  # with all the flies
        going, died, count = np.arange(len(batch)), np.zeros(len(batch)), len(self.years)
        ends = [*range(int(began - self.years[0]) + _FIRST_LEG, count - 1, _LEG), count]
        for start, end in pairwise([0, *ends]):
            found, state = self._advance(batch, screened, slice(start, end), state)
            outputs[DEATHS:, going, start:end] = found[DEATHS : NEW_INFECTIONS + 1]
            if end == count:
                break
            died, (before, flies) = died + found[DEATHS].sum(axis=1), found[FLIES, :, -2:].T
            spent = found[NEW_INFECTIONS, :, -1] < np.minimum(_SPENT_PEOPLE, _SPENT_SHARE * died)
            # Under lasting targets, flies that have fallen from one year to the next stay down.
            spent &= (flies <= before) & (cycle[going] * flies < _SPENT_CYCLE)
            if spent.any():
                ill, later = batch.take(spent).with_inputs(_NO_FLIES), slice(end, None)
                rest, _ = self._advance(ill, screened[spent], later, _ill_alone(state[spent]))
                outputs[DEATHS, going[spent], later] = rest[DEATHS]
                if spent.all():
                    break
                batch = batch.take(~spent)
                going, died, screened, state = (x[~spent] for x in (going, died, screened, state))
        return outputs

    def _parts(
        self, plan: Plan, draws: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, Batch, np.ndarray]]:
        """For each past: its number, which of the draws are its own, their rows and inputs."""
        first = 0
        for k, past in enumerate(self.pasts):
            own = (draws >= first) & (draws < first + len(past.batch))
            rows, first = draws[own] - first, first + len(past.batch)
            if len(rows):
                screened = plan.screened(past.on_record, self.years, self._population)
                batch = plan.apply(past.batch).take(rows)
                yield k, own, rows, batch, screened[rows % len(screened)]

    def _advance(
        self, batch: Batch, screened: np.ndarray, span: slice, state: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        first = int(self.years[0]) + span.start
        run = (batch, self._population[span], screened[:, span], first, state)
        return recall(*run) or advance(*run)

    def _peak(self, outputs: np.ndarray, years: np.ndarray) -> np.ndarray:
        return np.fmax.reduce(outputs[NEW_INFECTIONS][:, years >= self.target_year], 1, initial=0)

    def _without_targets(
        self, batch: Batch, screened: np.ndarray, span: slice, state: np.ndarray
    ) -> np.ndarray:
        outputs, end = self._advance(batch.with_inputs(_NO_TARGETS), screened, span, state)
        return np.where(np.isfinite(end).all(axis=1), self._peak(outputs, self.years[span]), np.inf)

    def _with_flies_back(self, k: int, rows: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The state with as many uninfected flies as in 1998."""
        state, first = state.copy(), self._first_states[k][rows]
        state[:, :G_V] = first[:, :G_V]
        state[:, G_V] = first[:, G_V : I_V + 1].sum(axis=1)
        return state

    def _targets_only_help(self, batch: Batch) -> bool:
        """Whether there can never be more flies than in 1998."""
        return self._flies_balance and not batch["plan_reinvasion"][0]

    @cached_property
    def _flies_balance(self) -> bool:
        return not any(np.any(flies_drift(past.batch.records())) for past in self.pasts)

    @cached_property
    def _first_states(self) -> list[np.ndarray]:
        return [advance(past.batch, np.empty(0), np.empty(0))[1] for past in self.pasts]

    @cached_property
    def _past_peaks(self) -> list[np.ndarray]:
        years = np.arange(FIRST_YEAR, self.years[0])
        return [self._peak(past.outputs, years) for past in self.pasts]

    @cached_property
    def _population(self) -> np.ndarray:
        return self.model.history.population_in(self.years)

    @property
    def _everyone(self) -> np.ndarray:
        return np.arange(sum(len(past.batch) for past in self.pasts))


def _has_targets(batch: Batch) -> bool:
    return bool(min(batch["vc_start"][0], batch["plan_vc_start"][0]) < NEVER)


def _ill_alone(state: np.ndarray) -> np.ndarray:
    """Without flies, infected animals or people incubating."""
    state[:, : I_V + 1] = state[:, [E_A, I_A]] = state[:, HOSTS : SKIN : len(HOST_NAMES)] = 0.0
    return state

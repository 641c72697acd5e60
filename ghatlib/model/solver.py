"""The compiled model's one entry point: many parameter sets, through many years."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ghatlib.lanes.compiling import compiled
from ghatlib.lanes.rows import name_rows, rows_from, rows_of, scratch
from ghatlib.lanes.vector import WIDTH
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equilibrium import start_endemic
from ghatlib.model.layout import (
    INPUTS,
    OUTPUT_ROWS,
    PAUSE_INPUTS,
    PLAN_INPUTS,
    SOLVER_INPUTS,
    STATE_ROWS,
)
from ghatlib.model.likelihood import OBSERVED, TERM_ROWS, score_year
from ghatlib.model.stepping import MIXING_ROWS
from ghatlib.model.years import fill_mixing, run_year
from ghatlib.settings.variants import Variant

name_rows(INPUTS)

_INPUT_ROW = {name: row for row, name in enumerate(INPUTS)}
_UNOBSERVED = np.empty((0, len(OBSERVED)))
_STEADY = np.empty((1, 0))  # the factor on m_eff is 1 in any year that has none
_DRIFT_ROW = _INPUT_ROW["drift"]
_UNBROKEN = np.empty((0, len(PAUSE_INPUTS)))
_PAUSE_ROW = _INPUT_ROW[next(iter(PAUSE_INPUTS))]
_RECORD = np.dtype([(name, float) for name in INPUTS])


@dataclass(frozen=True)
class Batch:
    """Parameter sets of one variant: inputs that they share, and those in which they differ."""

    variant: Variant
    shared: np.ndarray  # a value for each of INPUTS
    rows: np.ndarray  # which inputs differ
    values: np.ndarray  # their values, (set, row)
    drift: np.ndarray = field(default_factory=lambda: _STEADY)  # (set or 1, year from 1998)
    pauses: np.ndarray = field(default_factory=lambda: _UNBROKEN)  # (year from 1998, PAUSE_INPUTS)

    @classmethod
    def of(cls, variant: Variant, inputs: Mapping[str, ArrayLike]) -> "Batch":
        """From numbers and equally long arrays, by name. Plan and solver inputs are optional."""
        empty = cls(variant, np.full(len(INPUTS), np.nan), np.empty(0, np.int64), np.empty((1, 0)))
        return empty.with_inputs({**PLAN_INPUTS, **SOLVER_INPUTS, **inputs})

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> np.ndarray:
        """One input, for every set."""
        columns = np.flatnonzero(self.rows == _INPUT_ROW[name])
        if len(columns):
            return self.values[:, columns[0]]
        return np.full(len(self), self.shared[_INPUT_ROW[name]])

    def with_inputs(self, inputs: Mapping[str, ArrayLike]) -> "Batch":
        """A copy with some inputs replaced."""
        shared = self.shared.copy()
        varying = dict(zip(self.rows.tolist(), self.values.T, strict=True))
        for name, value in inputs.items():
            row = _INPUT_ROW[name]
            if np.ndim(value):
                varying[row] = np.asarray(value, dtype=float)
            else:
                shared[row] = value
                varying.pop(row, None)
        _, *columns = np.broadcast_arrays(np.empty(len(self)), *varying.values())
        values = np.column_stack(columns) if columns else np.empty((len(self), 0))
        return replace(self, shared=shared, rows=np.array(list(varying), np.int64), values=values)

    def take(self, which: np.ndarray) -> "Batch":
        """Some of the sets."""
        drift = self.drift if len(self.drift) == 1 else self.drift[which]
        return replace(self, values=self.values[which], drift=drift)

    def pauses_in(self, years: np.ndarray) -> np.ndarray:
        """The ``PAUSE_INPUTS``, as (year, input)."""
        if not len(self.pauses):
            return np.zeros((len(years), len(PAUSE_INPUTS)))
        return self.pauses.take(years - FIRST_YEAR, axis=0, mode="clip")

    def records(self) -> np.recarray:
        """A record for each set, which the equations accept as ``p``, compiled or not."""
        table = np.tile(self.shared, (len(self), 1))
        table[:, self.rows] = self.values
        return table.view(_RECORD)[:, 0].view(np.recarray)


def advance(
    batch: Batch,
    population: np.ndarray,
    screened: np.ndarray,
    first_year: int = FIRST_YEAR,
    state: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Run through as many years as ``population`` has.

    Args:
        batch: The parameter sets.
        population: People, by year.
        screened: People screened, by year or by (set, year).
        first_year: The year that the arrays start in.
        state: Where each set stands on 1 January of that year; endemic if None.

    Returns:
        The ``OUTPUTS`` as (output, set, year), and the state at the end as (set, row).
    """
    outputs = np.empty((OUTPUT_ROWS, len(batch), len(population)))
    end = np.zeros((len(batch), STATE_ROWS)) if state is None else np.array(state, order="C")
    _call(batch, first_year, population, screened, _UNOBSERVED, state is None, end, outputs)
    return outputs, end


def score(
    batch: Batch, population: np.ndarray, screened: np.ndarray, observed: np.ndarray, by_year: bool
) -> np.ndarray:
    """The log-probability ``TERMS`` of a run from 1998, as (term, set, year or their sum)."""
    terms = np.empty((TERM_ROWS, len(batch), len(population) if by_year else 1))
    _call(batch, FIRST_YEAR, population, screened, observed, True, np.empty((0, 0)), terms)
    return terms


def _call(
    batch: Batch,
    first_year: int,
    population: np.ndarray,
    screened: np.ndarray,
    observed: np.ndarray,
    *start_and_results: Any,
) -> None:
    def plain(array: np.ndarray) -> np.ndarray:
        # Any other layout, or a read-only array, would make numba compile the model again.
        usable = array.flags.carray and array.dtype == np.float64
        return array if usable else np.array(array, dtype=float, order="C")

    screened = np.atleast_2d(screened)
    if screened.shape[1] != len(population) or len(screened) not in (1, len(batch)):
        raise ValueError(f"screened has shape {screened.shape}; expected (set, year) or (year,)")
    inputs = (batch.shared, batch.rows, plain(batch.values), plain(batch.drift), batch.pauses)
    years = (float(first_year), plain(population), plain(screened), observed)
    _run(batch.variant.group_codes, batch.variant.animals, inputs, years, *start_and_results)


@compiled
def _run(
    groups: np.ndarray,
    animals: bool,
    inputs: tuple[np.ndarray, ...],
    years: tuple[float, np.ndarray, np.ndarray, np.ndarray],
    endemic: bool,
    states: np.ndarray,
    results: np.ndarray,
) -> None:
    shared, varying, values, drift, pauses = inputs
    first_year, population, screened, observed = years
    sets = len(values)
    scoring, summing = len(observed) > 0, results.shape[2] < len(population)

    # One buffer, so that scalar code can fill and read what the lanes work on. It starts on a
    # cache line, or every vector load would straddle two.
    state_at = len(shared)
    result_at = state_at + STATE_ROWS
    screened_at = result_at + OUTPUT_ROWS
    size = (screened_at + 1) * WIDTH
    memory = np.zeros(size + 8)
    skip = (-np.int64(memory.ctypes.data) % 64) // 8
    buffer = memory[skip : skip + size].reshape((screened_at + 1, WIDTH))
    p = rows_of(buffer)
    y, result = rows_from(p, state_at), rows_from(p, result_at)
    mixing, terms = scratch(MIXING_ROWS), scratch(TERM_ROWS)
    out = scratch(OUTPUT_ROWS)
    for row in range(len(shared)):
        p[row] = shared[row]

    for first in range(0, sets, WIDTH):
        used = min(WIDTH, sets - first)
        for lane in range(WIDTH):
            index = first + min(lane, used - 1)  # spare lanes repeat the last set
            for column in range(len(varying)):
                buffer[varying[column], lane] = values[index, column]
            if not endemic:
                for row in range(STATE_ROWS):
                    buffer[state_at + row, lane] = states[index, row]
        fill_mixing(p, groups, mixing)
        if endemic:
            start_endemic(p, groups, animals, y)
        for row in range(len(results)):
            result[row] = 0.0

        for k in range(len(population)):
            for lane in range(WIDTH):
                buffer[screened_at, lane] = screened[min(first + lane, len(screened) - 1), k]
            since = int(first_year) - FIRST_YEAR + k
            if len(pauses):
                for row in range(pauses.shape[1]):
                    p[_PAUSE_ROW + row] = pauses[min(since, len(pauses) - 1), row]
            if drift.shape[1]:
                for lane in range(WIDTH):
                    index = min(first + lane, len(drift) - 1)
                    known = since < drift.shape[1]
                    buffer[_DRIFT_ROW, lane] = drift[index, since] if known else 1.0
            tested = p[screened_at]
            run_year(p, (groups, mixing, animals), y, first_year + k, population[k], tested, out)
            if scoring:
                score_year(p, observed[k], population[k], tested, out, terms)
            for row in range(len(results)):
                value = terms[row] if scoring else out[row]
                result[row] = result[row] + value if summing else value
            if not summing or k == len(population) - 1:
                for row in range(len(results)):
                    for lane in range(used):
                        column = 0 if summing else k
                        results[row, first + lane, column] = buffer[result_at + row, lane]

        if len(states):
            for lane in range(used):
                for row in range(STATE_ROWS):
                    states[first + lane, row] = buffer[state_at + row, lane]
    buffer[0, 0] = 0.0  # the rows are bare pointers: keep their memory alive to the end

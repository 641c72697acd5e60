"""Run many parameter sets through many years. This is the compiled model's one entry point."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.model import layout
from ghatlib.model.equations import group_share
from ghatlib.model.interventions import attendance
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.variants import Variant

_UNOBSERVED = np.empty((0, len(layout.OBSERVED)))
_STEADY = np.empty((1, 0))  # the factor on m_eff is 1 in any year that has none
_USUAL_YEAR = np.array([list(layout.YEARLY_INPUTS.values())])
RECORD = np.dtype([(name, float) for name in layout.INPUTS])


@dataclass(frozen=True)
class Batch:
    """A batch holds parameter sets of one variant, as the inputs they share and those that vary."""

    variant: Variant
    shared: np.ndarray  # a value for each of INPUTS
    rows: np.ndarray  # which inputs differ
    values: np.ndarray  # their values, (set, row)
    drift: np.ndarray = field(default_factory=lambda: _STEADY)  # (set or 1, year from 1998)
    # The YEARLY_INPUTS, as (year from 1998, input). The last row holds for every later year.
    yearly: np.ndarray = field(default_factory=lambda: _USUAL_YEAR)
    single: bool = False  # whether the solver's steps are in single precision, which is quicker

    @classmethod
    def of(cls, variant: Variant, inputs: Mapping[str, ArrayLike]) -> "Batch":
        """Return a batch made from numbers and equally long arrays, by name.

        The ``FUTURE_INPUTS`` and ``SOLVER_INPUTS`` take their defaults unless they are given.
        """
        unset = np.full(len(layout.INPUTS), np.nan)
        empty = cls(variant, unset, np.empty(0, np.int64), np.empty((1, 0)))
        return empty.with_inputs({**layout.FUTURE_INPUTS, **layout.SOLVER_INPUTS, **inputs})

    def __len__(self) -> int:
        return len(self.values)

    @property
    def row_of(self) -> dict[str, int]:
        """This maps each input, and each parameter of the natural history, to its row."""
        return layout.input_rows(self.variant.natural_history.parameters)

    @property
    def state_rows(self) -> int:
        return layout.HOSTS + self.variant.hosts * len(self.variant.natural_history.compartments)

    def __getitem__(self, name: str) -> np.ndarray:
        """Return the value of one input in every parameter set."""
        columns = np.flatnonzero(self.rows == self.row_of[name])
        if len(columns):
            return self.values[:, columns[0]]
        return np.full(len(self), self.shared[self.row_of[name]])

    def with_inputs(self, inputs: Mapping[str, ArrayLike]) -> "Batch":
        """Return a copy of the batch with these inputs replaced."""
        shared, row_of = self.shared.copy(), self.row_of
        varying = dict(zip(self.rows.tolist(), self.values.T, strict=True))
        for name, value in inputs.items():
            row = row_of[name]
            if not isinstance(value, float) and np.ndim(value):  # ndim is slow on a float
                varying[row] = np.asarray(value, dtype=float)
            else:
                shared[row] = value
                varying.pop(row, None)
        _, *columns = np.broadcast_arrays(np.empty(len(self)), *varying.values())
        values = np.column_stack(columns) if columns else np.empty((len(self), 0))
        return replace(self, shared=shared, rows=np.array(list(varying), np.int64), values=values)

    def take(self, which: np.ndarray) -> "Batch":
        """Return a batch of the parameter sets that ``which`` selects."""
        drift = self.drift if len(self.drift) == 1 else self.drift[which]
        return replace(self, values=self.values[which], drift=drift)

    def yearly_in(self, years: np.ndarray) -> dict[str, np.ndarray]:
        """Return each of the ``YEARLY_INPUTS`` in these years, by name."""
        rows = self.yearly.take(years - FIRST_YEAR, axis=0, mode="clip")
        return dict(zip(layout.YEARLY_INPUTS, rows.T, strict=True))

    def in_years(self, years: np.ndarray) -> SimpleNamespace:
        """Return the inputs as the equations' ``p``, each broadcasting to (set, year)."""
        by_set = {name: self[name][:, None] for name in self.row_of}
        return SimpleNamespace(**by_set | self.yearly_in(years))

    def records(self) -> np.recarray:
        """Return a record of each set's inputs, which serves as ``p`` in compiled or plain code."""
        table = np.tile(self.shared, (len(self), 1))
        table[:, self.rows] = self.values
        return table.view(RECORD)[:, 0].view(np.recarray)


def advance(
    batch: Batch,
    population: np.ndarray,
    screened: np.ndarray,
    first_year: int = FIRST_YEAR,
    state: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Run the deterministic model through as many years as ``population`` has.

    Args:
        batch: The parameter sets.
        population: People, by year.
        screened: People screened, by year or by (set, year).
        first_year: The year that the arrays start in.
        state: Each set's state on 1 January of that year, or None for the endemic equilibrium.

    Returns:
        The ``OUTPUTS`` as (output, set, year), and the state at the end as (set, row).
    """
    outputs = np.empty((layout.OUTPUT_ROWS, len(batch), len(population)))
    end = np.zeros((len(batch), batch.state_rows))
    end[:] = 0.0 if state is None else state
    _call(batch, (first_year, population, screened, _UNOBSERVED), state is None, end, outputs)
    return outputs, end


def score(
    batch: Batch, population: np.ndarray, screened: np.ndarray, observed: np.ndarray, by_year: bool
) -> np.ndarray:
    """Return the log-probability ``TERMS`` of a run from 1998, as (term, set, year).

    Unless ``by_year`` is true, the last axis has length 1 and holds the sum over the years.
    """
    terms = np.empty((layout.TERM_ROWS, len(batch), len(population) if by_year else 1))
    _call(batch, (FIRST_YEAR, population, screened, observed), True, np.empty((0, 0)), terms)
    return terms


def _call(batch: Batch, years: tuple[Any, ...], *start_and_results: Any) -> None:
    # These load numba, which setting up does without.
    from ghatlib.model.host_kernels import courses_of
    from ghatlib.model.years import run_blocks

    def plain(array: np.ndarray) -> np.ndarray:
        # Any other layout, or a read-only array, would make numba compile the model again.
        usable = array.flags.carray and array.dtype == np.float64
        return array if usable else np.array(array, dtype=float, order="C")

    first_year, population, screened, observed = years
    screened = np.atleast_2d(screened)
    if screened.shape[1] != len(population) or len(screened) not in (1, len(batch)):
        raise ValueError(f"screened has shape {screened.shape}; expected (set, year) or (year,)")
    inputs = (batch.shared, batch.rows, plain(batch.values), plain(batch.drift), batch.yearly)
    years = (float(first_year), plain(population), plain(screened), observed)
    hosts = (batch.variant.group_codes, courses_of(batch.variant, batch.single))
    run_blocks(*hosts, inputs, years, *start_and_results)


_REFINEMENT = 8  # yearly totals forgive coarse steps in the weeks after a round; a plot does not


def group_shares(batch: Batch) -> np.ndarray:
    """Return each group's share of the people, as (set, group)."""
    records, count = batch.records(), len(batch.variant.groups)
    return np.column_stack([group_share(records, g, count) for g in range(count)])


def attending_share(batch: Batch) -> np.ndarray:
    """Return, for each set, the share of people that screening can reach under its strategy."""
    records = batch.records()
    present = [attendance(records, group, NEVER) for group in batch.variant.groups]
    return (group_shares(batch) * np.column_stack(present)).sum(axis=1)


def compartments_at(batch: Batch, coverage: np.ndarray, times: ArrayLike) -> pd.DataFrame:
    """Return the size of each compartment for one parameter set, with a row for each time."""
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if not (times.size and times.min() >= FIRST_YEAR and times.max() <= MAX_HORIZON):
        raise InputError(f"times are out of range. Give years from {FIRST_YEAR} to {MAX_HORIZON}.")
    years = max(len(coverage), int(times.max()) - FIRST_YEAR + 1)
    timed = batch.with_inputs({"stop_at": times, "refinement": _REFINEMENT})
    _, state = advance(timed, np.ones(years), np.pad(coverage, (0, years - len(coverage))))

    shares, names = group_shares(batch)[0], batch.variant.natural_history.compartments
    hosts = state[:, layout.HOSTS :].reshape(len(times), -1, len(names))
    people = np.einsum("g,tgs->st", shares, hosts[:, : len(shares)])
    columns = {"S": 1 - people.sum(axis=0), **dict(zip(names, people, strict=True))}
    if batch.variant.animals:
        columns |= {"E_A": hosts[:, -1, 0], "I_A": hosts[:, -1, 1]}
    columns |= dict(zip(layout.FLY_NAMES, state.T, strict=False))
    columns["N_V"] = sum(columns[name] for name in layout.FLY_NAMES[1:])
    return pd.DataFrame(columns, index=pd.Index(times, name="time"))

"""The compartments inside a year. Each wanted time is one lane of a run that stops there."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.model.equations import group_share, has_skin
from ghatlib.model.layout import E_A, FLY_NAMES, HOST_NAMES, HOSTS, I_A, SKIN
from ghatlib.model.solver import Batch, advance

_REFINEMENT = 8  # yearly totals forgive coarse steps in the weeks after a round; a plot does not


def group_shares(batch: Batch) -> np.ndarray:
    """Each group's share of the people, as (set, group)."""
    records, count = batch.records(), len(batch.variant.groups)
    return np.column_stack([group_share(records, g, count) for g in range(count)])


def compartments_at(batch: Batch, coverage: np.ndarray, times: ArrayLike) -> pd.DataFrame:
    """One parameter set's compartments, a row for each time."""
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if not (times.size and times.min() >= FIRST_YEAR and times.max() <= MAX_HORIZON):
        raise InputError(f"times are out of range. Give years from {FIRST_YEAR} to {MAX_HORIZON}.")
    years = max(len(coverage), int(times.max()) - FIRST_YEAR + 1)
    timed = batch.with_inputs({"stop_at": times, "refinement": _REFINEMENT})
    _, state = advance(timed, np.ones(years), np.pad(coverage, (0, years - len(coverage))))

    shares = group_shares(batch)[0]
    groups = state[:, HOSTS:SKIN].reshape(len(times), -1, len(HOST_NAMES))[:, : len(shares)]
    people = np.einsum("g,tgs->st", shares, groups)
    columns = {"S": 1 - people.sum(axis=0), **dict(zip(HOST_NAMES, people, strict=True))}
    if has_skin(batch.records()).any():
        columns["Is"] = state[:, SKIN:][:, : len(shares)] @ shares
        columns["S"] -= columns["Is"]
    if batch.variant.animals:
        columns |= {"E_A": state[:, E_A], "I_A": state[:, I_A]}
    columns |= dict(zip(FLY_NAMES, state.T, strict=False))
    columns["N_V"] = sum(columns[name] for name in FLY_NAMES[1:])
    return pd.DataFrame(columns, index=pd.Index(times, name="time"))

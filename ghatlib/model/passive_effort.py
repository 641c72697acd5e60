"""Passive effort is how hard health facilities looked for cases in each year, from 0 to 1.

Counted tests, a fitted fall, a strategy and an interruption all reach the solvers in one way, as
a table of inputs by year. ``interventions.effort_at`` combines one year's inputs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.model.layout import YEARLY_INPUTS
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.interruptions import Interruptions
from ghatlib.settings.parameters import BY_YEAR

COUNTED, INFERRED, ASSUMED = "counted", "inferred", "assumed"  # where effort comes from
_SUCCESSIVE = 3  # counts of tests whose mean can set the level of full effort


class Effort(NamedTuple):
    """This holds what a zone's table says of passive detection, by year from 1998 to its end."""

    level: np.ndarray  # 1 before the first count of tests
    completeness: np.ndarray  # 1 where it is not given
    counted: np.ndarray  # whether the year's own tests are given
    full_tests: float  # tests a head that mean full effort when the data end; NaN with no count
    fall_until: int  # the last year in which a fitted fall goes on; 0 if tests are counted

    @classmethod
    def of(cls, table: Mapping[str, np.ndarray], people: np.ndarray, until: int) -> "Effort":
        """Return passive effort from a zone's ``arrays``, as tests a head over the peak so far."""
        completeness = np.nan_to_num(table["completeness"], nan=1.0)
        counted = ~np.isnan(table["passive_tested"])
        if not counted.any():
            return cls(np.ones(len(people)), completeness, counted, np.nan, until)
        a_head = tests_done(table) / people
        means = pd.Series(a_head[counted]).rolling(_SUCCESSIVE, min_periods=1).mean().to_numpy()
        most = np.r_[means[: _SUCCESSIVE - 1], np.maximum.accumulate(means[_SUCCESSIVE - 1 :])]
        full = np.maximum(most[counted.cumsum() - 1], 1e-12)
        level = np.nan_to_num(np.minimum(a_head / full, 1.0).round(12), nan=1.0)
        return cls(level, completeness, counted, most[-1] or np.nan, 0)


def tests_done(table: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return each year's tests, scaled up for missing reports. A blank takes the last count.

    Passive cases show that somebody was tested, so their year takes the last count above zero.
    """
    tests = table["passive_tested"] / np.where(table["completeness"] > 0, table["completeness"], 1)
    if np.isnan(tests).all():
        return tests
    found = (table["passive"] > 0) | ((table["cases"] > 0) & (table["screened"] == 0))
    given = pd.Series(tests)
    return np.where(found, given.where(given > 0).ffill(), given.ffill())


def yearly_inputs(
    effort: Effort,
    stops: Interruptions,
    by_year: Mapping[str, Mapping[int, float]],
    planned: float | None = None,
    start: float = NEVER,
) -> np.ndarray:
    """Return the ``YEARLY_INPUTS`` as (year from 1998, input).

    After the data, effort keeps its last level, unless a strategy sets it to ``planned`` from
    ``start``. ``by_year`` has the parameters that change, each value holding from its year.
    """
    years = np.arange(FIRST_YEAR, MAX_HORIZON + 2)
    later, down = (0, len(years) - len(effort.level)), np.isin(years, stops.targets)
    level, fall = np.pad(effort.level, later, "edge"), np.minimum(years, effort.fall_until)
    if planned is not None:
        level[years >= start], fall[years >= start] = planned, 0
    columns = {
        "passive_effort": np.where(np.isin(years, stops.passive), 0.0, level),
        "fall_read_at": fall,
        "passive_partial": np.isin(years, stops.passive_partial),
        "completeness": np.pad(effort.completeness, later, constant_values=1.0),
        "vc_resumed": np.where(down, NEVER, np.maximum.accumulate((years + 1.0) * down)),
    }
    for name in BY_YEAR:
        columns[f"{name}_now"] = now = np.full(len(years), YEARLY_INPUTS[f"{name}_now"])
        for year, value in sorted(by_year.get(name, {}).items()):
            now[years >= year] = value
    return np.column_stack([columns[name] for name in YEARLY_INPUTS])

"""This module sums zones draw by draw, so that a total's interval is a true one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ghatlib.app.store.projection_files import GOALS, SUMMED
from ghatlib.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Total:
    """A total is the sum of a province's projected zones, or of all of them.

    Its tables start with ``area``, and end with ``zones, unconverged, unfitted, simulated`` and
    ``misfit``.

    Attributes:
        area: A province, "No province" or "All zones".
        draws: Sums of ``new_infections``, ``cases`` and ``deaths`` over ``strategy``, ``draw``
            and ``year``, and the year in which the last zone reaches each goal. In a year outside
            its table a zone counts at its modelled value.
        zones: How many zones are in the sum.
        unconverged: How many of those have a fit that did not converge.
        unfitted: How many of the area's zones are left out, being skipped or failed.
        simulated: Whether any zone in the sum has simulated counts.
        misfit: How many zones in the sum have a fit that does not follow their counts.
    """

    area: str
    draws: "xr.Dataset"
    zones: int
    unconverged: int
    unfitted: int
    simulated: bool
    misfit: int = 0

    def quantiles(self) -> pd.DataFrame:
        """Return the quantiles of each year's total new infections, cases and deaths.

        The columns are ``strategy, year, quantity, q025, q25, q50, q75, q975``.
        """
        values = np.stack([self.draws[name].values for name in SUMMED], axis=-1)
        return self._table(_quantiles(values), year=self.draws["year"].values, quantity=SUMMED)

    def elimination(self) -> pd.DataFrame:
        """Return the chance that every zone has reached each goal, by ``strategy`` and ``year``."""
        years = self.draws["year"].values
        columns = {
            f"p_{goal.removesuffix('_year')}": (self.draws[goal].values[..., None] <= years).mean(1)
            for goal in GOALS
            if goal in self.draws
        }
        return self._table(columns, year=years)

    def reduction(self, first: int, last: int) -> pd.DataFrame:
        """Return the share by which each quantity falls between two years.

        This is the measure in Crump 2021's Table 3.

        Returns:
            Columns ``strategy, quantity, q025, q25, q50, q75, q975``. Draws that start from
            nothing have no share, and sort last as NaN.
        """
        years = self.draws["year"].values
        if first not in years or last not in years:
            raise InputError(f"Totals run from {years[0]} to {years[-1]}. Give two years in them.")
        before, after = (
            np.stack([self.draws[name].sel(year=year).values for name in SUMMED], axis=-1)
            for year in (first, last)
        )
        return self._table(_quantiles(_fall(before, after)), quantity=SUMMED)

    def reductions(self, last: int) -> pd.DataFrame:
        """Return the ``reduction`` from the total's first year to each year up to ``last``.

        :meta private:
        """
        years = self.draws["year"].values
        years = years[years <= last]
        values = np.stack([self.draws[k].values[..., : len(years)] for k in SUMMED], axis=-1)
        fall = _fall(values[:, :, :1], values)
        return self._table(_quantiles(fall), first_year=years[:1], year=years, quantity=SUMMED)

    def _table(self, columns: dict[str, np.ndarray], **levels: Iterable[Any]) -> pd.DataFrame:
        levels = {"area": [self.area], "strategy": self.draws["strategy"].values, **levels}
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
        counts = ("zones", "unconverged", "unfitted", "simulated", "misfit")
        return table.reset_index().assign(**{name: getattr(self, name) for name in counts})


def added(total: "xr.Dataset | None", more: "xr.Dataset") -> "xr.Dataset":
    """Return the sum of two sets of draws, under the strategies that both have.

    The year of each goal is the later of the two.
    """
    if total is None:
        return more.drop_attrs()
    shared = [name for name in total["strategy"].values if name in more["strategy"].values]
    if [list(each["strategy"].values) for each in (total, more)] != [shared, shared]:
        total, more = total.sel(strategy=shared), more.sel(strategy=shared)
    sums = {name: total[name].values + more[name].values for name in SUMMED}
    latest = {
        name: np.maximum(total[name].values, more[name].values) for name in GOALS if name in total
    }
    return total.copy(deep=False, data=sums | latest)


def _fall(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return 1 - after / np.where(before > 0, before, np.nan)


def _quantiles(values: np.ndarray) -> dict[str, np.ndarray]:
    from ghatlib.projection.result import quantiles_over

    return quantiles_over(values, axis=1)

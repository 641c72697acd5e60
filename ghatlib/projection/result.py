"""This module holds a projection's result, with the year in which each draw meets each goal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ghatlib.errors import InputError, check_known
from ghatlib.inference.draws import Fitted
from ghatlib.messages.numbers import QUANTILES
from ghatlib.projection.usage import Usage
from ghatlib.settings.strategy import Strategy
from ghatlib.stochastic.cessation import REACTIVE, ROUTINE
from ghatlib.stochastic.years_without_cases import silence_table

if TYPE_CHECKING:
    import xarray as xr

    from ghatlib.projection.runner import Runner

MAIN_QUANTITIES = (
    *("screened", "active", "passive", "cases"),
    *("reported_active", "reported_passive", "reported_cases"),
    *("deaths", "new_infections", "flies"),
)
_ONE_IN = 50
LATER = np.inf  # the year given to a draw that has not met the goal by the horizon
PUBLIC_HEALTH_THRESHOLD = 1e-4  # reported cases a year, per person

_JUDGED_TO, _JUDGED_FOR = 2050, 10


def years_to_judge(first_year: int, horizon: int) -> np.ndarray:
    """Return the years to simulate in order to judge elimination, which may pass the horizon.

    A short horizon must not make a lull before a resurgence look like elimination.
    """
    return np.arange(first_year, max(horizon, _JUDGED_TO, first_year + _JUDGED_FOR) + 1)


def year_after_last(happening: np.ndarray, years: np.ndarray, horizon: int) -> np.ndarray:
    """Return, for each draw, the year after the last one that ``happening`` marks.

    ``happening`` is an array of (draw, year). A year past the horizon is returned as ``LATER``.
    """
    since = happening[..., ::-1].argmax(axis=-1)
    after = np.where(happening.any(axis=-1), years[-1] + 1.0 - since, years[0])
    return np.where(after <= horizon, after, LATER)


def above_threshold(cases: np.ndarray, population: np.ndarray, over_years: int = 5) -> np.ndarray:
    """Return whether cases average 1 in 10,000 or more over the years up to each one.

    WHO takes the average over five years. ``cases`` and the result are arrays of (..., year).
    """
    gap = np.arange(len(population)) - np.arange(len(population))[:, None]
    window = 1.0 * ((gap >= 0) & (gap < over_years))
    return cases @ window >= PUBLIC_HEALTH_THRESHOLD * (population @ window)


def quantiles_over(values: np.ndarray, axis: int) -> dict[str, np.ndarray]:
    """Return the ``QUANTILES`` along an axis, by name.

    Each is one of the values and not an interpolation, so ``LATER`` years stay infinite.
    """
    count = values.shape[axis]
    ranks = np.ceil(np.array(list(QUANTILES.values())) * count - 1e-9).astype(int) - 1
    ordered = np.array(np.moveaxis(values, axis, -1), order="C")
    ordered.sort()
    return {name: ordered[..., rank] for name, rank in zip(QUANTILES, ranks, strict=True)}


def rests_on_few(values: np.ndarray, least: float) -> bool:
    """Return whether one draw in fifty holds over half of a mean of size ``least`` or more."""
    ordered = np.sort(values * np.sign(values.mean()))
    held = ordered[-max(len(values) // _ONE_IN, 1) :].sum()
    return bool(ordered.mean() >= least and held > ordered.sum() / 2)


def _quantiles_by_strategy(values: np.ndarray, past: int) -> dict[str, np.ndarray]:
    """Return the quantiles over draws of an array of (strategy, draw, year).

    Strategies usually share their first ``past`` years, which are then sorted only once.
    """
    if (values[1:, :, :past] != values[:1, :, :past]).any():
        return quantiles_over(values, axis=1)
    before, after = quantiles_over(values[:1, :, :past], 1), quantiles_over(values[..., past:], 1)
    return {q: np.hstack([before[q].repeat(len(values), axis=0), after[q]]) for q in QUANTILES}


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """This is the result of ``project``. Its tables carry the fit's ``status`` and ``check``.

    Attributes:
        fit: The fit that was projected.
        strategies: The strategies, by name.
        data: Over ``strategy``, ``draw`` and ``year`` (from 1998): the expected and sampled
            counts of ``Fit.predict``, and the cessation ``mode`` (0 routine, 1 stopped,
            2 reactive), and ``doses`` if a strategy screens and treats.
            Over ``strategy`` and ``draw``: ``eot_year``, when transmission is
            eliminated, and when the public health problem is, by single years in ``ephp_year`` and
            by WHO's five-year mean in ``ephp_who_year``. They are infinite for a draw that has
            not met the goal by the horizon.
        p_ended: Where the data end with a year or more of no cases, the probability that
            transmission has ended already, by the stochastic model, if control goes on as it has.
            Otherwise it is NaN, as it is when too few of its runs fit the counts.
        notes: Anything that the reader should know.
    """

    fit: Fitted
    strategies: Mapping[str, Strategy]
    data: "xr.Dataset"
    notes: tuple[str, ...]
    _silences: Mapping[str, np.ndarray]
    p_ended: float = np.nan
    _usage: Usage | None = None
    _runner: "Runner | None" = None

    def __repr__(self) -> str:
        names, model = ", ".join(self.strategies), ("deterministic", "stochastic")[self.stochastic]
        return f"<Projection to {self.horizon} by the {model} model under {names}, of {self.fit!r}>"

    @property
    def usage(self) -> Usage:
        """:meta private:"""
        assert self._usage is not None
        return self._usage

    @property
    def runner(self) -> "Runner":
        """:meta private:"""
        assert self._runner is not None
        return self._runner

    @property
    def stochastic(self) -> bool:
        """Return whether the stochastic model ran the years after the data's end."""
        return bool(self._silences)

    @property
    def first_year(self) -> int:
        """Return the first year after the data."""
        return self.fit.model.history.next_year

    @property
    def horizon(self) -> int:
        """Return the last year of the projection."""
        return int(self.data["year"][-1])

    @property
    def tabulated(self) -> list[str]:
        """Return the names of the quantities that a results folder lists.

        :meta private:
        """
        return [*MAIN_QUANTITIES, *["doses"] * ("doses" in self.data)]

    def quantiles(self, quantities: Iterable[str] | str = MAIN_QUANTITIES) -> pd.DataFrame:
        """Return a table of each quantity's quantiles by strategy and year, past years included.

        Its columns are ``strategy, year, quantity, q025, q25, q50, q75, q975``.
        """
        names = [quantities] if isinstance(quantities, str) else list(quantities)
        known = [str(name) for name, values in self.data.items() if values.ndim == 3]
        for name in names:
            check_known("quantity", name, known)
        data = self.data.sel(year=self._years)
        shared = max(self.first_year - self._years.start, 0)
        each = [_quantiles_by_strategy(data[name].values, shared) for name in names]
        columns = {q: np.stack([found[q] for found in each], axis=-1).ravel() for q in QUANTILES}
        return self._table(columns, year=data["year"].values, quantity=names)

    def elimination(self) -> pd.DataFrame:
        """Return a table of the probability that each goal is met by each year.

        Its columns are ``strategy, year, p_eot, p_ephp, p_ephp_who``.
        """
        years = self.data["year"].sel(year=self._years).values
        columns = {
            f"p_{goal}": (self.data[f"{goal}_year"].values[..., None] <= years).mean(axis=1).ravel()
            for goal in ("eot", "ephp", "ephp_who")
        }
        return self._table(columns, year=years)

    def summary(self, target_year: int | None = None) -> pd.DataFrame:
        """Return, for each strategy, the probability of meeting each goal by the target year.

        The target year is the settings' by default. The table also has ``p_ended``, and the median
        and 95% interval of the year in which transmission ends.
        """
        if target_year is None:
            target_year = min(self.fit.model.settings.target_year, self.horizon)
        if target_year > self.horizon:
            raise InputError(f"target_year {target_year} is past the horizon. Project further.")
        years = quantiles_over(self.data["eot_year"].values, axis=1)
        columns = {
            "target_year": target_year,
            "p_eot": (self.data["eot_year"].values <= target_year).mean(axis=1),
            "p_ephp": (self.data["ephp_year"].values <= target_year).mean(axis=1),
            **{f"eot_{name}": years[name] for name in ("q025", "q50", "q975")},
            "p_ephp_who": (self.data["ephp_who_year"].values <= target_year).mean(axis=1),
            "p_ended": self.p_ended,
        }
        return self._table(columns).set_index("strategy")

    def cessation(self) -> pd.DataFrame:
        """Return, for each strategy, the probability that interventions stop by the horizon.

        The table also has the median and 95% interval of the first year without them, and the
        probability that they stop and screening then restarts.
        """
        mode = self.data["mode"].values
        stopped = np.where(mode != ROUTINE, self.data["year"].values, LATER).min(axis=2)
        years = quantiles_over(stopped, axis=1)
        columns = {
            "p_cessation": np.isfinite(stopped).mean(axis=1),
            **{f"year_{name}": years[name] for name in ("q025", "q50", "q975")},
            "p_reactive": (mode == REACTIVE).any(axis=2).mean(axis=1),
        }
        return self._table(columns).set_index("strategy")

    def silence(self) -> pd.DataFrame:
        """Return the probability that transmission has ended after ``years`` without a true case.

        The table has a row for each strategy and number of years. The probability lies between
        ``p_ended`` and ``p_ended + p_undecided``.
        """
        if not self.stochastic:
            raise InputError("That needs the stochastic model. Project with stochastic=True.")
        tables = {name: silence_table(counts) for name, counts in self._silences.items()}
        return pd.concat(tables, names=["strategy"]).assign(**self.fit.verdicts()).reset_index()

    @property
    def _years(self) -> slice:
        return slice(int(self.fit.zone.table.index[0]), None)

    def _table(self, columns: Mapping[str, object], **levels: Iterable[object]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [list(self.strategies), *levels.values()], names=["strategy", *levels]
        )
        table = pd.DataFrame(columns, index).reset_index().assign(**self.fit.verdicts())
        table.attrs = dict(self.data.attrs)
        return table

"""Lay out a zone's population, screening, counts and interruptions by year from 1998."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.message import message
from ghatlib.model.layout import OBSERVED
from ghatlib.model.passive_effort import Effort, tests_done
from ghatlib.settings.interruptions import Interruptions
from ghatlib.zones.zone import Zone

LEAD_YEARS = 2  # the years before the first row that repeat its screening
IMPUTE_FROM = 20  # active cases from which a missing number screened is imputed (Crump S1.4)
MEAN_OVER_YEARS = 5
SMALLEST_SURVEY = 20  # screening no more people than this is not an observation
# A zone counts as searched if its screening adds up to this coverage over its last years, or if one
# of those years has this much counted and reported passive effort.
SEARCH_YEARS, SEARCH_COVERAGE, SEARCH_EFFORT = 3, 0.05, 0.5
_lgamma = np.vectorize(math.lgamma, otypes=[float])  # SciPy's is slow to load


def _population_in(table: Mapping[str, np.ndarray], years: np.ndarray, growth: float) -> np.ndarray:
    """Return the population in these years. A missing one is grown from the nearest given."""
    people = table["population"]
    given = ~np.isnan(people)
    gaps = years[:, None] - table["year"][given]
    nearest = np.abs(gaps).argmin(axis=1)
    return people[given][nearest] * growth ** gaps[np.arange(len(years)), nearest].astype(float)


def _untested(table: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return whether, in each year, health facilities tested nobody or sent in no report."""
    return (tests_done(table) == 0) | (table["completeness"] == 0)


def counts_sought(table: Mapping[str, np.ndarray], stops: Interruptions) -> np.ndarray:
    """Return the active, passive and total cases by year, with NaN where nobody looked for them."""
    halted, closed = (np.isin(table["year"], years) for years in (stops.screening, stops.passive))
    closed |= _untested(table)
    unsought = [halted, closed, closed & (halted | (table["screened"] == 0))]
    return np.where(unsought, np.nan, [table[k] for k in ("active", "passive", "cases")])


@dataclass(frozen=True, eq=False)
class History:
    """A history holds a zone's data as arrays by year, from 1998 to the end of the data."""

    zone: Zone
    growth: float
    years: np.ndarray
    population: np.ndarray
    known_screened: np.ndarray  # 0 in years with none, and in years where it is fitted
    imputed: Mapping[str, int]  # the parameters that are numbers screened, and their year's index
    by_coverage: np.ndarray  # whether the year is screened at the one fitted coverage
    first_row: int
    averaged: np.ndarray  # whether the year counts in mean screening: recent, and no stand-in
    observed: np.ndarray  # (year, OBSERVED), up to the last observation
    reported: np.ndarray  # active, passive and total cases by year; NaN if unknown or held out
    effort: Effort
    observation_count: int  # as Crump 2021 counts them, to decide which zones are fitted
    notes: tuple[str, ...]

    @classmethod
    def of(cls, zone: Zone, growth: float, until: int | None, stops: Interruptions) -> "History":
        """Return a zone's history, with the cases after ``until`` held out.

        Cases that are held out still show whether there was screening in their year.
        """
        years = np.arange(FIRST_YEAR, zone.last_year + 1)
        table = zone.arrays(years)
        population = _population_in(zone.arrays(), years, growth)
        (active, passive, cases), given = counts_sought(table, stops), table["screened"]
        halted, closed = np.isin(years, stops.screening), np.isin(years, stops.passive)

        years_with_rows = np.isin(years, zone.table.index)
        never_given = np.isnan(given[~halted]).all()
        by_coverage = np.isnan(given) & (~np.isnan(cases) | (never_given & (active > 0).any()))
        by_coverage &= (~np.isnan(cases) | ~np.isnan(active)) & ~halted
        screened = np.nan_to_num(given)
        short = (active > screened) & ~by_coverage
        first_row = int(zone.table.index[0] - FIRST_YEAR)
        usual_years = first_row + np.flatnonzero(~halted[first_row:])
        recent = np.isin(np.arange(len(years)), usual_years[-MEAN_OVER_YEARS:])
        recent[-1] |= not recent.any()
        blank = np.isnan(given) & years_with_rows & ~short & ~by_coverage

        last_fitted = int(years[-1] if until is None else min(until, years[-1]))
        held_out = years > last_fitted
        active, passive, cases = (np.where(held_out, np.nan, c) for c in (active, passive, cases))
        imputed = short & (active >= IMPUTE_FROM)
        usual = np.round(screened[screened > 0].mean()) if screened.any() else 0.0
        stand_in = np.where(held_out, usual, np.where(imputed, 0.0, active))
        screened, fitted = np.where(short, stand_in, screened), imputed | by_coverage
        averaged = recent & (~short | imputed)

        people = np.floor(population + 0.5)
        columns = [
            *_route(table, "active", active, np.where(fitted, np.nan, screened)),
            *_route(table, "passive", passive, people),
            *(cases, _log_choose(people, cases), fitted, imputed),
        ]
        seen = np.flatnonzero(~np.isnan([active, passive, cases]).all(axis=0))
        observed = np.column_stack(columns)[: seen[-1] + 1 if len(seen) else 1]
        assert observed.shape[1] == len(OBSERVED)

        surveys = ~np.isnan(active) & (fitted | (screened > SMALLEST_SURVEY))
        notes = {
            message("held_out"): held_out & years_with_rows,
            message("screened_imputed"): imputed,
            message("screened_equals_cases"): (short & ~imputed & ~held_out),
            message("screened_usual"): short & held_out,
            message("screened_blank"): (blank & recent & screened.any()),
            message("coverage_fitted"): by_coverage,
            message("screening_interrupted"): halted,
            message("passive_interrupted"): closed,
            message("passive_untested"): _untested(table) & ~closed,
        }
        said = ((", ".join(map(str, years[when])), what) for what, when in notes.items())
        return cls(
            zone,
            growth,
            years,
            population,
            screened,
            {f"screened_{years[k]}": int(k) for k in np.flatnonzero(imputed)},
            by_coverage,
            first_row,
            averaged if averaged.any() else recent,
            observed,
            np.array([active, passive, cases]),
            Effort.of(table, population, last_fitted),
            int(surveys.sum() + (passive > 0).sum() + (cases > 0).sum()),
            tuple(message("in_years", years=when, phrase=what) for when, what in said if when),
        )

    @property
    def next_year(self) -> int:
        """This is the first year after the data, and so the first that is projected."""
        return int(self.years[-1]) + 1

    def population_in(self, years: np.ndarray) -> np.ndarray:
        return _population_in(self._rows, years, self.growth)

    @cached_property
    def _rows(self) -> dict[str, np.ndarray]:
        return self.zone.arrays()

    def pooled(self, years: np.ndarray) -> np.ndarray:
        """Return whether each year's cases are reported as one total, and not by route.

        A year with no observation follows the latest observed year before it, or else the first.
        """
        table = self.zone.arrays()
        seen = ~np.isnan([table["active"], table["passive"], table["cases"]]).all(axis=0)
        if not seen.any():
            return np.zeros(len(years), bool)
        latest = np.maximum(table["year"][seen].searchsorted(years, side="right") - 1, 0)
        return ~np.isnan(table["cases"][seen])[latest]

    @property
    def years_with_no_case(self) -> int:
        """This counts the last years in a row in which cases were sought and none was found."""
        active, passive, total = ~np.isnan(self.reported)
        looked = passive | total | (active & ((self.known_screened > 0) | self.by_coverage))
        quiet = (np.nansum(self.reported, axis=0) == 0) & looked
        return int(quiet[::-1].cumprod().sum())

    @property
    def searched(self) -> bool:
        """This is whether the last years had enough screening or counted tests to trust a zero."""
        active, passive, total = ~np.isnan(self.reported[:, -SEARCH_YEARS:])
        coverage = (self.known_screened / self.population)[-SEARCH_YEARS:] @ (active | total)
        seen = (self.effort.counted * self.effort.level * self.effort.completeness)[-SEARCH_YEARS:]
        tested = (seen * (passive | total)).max()
        return bool(round(coverage, 9) >= SEARCH_COVERAGE or round(tested, 9) >= SEARCH_EFFORT)

    @cached_property
    def screening_is_fitted(self) -> bool:
        return bool(self.imputed) or bool(self.by_coverage.any())

    def screened(self, values: Mapping[str, np.ndarray | float] | None = None) -> np.ndarray:
        """Return the people screened as (set, year), or as (1, year) if all sets agree.

        Without ``values``, the years whose screening is fitted have none.
        """
        screened = self.known_screened[None].copy()
        if values is not None and self.screening_is_fitted:
            if self.by_coverage.any():
                covered = self.population * self.by_coverage
                screened = screened + np.rint(np.reshape(values["coverage"], (-1, 1)) * covered)
            for name, index in self.imputed.items():
                in_year = np.arange(len(self.years)) == index
                screened = screened + np.floor(np.reshape(values[name], (-1, 1))) * in_year
        lead = slice(max(0, self.first_row - LEAD_YEARS), self.first_row)
        screened[:, lead] = screened[:, self.first_row, None]
        return screened


def _log_choose(trials: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the log of the binomial coefficient, or 0 where either argument is NaN."""
    rest = np.maximum(trials - count, 0)
    return np.nan_to_num(_lgamma(rest + count + 1) - _lgamma(count + 1) - _lgamma(rest + 1))


def _route(
    table: Mapping[str, np.ndarray], route: str, total: np.ndarray, trials: np.ndarray
) -> tuple[np.ndarray, ...]:
    stage_1, stage_2 = (table[f"{route}_{stage}"] for stage in (1, 2))
    constant = _log_choose(trials, total) + _log_choose(stage_1 + stage_2, stage_1)
    return total, stage_1, stage_2, constant


def check_against_counts(zone: Zone, stops: Interruptions, where: str) -> None:
    """Refuse an interruption in a year whose counts show that the activity went on."""
    if not stops.stated():
        return
    table = zone.arrays()
    unscreened = np.isin(table["year"], stops.screening) | (table["screened"] == 0)
    evidence = (
        ("screening", "people screened", table["screened"]),
        ("screening", "active cases", table["active"]),
        ("passive", "passive cases", table["passive"]),
        ("passive", "cases, and no screening", table["cases"] * unscreened),
        ("passive_partial", "passive cases in stage 1", table["passive_1"]),
    )
    for kind, what, counts in evidence:
        if years := sorted(set(table["year"][counts > 0].tolist()) & set(getattr(stops, kind))):
            raise InputError(
                f"{where}, setting interruptions.{kind}: in {years[0]} the table has {what}. Drop "
                "that year, or correct the table."
            )

"""This module judges whether screening and targets can stop in a zone, and suggests an action."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.counts import REPORTS
from ghatlib.model.history import SEARCH_COVERAGE, SEARCH_YEARS
from ghatlib.model.model import Model
from ghatlib.projection import actions
from ghatlib.projection.actions import goal_for_stopping, is_safe
from ghatlib.projection.candidates import Candidates, candidates_for, survey_for
from ghatlib.projection.forward import project
from ghatlib.projection.result import Projection
from ghatlib.projection.runner import Run, Runner, infection_returns
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.stochastic.cessation import ROUTINE
from ghatlib.stochastic.years_without_cases import MOST_YEARS_WITH_NO_CASE

WHAT_IF_IMPORTS, YEARS_AFTER = 0.1, 10  # arrivals a year, and the years that they are judged over
_WHO_YEARS, _WEAK = 5, 0.5
_ENOUGH_ON_TIME, _FEWEST_STOPPED = 0.1, 0.05  # shares of the runs


class Stopping(NamedTuple):
    """This is one zone's case for stopping, before flags on its table or prices are applied."""

    figures: dict[str, Any]  # the columns of stopping.csv
    candidates: Candidates
    outlook: dict[str, float]  # the columns of next_year.csv that no strategy changes


def stopping(
    fit: Fitted | Model | Projection, *, draws: int = 1000, seed: int | None = None
) -> pd.Series:
    """Return the risk of stopping work in a zone, by the stochastic model, and a suggested action.

    To stop is to have no screening and no targets from the year in which strategies start.
    Passive detection goes on, and a case found by it restarts screening until a year has none.

    ``project`` is deterministic by default, so its probabilities match ``p_eot`` here only with
    ``stochastic=True``. Given a deterministic projection, this takes ``p_eot`` from it.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed. Or a
            ``Projection`` of one, whose strategies, draws and seed are then used.
        draws: The number of posterior draws.
        seed: By default the fit's.

    Returns:
        The zone's row of ``stopping.csv``, whose columns the manual's page on stopping defines:
        ``action``, the strategy that is ``recommended``, ``p_clear``, ``p_return`` and the rest.
        Its ``attrs`` have a ``note`` if something other than the risk decided against stopping.
    """
    if not isinstance(fit, Projection):
        fit = project(fit, draws=draws, seed=seed, stochastic=True)
    if fit.runner.without:
        raise InputError("This is a projection of a past that never was. Leave out `without`.")
    found = case_for_stopping(fit)
    fit, figures = fit.fit, found.figures
    flagged = not fit.converged or fit.check == "misfit" or fit.zone.late_warnings
    goal = fit.model.settings.target_probability
    advice = actions.recommended(figures, found.candidates.described, bool(flagged), goal)
    row = pd.Series({"action": None, "strategy": None, **figures} | advice | fit.verdicts())
    row.name, row.attrs = fit.zone.label, fit.labels()
    if not flagged and (note := actions.obstacle(figures, goal)):
        row.attrs["note"] = note
    return row


def case_for_stopping(projection: Projection) -> Stopping:
    """Return all that a zone's recommendation and its plan for next year are made from."""
    model, figures = projection.fit.model, stopping_figures(projection)
    goal, history = model.settings.target_probability, model.history
    action, survey = actions.suggested(figures, False, goal), (np.nan, np.nan)
    if action != actions.COULD_STOP:
        survey = survey_for(projection.runner, goal_for_stopping(goal, figures["tests_counted"]))
    counts = history.reported[:, -_WHO_YEARS:]
    people = history.population[-_WHO_YEARS:] @ ~np.isnan(counts).all(axis=0)
    outlook = dict(zip(("survey", "p_survey_clear"), survey, strict=True))
    outlook["cases_per_10000"] = 1e4 * np.nansum(counts) / people if people else np.nan
    outlook["years_with_no_case"] = history.years_with_no_case
    return Stopping(figures, candidates_for(projection, action == actions.DO_MORE), outlook)


def stopping_figures(projection: Projection) -> dict[str, Any]:
    """Return the figures of ``stopping.csv``, computed from the projection's own draws.

    All use the stochastic model, but ``p_eot`` and its error use the model that the projection did.
    """
    fit, horizon, runner = projection.fit, projection.horizon, projection.runner
    model, goal = fit.model, fit.model.settings.target_probability
    target, years = min(model.settings.target_year, horizon), runner.years
    usual, stop = ZoneStrategy.usual(model), ZoneStrategy.stopping(model)
    going_on, stopped = runner.run(usual, True), runner.run(stop, True)
    after, costed = years >= stop.start, years <= horizon

    def risk(run: dict[str, np.ndarray], when: np.ndarray = after) -> float:
        return float(infection_returns(run, when).mean())

    def extra_deaths(run: dict[str, np.ndarray], other: dict[str, np.ndarray]) -> float:
        return float((run["deaths"] - other["deaths"])[:, costed].sum(axis=1).mean())

    def what_if(applied: ZoneStrategy, **inputs: float) -> dict[str, np.ndarray]:
        return runner.outcomes(replace(applied, overrides=inputs), True)

    weak = what_if(stop, future_passive_share=_WEAK)
    closed = what_if(stop, future_imports=0.0) if model.imports else stopped.future
    returns = infection_returns(stopped.future, after)
    p_return, error = float(returns.mean()), runner.standard_error(returns)
    ended = runner.run(usual, projection.stochastic).ending(horizon) <= target
    counted = bool(np.any(model.history.effort.counted[-SEARCH_YEARS:]))
    stricter = goal_for_stopping(goal, counted)
    wait = 0 if is_safe(p_return, stricter, error) else _years_to_wait(runner, usual, stricter)
    figures = {
        "p_clear": float((runner.uninfected() & ~closed["new_infections"].any(axis=1)).mean()),
        "p_ended": projection.p_ended,
        "p_return": p_return,
        "extra_deaths": extra_deaths(stopped.future, going_on.future),
        "p_return_weak": risk(weak),
        "extra_deaths_weak": extra_deaths(weak, going_on.future),
        "years_to_wait": wait,
        "p_five_years": _five_years_with_no_case(runner, going_on, target),
        **dict.fromkeys(("imports", "p_free_imports", "extra_deaths_imports"), np.nan),
        "p_eot": float(ended.mean()),
        "start": stop.start,
        **runner.filter_figures(),
        "p_eot_se": runner.standard_error(ended),
        "p_return_se": error,
        "searched": model.history.searched,
        "tests_counted": counted,
        "search_size": math.ceil(SEARCH_COVERAGE * model.history.population_in(years[:1]).item()),
        "unfinished_case": fit.zone.has_unfinished_case,
        "late_start": stop.start > fit.zone.last_year + actions.LATEST_STOP,
        "early_target": target < projection.usage.start,
    }
    if model.imports or is_safe(p_return, goal):
        rate = model.imports or WHAT_IF_IMPORTS
        without, kept = (what_if(each, future_imports=rate) for each in (stop, usual))
        figures["imports"], figures["extra_deaths_imports"] = rate, extra_deaths(without, kept)
        figures["p_free_imports"] = 1 - risk(without, after & (years < stop.start + YEARS_AFTER))
    return figures


def _years_to_wait(runner: Runner, usual: ZoneStrategy, goal: float) -> float:
    """Return the further years without a case after which stopping is safe, or NaN.

    The result is NaN if 15 years are too few, or if almost no realisation has so many. Where too
    few realisations have those years straight after the data, any that has them in a row later
    counts.
    """
    for wait in range(1, MOST_YEARS_WITH_NO_CASE + 1):
        applied = ZoneStrategy.stopping(usual.model, usual.model.history.years_with_no_case + wait)
        run = runner.outcomes(applied, True)
        stopped = run["mode"] != ROUTINE
        counted = np.sum([run[name][:, :wait] for name in REPORTS], axis=(0, 2)) == 0
        if counted.mean() < _ENOUGH_ON_TIME:
            # A run whose infection is gone is cut short, and would have stopped.
            gone = ~run["remaining"] & (not usual.model.imports)
            counted = stopped[:, :-YEARS_AFTER].any(axis=1) | gone
        if counted.mean() < _FEWEST_STOPPED:
            break
        returns = infection_returns(run, stopped)[counted]
        if is_safe(returns.mean(), goal, returns.std() / np.sqrt(len(returns))):
            return wait
    return np.nan


def _five_years_with_no_case(runner: Runner, run: Run, year: int) -> float:
    cases = runner.with_reported_counts(run, "reported_")
    end = year + 1 - FIRST_YEAR
    return float((~cases[:, max(end - _WHO_YEARS, 0) : end].any(axis=1)).mean())

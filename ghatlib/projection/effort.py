"""The least screening, and the least cut in flies, that meet the goal."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.layout import DEATHS, NEW_INFECTIONS
from ghatlib.model.setup.model import Model
from ghatlib.model.solver import advance
from ghatlib.projection.elimination import year_after_last, years_to_judge
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.past import Past, run_past
from ghatlib.projection.plans import (
    Plan,
    Strategies,
    attending_share,
    choose_strategies,
    first_projected_year,
)
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import Strategy
from ghatlib.wording import chance, more_deaths

REDUCTIONS = (0.0, 0.6, 0.8, 0.9)

_Trial = Callable[[int, np.ndarray], np.ndarray]  # from a percentage and a mask of draws


def least_effort(
    fit: Fitted | Model,
    *,
    target_year: int | None = None,
    probability: float | None = None,
    reductions: Iterable[float] = REDUCTIONS,
    start: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
) -> pd.DataFrame:
    """The lowest yearly coverage, to the nearest 1%, that ends transmission by a year.

    Coverage is a constant share of the population, and at most the share who attend.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed.
        target_year: By default the settings', which is 2030 unless set.
        probability: The chance wanted; by default the settings', which is 0.9 unless set.
        reductions: Cuts in flies within a year from new targets, which replace any old ones.
            0 means no new targets.
        start: The first year of the effort; by default that of the strategies.
        draws: How many parameter sets.
        seed: By default the fit's.

    Returns:
        By ``vc_reduction``, the ``coverage`` (NaN if none does), the chance ``p_eot`` with it or
        else the best that screening can give, and the ``verdict`` in words. Where no screening
        would do, ``extra_deaths`` is the mean that it adds by the horizon, over mean screening.
    """
    fit = as_fitted(fit)
    model, settings = fit.model, fit.model.settings
    goal = Settings(
        target_year=settings.target_year if target_year is None else target_year,
        target_probability=settings.target_probability if probability is None else probability,
    )
    years = years_to_judge(first_projected_year(model), max(goal.target_year, settings.horizon))
    pasts = [run_past(part, int(years[-1])) for part in fit.parts(draws, seed)]
    attending = np.concatenate([attending_share(past.batch) for past in pasts])
    percents = np.arange(int(100 * np.median(attending) + 1e-9) + 1)
    rounds = rounds_needed(percents / 100, model.fixed["capacity"])
    spans = np.split(percents, np.flatnonzero(np.diff(rounds)) + 1)
    rows = {}
    for reduction in reductions:

        def plan(screening: str, reduction: float = reduction) -> Plan:
            strategy = Strategy(start=start, screening=screening, vc_reduction=reduction or None)
            return Plan.of("least effort", strategy, model)

        def succeeds(percent: int, which: np.ndarray) -> np.ndarray:
            return _ends(plan(f"{percent}%"), pasts, which, years, goal.target_year)

        percent, found = _least(succeeds, draws, spans, goal.target_probability)
        met, deaths = found >= goal.target_probability, np.nan
        if met and percent == 0:
            none, usual = (
                _run(plan(amount), pasts, np.ones(draws, bool), years)[DEATHS]
                for amount in ("none", "mean")
            )
            deaths = (none - usual)[:, : settings.horizon + 1 - FIRST_YEAR].sum(axis=1).mean()
        rows[reduction] = {
            "coverage": percent / 100 if met else np.nan,
            "p_eot": found,
            "verdict": _verdict(percent, found, goal, deaths, settings.horizon),
            **fit.verdicts(),
            "extra_deaths": deaths,
        }
    if not rows:
        raise InputError("reductions is empty. Give at least one, such as 0.8.")
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("vc_reduction")
    table.attrs = fit.labels() | {
        "target_year": goal.target_year,
        "probability": goal.target_probability,
    }
    return table


def least_cut(
    fit: Fitted | Model,
    strategies: Strategies = None,
    *,
    draws: int = 1000,
    seed: int | None = None,
) -> pd.Series:
    """For each strategy with targets, the least cut in flies that still meets the settings' goal.

    The cut, to the nearest 1%, holds from when the strategy's targets start or, for those in
    place, from the end of the data. It is NaN where no cut will do, and for a strategy that has
    no targets before the target year or has a stopping rule. The arguments are ``project``'s.
    """
    fit = as_fitted(fit)
    model, settings, first = fit.model, fit.model.settings, first_projected_year(fit.model)
    years = years_to_judge(first, max(settings.target_year, settings.horizon))
    pasts, cuts = [run_past(part, int(years[-1])) for part in fit.parts(draws, seed)], {}
    for name, strategy in choose_strategies(model, strategies).items():
        plan = Plan.of(name, strategy, model)
        batch = plan.apply(pasts[0].batch)
        own = "plan_" * bool(batch["plan_vc_start"][0] < NEVER)
        begin, stop, per_year = (batch[f"{own}vc_{k}"][0] for k in ("start", "stop", "per_year"))
        begin, cuts[name] = max(begin, first), np.nan
        if begin >= min(stop, settings.target_year) or strategy.cessation_years:
            continue
        share = strategy.vc_share if own else model.fixed.get("vc_share", 1.0)
        strengths = model.targets(per_year, DAYS).strength(share * np.arange(100) / 100)
        dates = {"plan_vc_start": begin, "plan_vc_stop": stop, "plan_vc_per_year": per_year}
        plans = [replace(plan, overrides={**dates, "plan_p_target_die": s}) for s in strengths]

        def succeeds(percent: int, which: np.ndarray, plans: list[Plan] = plans) -> np.ndarray:
            return _ends(plans[percent], pasts, which, years, settings.target_year)

        percent, found = _search(succeeds, draws, 0, 99, settings.target_probability)
        cuts[name] = percent / 100 if found >= settings.target_probability else np.nan
    return pd.Series(cuts, name="least_cut").rename_axis("strategy")


def _run(plan: Plan, pasts: list[Past], which: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The chosen draws' outputs, from 1998."""
    population, outputs = plan.model.history.population_in(years), []
    masks = np.split(which, np.cumsum([len(past.batch) for past in pasts])[:-1])
    for past, own in zip(pasts, masks, strict=True):
        screened = plan.screened(past.on_record, years, population)
        screened = screened if len(screened) == 1 else screened[own]
        batch = plan.apply(past.batch).take(own)
        future, _ = advance(batch, population, screened, years[0], past.state[own])
        outputs.append(np.concatenate([past.outputs[:, own], future], axis=2))
    return np.concatenate(outputs, axis=1)


def _ends(
    plan: Plan, pasts: list[Past], which: np.ndarray, years: np.ndarray, by: int
) -> np.ndarray:
    """Whether transmission ends in time, for the chosen draws."""
    infections = _run(plan, pasts, which, years)[NEW_INFECTIONS]
    return year_after_last(infections >= 1, np.arange(FIRST_YEAR, years[-1] + 1), by) <= by


def _least(
    succeeds: _Trial, draws: int, spans: list[np.ndarray], wanted: float
) -> tuple[int, float]:
    """The lowest percentage with the chance wanted, or else the one with the best chance.

    Each span has one number of rounds. Two small rounds find fewer than one large, so the chance
    drops from one span to the next, and rises only within each.
    """
    found = []
    for span in spans:
        found.append(_search(succeeds, draws, int(span[0]), int(span[-1]), wanted))
        if found[-1][1] >= wanted:
            break
    return max(found, key=lambda each: each[1])


def _search(succeeds: _Trial, draws: int, low: int, high: int, wanted: float) -> tuple[int, float]:
    """Bisection, in which only the draws that differ at the two ends are run again."""
    at_low = succeeds(low, np.ones(draws, bool))
    if at_low.mean() >= wanted:
        return low, float(at_low.mean())
    at_high = at_low.copy()
    at_high[~at_low] = succeeds(high, ~at_low)
    if at_high.mean() < wanted:
        return high, float(at_high.mean())
    while high - low > 1:
        middle, at_middle, undecided = (low + high) // 2, at_low.copy(), at_high & ~at_low
        at_middle[undecided] = succeeds(middle, undecided)
        if at_middle.mean() >= wanted:
            high, at_high = middle, at_middle
        else:
            low, at_low = middle, at_middle
    return high, float(at_high.mean())


def _verdict(percent: int, found: float, goal: Settings, deaths: float, horizon: int) -> str:
    aim = f"{goal.target_probability:.0%} by {goal.target_year}"
    if found < goal.target_probability:
        best = chance(int(100 * found + 1e-9) / 100)
        return f"No coverage reaches {aim}: the best chance is {best}."
    if percent == 0:
        return (
            f"Reaches {aim} with no screening, at the cost of {more_deaths(deaths)} by {horizon} "
            "than with mean screening."
        )
    return f"Reaches {aim} by screening {percent}% of people each year."

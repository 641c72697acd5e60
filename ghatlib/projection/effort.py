"""The least screening, and the least cut in flies, that meet the goal."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.setup.model import Model
from ghatlib.projection.elimination import years_to_judge
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.plans import (
    Plan,
    Strategies,
    attending_share,
    choose_strategies,
    first_projected_year,
)
from ghatlib.projection.result import rests_on_few
from ghatlib.projection.runner import Runner
from ghatlib.projection.searching import Search, lowest
from ghatlib.projection.trials import SURELY_UNDER_ONE, Trials
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import Strategy
from ghatlib.stored import stored
from ghatlib.wording import FEW_CASES, FEW_DRAWS, chance, more_deaths

REDUCTIONS = (0.0, 0.6, 0.8, 0.9)


def least_effort(
    fit: Fitted | Model,
    *,
    target_year: int | None = None,
    probability: float | None = None,
    reductions: Iterable[float] = REDUCTIONS,
    start: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    stochastic: bool = False,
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
        stochastic: Follow whole people, as in ``project``. With the same draws and seed, the
            effort has the same chance when it is projected as a strategy.

    Returns:
        By ``vc_reduction``, the ``coverage`` (NaN if none does), the chance ``p_eot`` with it or
        else the best that screening can give, and the ``verdict`` in words. Where no screening
        would do, ``extra_deaths`` is the mean that it adds by the horizon, over mean screening.
        The ``notes`` in its ``attrs`` are anything that the reader should know.
    """
    fit = as_fitted(fit)
    model, settings = fit.model, fit.model.settings
    goal = Settings(
        target_year=settings.target_year if target_year is None else target_year,
        target_probability=settings.target_probability if probability is None else probability,
    )
    years = years_to_judge(first_projected_year(model), max(goal.target_year, settings.horizon))
    runner = Runner.of(fit, draws, years, seed)
    attending = np.concatenate([attending_share(past.batch) for past in runner.pasts])
    percents = np.arange(int(100 * np.median(attending) + 1e-9) + 1)
    rounds = rounds_needed(percents / 100, model.fixed["capacity"])
    spans = np.split(percents, np.flatnonzero(np.diff(rounds)) + 1)
    trials, rows = Trials(model, runner.pasts, years, goal.target_year), {}
    for reduction in reductions:
        strategy = Strategy(start=start, screening="none", vc_reduction=reduction or None)
        plan = Plan.of("least effort", strategy, model)
        if stochastic:
            percent, found = _least_by_chance(runner, plan, spans, goal)
        else:
            peaks, unscreened = trials.peaks_and_deaths(plan)
            percent, found = _least_coverage(trials, plan, peaks, spans, goal.target_probability)
        met, deaths, notes = found >= goal.target_probability, np.nan, []
        if met and percent == 0:
            usual = _screening(plan, "mean")
            if stochastic:
                extra = runner.deaths(plan) - runner.deaths(usual)
            else:
                extra = unscreened - trials.peaks_and_deaths(usual)[1]
            extra = extra[:, years <= settings.horizon].sum(axis=1)
            deaths, notes = extra.mean(), [FEW_DRAWS] * rests_on_few(extra, least=1)
        rows[reduction] = {
            "coverage": percent / 100 if met else np.nan,
            "p_eot": found,
            "verdict": " ".join([_verdict(percent, found, goal, deaths, settings.horizon), *notes]),
            **fit.verdicts(),
            "extra_deaths": deaths,
        }
    if not rows:
        raise InputError("reductions is empty. Give at least one, such as 0.8.")
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("vc_reduction")
    table.attrs = fit.labels() | {
        "target_year": goal.target_year,
        "probability": goal.target_probability,
        "notes": [FEW_CASES] * (not stochastic and runner.has_few_cases),
    }
    return table


def least_cut(
    fit: Fitted | Model,
    strategies: Strategies = None,
    *,
    draws: int = 1000,
    seed: int | None = None,
    stochastic: bool = False,
) -> pd.Series:
    """For each strategy with targets, the least cut in flies that still meets the settings' goal.

    The cut, to the nearest 1%, holds from when the strategy's targets start or, for those in
    place, from the end of the data. It is NaN where no cut will do, and for a strategy that has
    no targets before the target year or has a stopping rule. The arguments are ``project``'s.
    """
    fit = as_fitted(fit)
    model, settings, first = fit.model, fit.model.settings, first_projected_year(fit.model)
    years = years_to_judge(first, max(settings.target_year, settings.horizon))
    runner, cuts = Runner.of(fit, draws, years, seed), {}
    trials = Trials(model, runner.pasts, years, settings.target_year)
    for name, strategy in choose_strategies(model, strategies).items():
        plan = Plan.of(name, strategy, model)
        batch = plan.apply(runner.pasts[0].batch)
        own = "plan_" * bool(batch["plan_vc_start"][0] < NEVER)
        begin, stop, per_year = (batch[f"{own}vc_{k}"][0] for k in ("start", "stop", "per_year"))
        begin, cuts[name] = max(begin, first), np.nan
        if begin >= min(stop, settings.target_year) or strategy.cessation_years:
            continue
        share = strategy.vc_share if own else model.fixed.get("vc_share", 1.0)
        strengths = model.targets(per_year, DAYS).strength(share * np.arange(100) / 100)
        dates = {"plan_vc_start": begin, "plan_vc_stop": stop, "plan_vc_per_year": per_year}
        plans = [replace(plan, overrides=dates | {"plan_p_target_die": s}) for s in strengths]
        if stochastic:
            percent = _weakest_by_chance(runner, plans, settings)
        else:
            percent = _weakest(trials, plan, plans, settings.target_probability)
        cuts[name] = np.nan if percent is None else percent / 100
    return pd.Series(cuts, name="least_cut").rename_axis("strategy")


def _least_coverage(
    trials: Trials, plan: Plan, peaks: np.ndarray, spans: list[np.ndarray], wanted: float
) -> tuple[int, float]:
    """The lowest percentage with the chance wanted, or else the one with the best chance.

    ``peaks`` are those with no screening. Each span has one number of rounds. Two small rounds find
    fewer than one large, so the chance drops from one span to the next, and rises only within each.
    """
    if (unscreened := float((peaks < 1).mean())) >= wanted:
        return 0, unscreened

    def trial(percent: int, draws: np.ndarray) -> np.ndarray:
        return trials.succeed(_screening(plan, f"{percent}%"), draws)

    found = []
    for span in spans:
        search = Search(trial, peaks, int(span[0]), int(span[-1]))
        if span[0] == 0:
            search.record(0, np.arange(len(peaks)), peaks < 1)
        least = search.least(wanted)
        percent = int(span[-1]) if least is None else least
        found.append((percent, search.chance(percent)))
        if least is not None:
            break
    return max(found, key=lambda each: each[1])


def _least_by_chance(
    runner: Runner, plan: Plan, spans: list[np.ndarray], goal: Settings
) -> tuple[int, float]:
    """As ``_least_coverage``. More screening can be unluckier in one draw, so all are run."""

    @cache
    def chance_at(percent: int) -> float:
        return runner.chance_by(_screening(plan, f"{percent}%"), goal.target_year)

    def meets(percent: int) -> bool:
        return chance_at(percent) >= goal.target_probability

    if meets(0):
        return 0, chance_at(0)
    for low, high in ((int(span[0]), int(span[-1])) for span in spans):
        if meets(high):
            percent = lowest(meets, low, high - 1, None)
            return percent, chance_at(percent)
    percent = max((int(span[-1]) for span in spans), key=chance_at)
    return percent, chance_at(percent)


def _screening(plan: Plan, amount: str) -> Plan:
    return replace(plan, strategy=plan.strategy.model_copy(update={"screening": amount}))


def _weakest(trials: Trials, plan: Plan, plans: list[Plan], wanted: float) -> int | None:
    """Of ``plans`` with ever stronger targets, the place of the first with the chance wanted."""
    peaks, are_bounds = trials.peaks_without_targets(plan)
    search = Search(lambda k, draws: trials.succeed(plans[k], draws), peaks, 0, len(plans) - 1)
    if are_bounds:
        search.record(0, np.flatnonzero(peaks < SURELY_UNDER_ONE), True)
    return search.least(wanted)


def _weakest_by_chance(runner: Runner, plans: list[Plan], goal: Settings) -> int | None:
    def meets(place: int) -> bool:
        return runner.chance_by(plans[place], goal.target_year) >= goal.target_probability

    if meets(0):
        return 0
    place = lowest(meets, 1, len(plans) - 1, None)
    return place if place < len(plans) else None


def _verdict(percent: int, found: float, goal: Settings, deaths: float, horizon: int) -> str:
    aim = stored("{share:.0%} by {year}", share=goal.target_probability, year=goal.target_year)
    if found < goal.target_probability:
        best = chance(int(100 * found + 1e-9) / 100)
        return stored(
            "No coverage reaches {phrase}: the best chance is {best}.", phrase=aim, best=best
        )
    if percent == 0:
        return stored(
            "Reaches {phrase} with no screening, at the cost of {remedy} by {year} than with "
            "mean screening.",
            phrase=aim,
            remedy=more_deaths(deaths),
            year=horizon,
        )
    return stored(
        "Reaches {phrase} by screening {count}% of people each year.", phrase=aim, count=percent
    )

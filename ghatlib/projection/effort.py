"""This module finds the minimum coverage, and the least cut in flies, that meet the goal."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted
from ghatlib.limits import MAX_HORIZON
from ghatlib.messages.message import figures, joined, message
from ghatlib.messages.numbers import chance, more_deaths
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.model import Model
from ghatlib.model.solver import attending_share
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.result import rests_on_few, years_to_judge
from ghatlib.projection.runner import Runner
from ghatlib.projection.strategies import Strategies, ZoneStrategy, choose_strategies
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import Strategy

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
    """Return the minimum yearly coverage, to the nearest 1%, that ends transmission by a year.

    Coverage is a constant share of the population, and at most the share who attend.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed.
        target_year: By default the settings', which is 2030 unless set.
        probability: The probability wanted; by default the settings', which is 0.9 unless set.
        reductions: Cuts in flies within a year from new targets, which replace any old ones.
            0 means no new targets.
        start: The first year of the effort; by default that of the strategies.
        draws: The number of posterior draws.
        seed: By default the fit's.
        stochastic: Use the stochastic model, as in ``project``. With the same draws and seed, the
            effort has the same probability when it is projected as a strategy.

    Returns:
        A row for each ``vc_reduction``, with the ``coverage`` (NaN if none is enough) and the
        ``verdict`` in words. ``p_eot`` is the probability of elimination at that coverage, or else
        the best that screening can give. Where the goal is met without screening, ``extra_deaths``
        is the mean number of deaths that this adds by the horizon, compared with mean screening.
        The ``notes`` in the table's ``attrs`` are anything that the reader should know.
    """
    fit = as_fitted(fit)
    model, settings = fit.model, fit.model.settings
    goal = Settings(
        target_year=settings.target_year if target_year is None else target_year,
        target_probability=settings.target_probability if probability is None else probability,
    )
    years = years_to_judge(model.history.next_year, max(goal.target_year, settings.horizon))
    runner = Runner.of(fit, draws, years, seed)
    rows = {}
    for reduction in reductions:
        strategy = Strategy(start=start, screening="none", vc_reduction=reduction or None)
        applied = ZoneStrategy.of("least effort", strategy, model)
        percent, found = _least_coverage(runner, applied, goal, stochastic)
        met, deaths, notes = found >= goal.target_probability, np.nan, []
        if met and percent == 0:
            runs = (runner.outcomes(k, stochastic) for k in (applied, _screening(applied, "mean")))
            extra = np.subtract(*(run["deaths"] for run in runs))
            extra = extra[:, years <= settings.horizon].sum(axis=1)
            deaths, notes = extra.mean(), [message("few_draws")] * rests_on_few(extra, least=1)
        rows[reduction] = {
            "coverage": percent / 100 if met else np.nan,
            "p_eot": found,
            "verdict": joined([_verdict(percent, found, goal, deaths, settings.horizon), *notes]),
            **fit.verdicts(),
            "extra_deaths": deaths,
        }
    if not rows:
        raise InputError("reductions is empty. Give at least one, such as 0.8.")
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("vc_reduction")
    table.attrs = fit.labels() | {
        "target_year": goal.target_year,
        "probability": goal.target_probability,
        "verdicts": [row["verdict"] for row in rows.values()],  # as messages, to be translated
        "notes": [message("few_cases")] * (not stochastic and runner.has_few_cases),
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
    """Return, for each strategy with targets, the least cut in flies that meets the settings' goal.

    The cut, to the nearest 1%, holds from when the strategy's targets start or, for those in
    place, from the end of the data. It is NaN where no cut will do, and for a strategy that has
    no targets before the target year or has a stopping rule. The arguments are ``project``'s.
    """
    fit = as_fitted(fit)
    model, settings, first = fit.model, fit.model.settings, fit.model.history.next_year
    years = years_to_judge(first, max(settings.target_year, settings.horizon))
    runner, cuts = Runner.of(fit, draws, years, seed), {}
    for name, strategy in choose_strategies(model, strategies).items():
        applied = ZoneStrategy.of(name, strategy, model)
        batch = applied.apply(runner.pasts[0].batch)
        own = "future_" * bool(batch["future_vc_start"][0] < NEVER)
        begin, stop, per_year = (batch[f"{own}vc_{k}"][0] for k in ("start", "stop", "per_year"))
        begin, cuts[name] = max(begin, first), np.nan
        if begin >= min(stop, settings.target_year) or strategy.cessation_years:
            continue
        share = strategy.vc_share if own else model.fixed.get("vc_share", 1.0)
        strengths = model.targets(per_year, DAYS).strength(share * np.arange(100) / 100)
        dates = {"future_vc_start": begin, "future_vc_stop": stop, "future_vc_per_year": per_year}
        tried = [replace(applied, overrides=dates | {"future_p_target_die": k}) for k in strengths]
        cuts[name] = _weakest(runner, tried, stochastic) / 100
    return pd.Series(cuts, name="least_cut").rename_axis("strategy")


def least_strategy(runner: Runner, targets: bool, stochastic: bool) -> Strategy | None:
    """Return the least screening that meets the goal, with new targets or without, or None.

    It lasts until the target year, or for as few years after that as still meet the goal.
    """
    model, goal = runner.fit.model, runner.fit.model.settings
    cut, year = goal.new_vc_reduction if targets else None, goal.target_year
    applied = ZoneStrategy.of("least effort", Strategy(screening="none", vc_reduction=cut), model)
    percent, found = _least_coverage(runner, applied, goal, stochastic)
    if found < goal.target_probability or not (percent or targets):
        return None
    new: dict[str, Any] = {"vc_start": float(applied.start)} if targets else {}

    def until(last: int) -> Strategy:
        schedule = dict.fromkeys(range(applied.start, last + 1), f"{percent}%")
        return Strategy(screening=schedule, **new, vc_stop=last + 1.0 if targets else None)

    def meets(last: int) -> bool:
        found = runner.chance_by(ZoneStrategy.of("", until(last), model), year, stochastic)
        return found >= goal.target_probability

    last = _lowest(meets, max(year, applied.start), latest := min(goal.horizon, MAX_HORIZON - 1))
    return until(last) if last <= latest else Strategy(screening=f"{percent}%", **new)


def _least_coverage(
    runner: Runner, applied: ZoneStrategy, goal: Settings, stochastic: bool
) -> tuple[int, float]:
    """Return the lowest percentage screened that meets the goal, and its ``p_eot``.

    If none meets it, the percentage with the best probability of elimination is returned. The
    search goes through spans of coverage that each need the same number of rounds. Two small rounds
    find fewer cases than one large, so the probability drops from one span to the next, and rises
    only within each.
    """
    attending = np.concatenate([attending_share(past.batch) for past in runner.pasts])
    percents = np.arange(int(100 * np.median(attending) + 1e-9) + 1)
    rounds = rounds_needed(percents / 100, applied.model.fixed["capacity"])
    spans = np.split(percents, np.flatnonzero(np.diff(rounds)) + 1)

    def chance_at(percent: int) -> float:
        return runner.chance_by(_screening(applied, f"{percent}%"), goal.target_year, stochastic)

    def meets(percent: int) -> bool:
        return chance_at(percent) >= goal.target_probability

    if meets(0):
        return 0, chance_at(0)
    for low, high in ((int(span[0]), int(span[-1])) for span in spans):
        if meets(high):
            percent = _lowest(meets, low, high - 1)
            return percent, chance_at(percent)
    percent = max((int(span[-1]) for span in spans), key=chance_at)
    return percent, chance_at(percent)


def _weakest(runner: Runner, tried: list[ZoneStrategy], stochastic: bool) -> float:
    """Return the index of the first strategy that meets the goal, or NaN if none does.

    The strategies that are ``tried`` have ever stronger targets.
    """
    goal = runner.fit.model.settings

    def meets(k: int) -> bool:
        return runner.chance_by(tried[k], goal.target_year, stochastic) >= goal.target_probability

    place = 0 if meets(0) else _lowest(meets, 1, len(tried) - 1)
    return place if place < len(tried) else np.nan


def _lowest(meets: Callable[[int], bool], low: int, high: int) -> int:
    """Return the lowest number from ``low`` to ``high`` that ``meets`` a test, or ``high`` + 1."""
    below, above = low - 1, high + 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if meets(middle) else (middle, above)
    return above


def _screening(applied: ZoneStrategy, amount: str) -> ZoneStrategy:
    return replace(applied, strategy=applied.strategy.model_copy(update={"screening": amount}))


def _verdict(percent: int, found: float, goal: Settings, deaths: float, horizon: int) -> str:
    wanted = goal.target_probability
    aim = message("goal", share=figures(f"{100 * wanted:.6g}%"), year=goal.target_year)
    if found < wanted:
        return message("out_of_reach", phrase=aim, best=figures(chance(found, wanted)))
    if percent == 0:
        return message("no_screening_needed", phrase=aim, remedy=more_deaths(deaths), year=horizon)
    return message("screening_needed", phrase=aim, count=percent)

"""This module lists the strategies that could be recommended for a zone, with their first year."""

import math
from typing import Any, NamedTuple

import numpy as np

from ghatlib.model.interventions import screening_accuracy
from ghatlib.projection.actions import LEAST, STOPPING, USUAL, is_safe
from ghatlib.projection.effort import least_strategy
from ghatlib.projection.result import Projection
from ghatlib.projection.runner import Runner, infection_returns
from ghatlib.projection.strategies import ZoneStrategy, default_start
from ghatlib.projection.usage import USED, Usage, under_targets
from ghatlib.settings.strategy import Strategy

DRAWN = ("cases", "treatments_1", "treatments_2", "doses", "infected")
_SURVEY_COVERAGES, _LIKELY_ENOUGH = np.arange(5, 91) / 100, 0.1


class Candidates(NamedTuple):
    """The candidates are a zone's named strategies, mean screening, stopping and least efforts."""

    described: dict[str, dict[str, Any]]  # by name, the lightest first, as ``recommended`` reads
    draws: np.ndarray  # of the first year, as (candidate, DRAWN, draw)
    by_year: dict[str, np.ndarray]  # the probability of elimination, for those in ``usage``
    usage: Usage  # of mean screening, stopping and the least efforts, each as its one mean draw


def candidates_for(projection: Projection, with_least: bool) -> Candidates:
    """Return a zone's candidates, with the least efforts only if asked, as they need a search."""
    runner, model, horizon = projection.runner, projection.fit.model, projection.horizon
    own = {USUAL: Strategy(), STOPPING: ZoneStrategy.stopping(model).strategy}
    for kind, targets in zip(LEAST, (False, True), strict=True) if with_least else ():
        own |= {kind: k} if (k := least_strategy(runner, targets, projection.stochastic)) else {}
    plain = [name for name, strategy in projection.strategies.items() if strategy.is_plain]
    names = {kind: kind + "_" * (kind in projection.strategies) for kind in own}
    names[USUAL] = plain[0] if plain else names[USUAL]
    all_applied = [ZoneStrategy.of(names[kind], strategy, model) for kind, strategy in own.items()]

    years, means, endings = np.arange(model.zone.table.index[0], horizon + 1), [], {}
    for applied in all_applied:
        run, costed = runner.run(applied, True), runner.years <= horizon
        means.append({k: run.future[k][:, costed].mean(axis=0)[None] for k in USED})
        means[-1]["eot_year"] = np.zeros(1)
        whole = projection.stochastic or applied.name == names[STOPPING]
        endings[applied.name] = (run if whole else runner.run(applied, False)).ending(horizon)
    usage = Usage.of(all_applied, means, None, True)
    by_year = {k: (ending[:, None] <= years).mean(axis=0) for k, ending in endings.items()}
    endings |= zip(projection.strategies, projection.data["eot_year"].values, strict=True)

    work = {
        name: np.array([each.amounts[k][s].mean(axis=0) for k in ("targets", "screened", "deaths")])
        for each in (projection.usage, usage)
        for s, name in enumerate(each.strategies)
    }
    more = {name: (each > 1.001 * work[names[USUAL]]).any(axis=1) for name, each in work.items()}
    # Lighter means no new targets, then fewer screened in a year, then less of each in all.
    order = sorted(work, key=lambda k: (more[k][0], round(work[k][1].max()), *work[k].sum(axis=1)))
    strategies = {**{k.name: k.strategy for k in all_applied}, **projection.strategies}
    seed = runner.fit.seed if runner.seed is None else runner.seed
    clinics = np.median(runner.parts[0].model.passive_effort(runner.parts[0].values)[:, -1])
    kinds, described, draws = {name: kind for kind, name in names.items()}, {}, []
    for name in order:
        applied = ZoneStrategy.of(name, strategies[name], model, seed)
        amounts, drawn = _first_year(runner, applied)
        described[name] = amounts | {
            "kind": kinds.get(name, ""),
            "p_eot": float(np.mean(endings[name] <= min(model.settings.target_year, horizon))),
            "mean_ending": float(np.minimum(endings[name], horizon + 1).mean()),
            "extra_deaths": float((work[name] - work[names[USUAL]])[2].sum()),
            "does_more": bool(more[name][:2].any() or _adds_a_tool(applied.strategy, clinics)),
            "settings": applied.strategy.model_dump(mode="json", exclude_defaults=True),
        }
        draws.append(drawn)
    return Candidates(described, np.array(draws), by_year, usage)


def _first_year(runner: Runner, applied: ZoneStrategy) -> tuple[dict[str, float], np.ndarray]:
    """Return a strategy's work in the year that strategies start, and each draw's ``DRAWN``."""
    years = runner.years[runner.years <= default_start(applied.model)]
    future = runner.first_years(applied, len(years))
    batch, last = applied.apply(runner.pasts[0].batch), {k: v.T[-1] for k, v in future.items()}
    staged = not (applied.strategy.screen_and_treat and years[-1] >= applied.start)
    treated = (last[f"reported_passive_{k}"] + staged * last[f"reported_active_{k}"] for k in "12")
    deployed = under_targets(applied, batch, years, future["mode"], by_share=False)[:, -1]
    amounts = {"screened": round(last["screened"].mean()), "deployments": round(deployed.mean(), 1)}
    drawn = [last["reported_cases"], *treated, last["doses"], future["infected"][:, 0]]
    return amounts, np.array(drawn)


def _adds_a_tool(strategy: Strategy, passive_effort: float) -> bool:
    better = max(strategy.eta_factor, strategy.gamma_factor) > 1
    better |= (strategy.passive_effort or 0) > passive_effort
    wider = strategy.screening_mode != "village" or strategy.high_risk_reach
    return bool(better or wider or strategy.screen_and_treat or strategy.details_targets)


def survey_for(runner: Runner, goal: float) -> tuple[float, float]:
    """Return the people to test door to door so that, if no case is found, work could stop.

    The probability of finding no case is returned too. Both are NaN if every survey that is large
    enough would be too likely to find one.
    """
    stop = ZoneStrategy.stopping(runner.fit.model)
    run, k = runner.outcomes(stop, True), min(stop.start, runner.years[-1]) - runner.years[0]
    returns = infection_returns(run, runner.years >= stop.start)
    p = stop.apply(runner.pasts[0].batch).in_years(runner.years[[k]])
    found = np.mean(screening_accuracy(p, float(stop.start))[0])
    # The filter's runs are not independent, and weighting them does not change that.
    inflation = runner.standard_error(returns) / max(returns.std() / math.sqrt(len(returns)), 1e-9)
    for coverage in _SURVEY_COVERAGES:
        weights = (1 - coverage * found) ** run["in_stages"][:, k]
        if weights.mean() < _LIKELY_ENOUGH:
            break
        risk = weights @ returns / weights.sum()
        error = inflation * np.linalg.norm(weights * (returns - risk)) / weights.sum()
        if is_safe(risk, goal, error):
            people = stop.model.history.population_in(runner.years[[k]]).item()
            return math.ceil(coverage * people), float(weights.mean())
    return np.nan, np.nan

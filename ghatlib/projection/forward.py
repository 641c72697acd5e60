"""This module projects a posterior under strategies."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ghatlib.errors import InputError
from ghatlib.inference.checks import Check
from ghatlib.inference.draws import Fitted, VariantDraws
from ghatlib.inference.ensemble import Ensemble
from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.message import message
from ghatlib.model.model import Model
from ghatlib.projection.result import Projection, above_threshold, year_after_last, years_to_judge
from ghatlib.projection.runner import Runner, disagreement
from ghatlib.projection.strategies import (
    Strategies,
    ZoneStrategy,
    check_horizon,
    check_size,
    choose_strategies,
)
from ghatlib.projection.usage import Usage, used_in
from ghatlib.stochastic.years_without_cases import count_years_with_no_case


class _Fixed(Fitted):
    """This class presents a model with nothing to fit as a posterior with one point."""

    def __init__(self, model: Model) -> None:
        model.prepare({})  # names any parameter that has no value
        self.model, self.converged, self.seed = model, True, 0

    @property
    def _check(self) -> Check:
        return Check("", "")  # nothing was fitted

    def _parts(self, count: int, rng: np.random.Generator) -> list[VariantDraws]:
        same = {"R0": np.full(count, self.model.fixed["R0"])}
        return [VariantDraws(self.model, np.arange(count), same)]


def as_fitted(source: Fitted | Model) -> Fitted:
    if not isinstance(source, Fitted | Model):
        raise InputError(f"fit is a {type(source).__name__}. Give a Fit, an Ensemble or a Model.")
    return _Fixed(source) if isinstance(source, Model) else source


def _room_for(like: dict[str, np.ndarray], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Return an empty array of (strategy, draw, year) for each array in ``like``, by name.

    Arrays of one type share a block, since the system allocates a large block far faster. Draws are
    adjacent in memory, which is how they are made, sorted and stored.
    """
    kinds = [values.dtype for values in like.values()]
    laid = (shape[0], shape[2], shape[1])
    blocks = {kind: iter(np.empty((kinds.count(kind), *laid), kind)) for kind in set(kinds)}
    return {name: next(blocks[values.dtype]).swapaxes(1, 2) for name, values in like.items()}


def project(
    fit: Fitted | Model,
    strategies: Strategies = None,
    *,
    horizon: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    stochastic: bool = False,
    without: Iterable[str] | str = (),
    since: int | None = None,
) -> Projection:
    """Return the projection of posterior draws through the data's years and on under each strategy.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed.
        strategies: Names from the preset and settings, or a dictionary of ``Strategy`` objects
            or their settings. By default, all that the preset and settings have.
        horizon: The last year; by default the settings', which is 2050 unless set.
        draws: The number of posterior draws. Every strategy gets the same ones.
        seed: By default the fit's.
        stochastic: Use the stochastic model, filtered on the last years' counts, as the
            commands and ``stopping`` do. The default is the deterministic model, whose
            probabilities differ from theirs, and mislead where cases are few. A strategy with a
            stopping rule is stochastic anyway, unless its ``cessation_model`` says not.
        without: A counterfactual past that lacks some of "screening", "passive_improvement" and
            "targets".
        since: The year from which they are lacking; by default 1998.

    Raises:
        InputError: If a strategy is impossible in this zone.
    """
    import xarray as xr

    fit = as_fitted(fit)
    model, without = fit.model, [without] if isinstance(without, str) else list(without)
    horizon, chosen = check_horizon(model, horizon), choose_strategies(model, strategies)
    future_years = years_to_judge(model.history.next_year, horizon)
    check_size(len(chosen), draws, horizon, future_years)
    own_seed = fit.seed if seed is None else seed
    all_applied = [ZoneStrategy.of(name, each, model, own_seed) for name, each in chosen.items()]
    runner = Runner.of(fit, draws, future_years, seed)
    if without:
        runner = Runner(fit, runner.parts, future_years, seed, without, since)
    by_chance = [stochastic or applied.needs_stochastic_model for applied in all_applied]
    years = np.arange(FIRST_YEAR, future_years[-1] + 1)
    population, shown = model.history.population_in(years), int((years <= horizon).sum())
    yearly: dict[str, np.ndarray] = {}
    goals: dict[str, np.ndarray] = defaultdict(lambda: np.empty((len(all_applied), draws)))
    silences, used = {}, []
    dosing = any(applied.strategy.screen_and_treat for applied in all_applied)
    for s, applied in enumerate(all_applied):
        run = runner.run(applied, by_chance[s])
        before = len(years) - len(future_years)
        pasts = run.past | ({"doses": np.zeros((draws, before))} if dosing else {})
        yearly = yearly or _room_for(pasts, (len(all_applied), draws, shown))
        for name, past in pasts.items():
            yearly[name][s, :, :before] = past
            yearly[name][s, :, before:] = run.future[name][:, : shown - before]
        goals["eot_year"][s] = run.ending(horizon)
        common = above_threshold(run.all_years("cases"), population, over_years=1)
        goals["ephp_year"][s] = year_after_last(common, years, horizon)
        common = above_threshold(runner.with_reported_counts(run), population)
        goals["ephp_who_year"][s] = year_after_last(common, years, horizon)
        # Costs are compared draw by draw, and the filter changes which draws those are.
        paired = runner.run(applied, True) if any(by_chance) and not by_chance[s] else run
        used.append(used_in(paired.future, paired.ending(horizon), horizon + 1 - future_years[0]))
        if stochastic:
            quiet = model.history.years_with_no_case
            silences[applied.name] = count_years_with_no_case(run.future, quiet)

    notes: list[str] = [message("stopping_rules_are_stochastic")] * (any(by_chance) > stochastic)
    if model.imports:
        notes.append(message("imports" if stochastic else "imports_left_out", rate=model.imports))
    notes += [
        message("under_strategy", strategy=p.name, phrase=message("partial_targets"))
        for p in all_applied
        if p.strategy.vc_share < 1
    ]
    if model.settings.target_year < min(applied.start for applied in all_applied):
        notes.append(message("early_target"))
    if not all(by_chance) and runner.has_few_cases:
        notes.append(message("few_cases"))
    ended = runner.chance_ended() if model.history.years_with_no_case and not without else np.nan
    if isinstance(fit, Ensemble) and not without:
        notes += disagreement(fit, all_applied, future_years, seed, stochastic)
    deaths = runner.expected_deaths() if any(by_chance) else None
    usage = Usage.of(all_applied, used, deaths, all(by_chance))
    variables: dict[str, tuple] = {k: (("strategy", "draw", "year"), v) for k, v in yearly.items()}
    variables["population"] = ("year", population[:shown])
    variables |= {name: (("strategy", "draw"), each) for name, each in goals.items()}
    attrs = fit.labels() | {"stochastic": int(bool(stochastic))}
    data = xr.Dataset(variables, {"strategy": list(chosen), "year": years[:shown]}, attrs)
    return Projection(fit, chosen, data, (*runner.notes, *notes), silences, ended, usage, runner)

"""Projecting a posterior under strategies."""

from collections.abc import Iterable

import numpy as np

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted, Part, merged
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON, MAX_PROJECTED_VALUES
from ghatlib.model.counts import expected_by_name, sample_reports, sampled_by_name
from ghatlib.model.setup.model import Model
from ghatlib.projection.elimination import (
    LATER,
    PUBLIC_HEALTH_THRESHOLD,
    year_after_last,
    years_to_judge,
)
from ghatlib.projection.future import run_by_chance, run_deterministic
from ghatlib.projection.past import Past, run_past
from ghatlib.projection.plans import (
    Plan,
    Strategies,
    choose_strategies,
    first_projected_year,
    quiet_years,
)
from ghatlib.projection.result import Projection
from ghatlib.stochastic.cessation import ROUTINE
from ghatlib.stochastic.silence import count_silences

_WORTH_A_NOTE = 0.05  # share of draws


class _Fixed(Fitted):
    """A model with nothing to fit, as a posterior with one point."""

    def __init__(self, model: Model) -> None:
        model.prepare({})  # names any parameter that has no value
        self.model, self.converged, self.seed = model, True, 0

    def _parts(self, count: int, rng: np.random.Generator) -> list[Part]:
        return [Part(self.model, np.arange(count), {"R0": np.full(count, self.model.fixed["R0"])})]


def as_fitted(source: Fitted | Model) -> Fitted:
    if not isinstance(source, Fitted | Model):
        raise InputError(f"fit is a {type(source).__name__}. Give a Fit, an Ensemble or a Model.")
    return _Fixed(source) if isinstance(source, Model) else source


def check_horizon(model: Model, horizon: int | None) -> int:
    """The horizon given, or else the settings'."""
    first = first_projected_year(model)
    place = model.settings.place_of("horizon") if horizon is None else "horizon"
    horizon = model.settings.horizon if horizon is None else horizon
    if horizon not in range(first, MAX_HORIZON + 1):
        raise InputError(
            f"{place}: {horizon!r} is out of range for {model.zone.label}. Give a year from "
            f"{first}, the first after its data, to {MAX_HORIZON}."
        )
    return int(horizon)


def check_size(strategies: int, draws: int, horizon: int, future_years: np.ndarray) -> None:
    if strategies * draws * (future_years[-1] + 1 - FIRST_YEAR) > MAX_PROJECTED_VALUES:
        raise InputError(
            f"{strategies} strategies of {draws:,} draws to {horizon} pass the limit of "
            f"{MAX_PROJECTED_VALUES:,} values. Use fewer draws or strategies."
        )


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
    """Run posterior draws through the data's years and on under each strategy.

    Args:
        fit: A ``Fit``, an ``Ensemble``, or a ``Model`` whose parameters are all fixed.
        strategies: Names from the preset and settings, or a dictionary of ``Strategy`` objects
            or their settings. By default, all that the preset and settings have.
        horizon: The last year; by default the settings', which is 2050 unless set.
        draws: How many parameter sets. Every strategy gets the same ones.
        seed: By default the fit's.
        stochastic: Follow whole people after the data end, in that year's population.
        without: A counterfactual past that lacks some of "screening", "passive_improvement" and
            "targets".
        since: The year from which they are lacking; by default 1998.

    Raises:
        InputError: If a strategy is impossible in this zone.
    """
    fit = as_fitted(fit)
    model, without = fit.model, [without] if isinstance(without, str) else list(without)
    horizon, chosen = check_horizon(model, horizon), choose_strategies(model, strategies)
    future_years = years_to_judge(first_projected_year(model), horizon)
    years = np.arange(FIRST_YEAR, future_years[-1] + 1)
    parts = fit.parts(draws, seed)
    check_size(len(chosen), draws, horizon, future_years)
    plans = [Plan.of(name, strategy, model) for name, strategy in chosen.items()]
    pasts = [run_past(part, without, since) for part in parts]
    rng = fit.stream(seed, "predict")
    history = merged(parts, [_named_past(model, past, rng) for past in pasts])

    split, run = len(years) - len(future_years), run_by_chance if stochastic else run_deterministic
    population = model.history.population_in(
        np.minimum(years, years[split - 1]) if stochastic else years
    )
    shape = (len(plans), draws, len(years))
    yearly = {name: np.empty(shape, values.dtype) for name, values in history.items()}
    remaining, notes, silences = np.empty(shape[:2], bool), [], {}
    for s, plan in enumerate(plans):
        # One stream for every strategy: none depends on which others are run.
        futures = [
            run(plan, past, future_years, fit.stream(seed, "future", part.model.variant))
            for part, past in zip(parts, pasts, strict=True)
        ]
        future = merged(parts, [{**each.yearly, "remaining": each.remaining} for each in futures])
        for name, values in yearly.items():
            values[s, :, :split], values[s, :, split:] = history[name], future[name]
        remaining[s] = future["remaining"]
        if stochastic:
            silences[plan.name] = count_silences(future, quiet_years(model))
        if (share := sum(each.overbooked.sum() for each in futures) / draws) > _WORTH_A_NOTE:
            notes.append(
                f"Under {plan.name}, in {share:.0%} of draws some round asks for more people than "
                "attend. It screens all who do."
            )

    transmitting = yearly["new_infections"] >= 1
    if stochastic:  # the data's years have no whole infections to say that it ended earlier
        transmitting[:, :, split - 1] = True
    ended = np.where(remaining, LATER, year_after_last(transmitting, years, horizon))
    common = yearly["cases"] >= PUBLIC_HEALTH_THRESHOLD * population
    shown = years <= horizon
    return Projection.of(
        fit,
        chosen,
        {name: values[..., : shown.sum()] for name, values in yearly.items()},
        population[shown],
        (ended, year_after_last(common, years, horizon)),
        notes,
        silences,
    )


def _named_past(model: Model, past: Past, rng: np.random.Generator) -> dict[str, np.ndarray]:
    population, pooled = (
        model.history.population,
        model.history.pooled(model.history.years),
    )
    reports = sample_reports(rng, past.batch, past.outputs, population, past.screened, pooled)
    mode = np.full(past.outputs.shape[1:], ROUTINE)
    return expected_by_name(past.outputs, past.screened) | sampled_by_name(reports) | {"mode": mode}

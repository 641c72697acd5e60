"""The least screening that meets the goal, at each level of tsetse control."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ghatlib.errors import InputError
from ghatlib.inference.draws import Fitted
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.interventions import rounds_needed
from ghatlib.model.layout import NEW_INFECTIONS
from ghatlib.model.setup.model import Model
from ghatlib.model.solver import advance
from ghatlib.projection.elimination import year_after_last, years_to_judge
from ghatlib.projection.forward import as_fitted
from ghatlib.projection.past import Past, run_past
from ghatlib.projection.plans import Plan, attending_share, first_projected_year
from ghatlib.settings.schema import Settings
from ghatlib.settings.strategy import Strategy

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
        else the best that screening can give, and the ``verdict`` in words.
    """
    fit = as_fitted(fit)
    model, settings = fit.model, fit.model.settings
    goal = Settings(
        target_year=settings.target_year if target_year is None else target_year,
        target_probability=settings.target_probability if probability is None else probability,
    )
    pasts = [run_past(part) for part in fit.parts(draws, seed)]
    attending = np.concatenate([attending_share(past.batch) for past in pasts])
    percents = np.arange(int(100 * np.median(attending) + 1e-9) + 1)
    rounds = rounds_needed(percents / 100, model.fixed["capacity"])
    spans = np.split(percents, np.flatnonzero(np.diff(rounds)) + 1)
    years = years_to_judge(first_projected_year(model), max(goal.target_year, settings.horizon))
    rows = {}
    for reduction in reductions:

        def succeeds(percent: int, which: np.ndarray, reduction: float = reduction) -> np.ndarray:
            strategy = Strategy(
                start=start, screening=f"{percent}%", vc_reduction=reduction or None
            )
            plan = Plan.of("least effort", strategy, model)
            masks = np.split(which, np.cumsum([len(past.batch) for past in pasts])[:-1])
            each = zip(pasts, masks, strict=True)
            return np.concatenate([_ends(plan, *own, years, goal.target_year) for own in each])

        percent, chance = _least(succeeds, draws, spans, goal.target_probability)
        rows[reduction] = {
            "coverage": percent / 100 if chance >= goal.target_probability else np.nan,
            "p_eot": chance,
            "verdict": _verdict(percent, chance, goal),
            "status": fit.status,
        }
    if not rows:
        raise InputError("reductions is empty. Give at least one, such as 0.8.")
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("vc_reduction")
    table.attrs = fit.labels() | {
        "target_year": goal.target_year,
        "probability": goal.target_probability,
    }
    return table


def _ends(plan: Plan, past: Past, which: np.ndarray, years: np.ndarray, by: int) -> np.ndarray:
    """Whether transmission ends in time, for the chosen draws."""
    population = plan.model.history.population_in(years)
    screened = plan.screened(past.on_record, years, population)
    screened = screened if len(screened) == 1 else screened[which]
    batch = plan.apply(past.batch).take(which)
    outputs, _ = advance(batch, population, screened, years[0], past.state[which])
    infections = np.hstack([past.outputs[NEW_INFECTIONS, which], outputs[NEW_INFECTIONS]])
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


def _verdict(percent: int, chance: float, goal: Settings) -> str:
    aim = f"{goal.target_probability:.0%} by {goal.target_year}"
    if chance < goal.target_probability:
        return f"No coverage reaches {aim}: the best chance is {int(100 * chance + 1e-9)}%."
    if percent == 0:
        return f"Reaches {aim} with no screening."
    return f"Reaches {aim} by screening {percent}% of people each year."

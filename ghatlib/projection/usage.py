"""This module records what each strategy uses and the illness it leaves, ready to be priced."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ghatlib.limits import FIRST_YEAR
from ghatlib.messages.message import message
from ghatlib.model.counts import REPORTS
from ghatlib.model.layout import FOR_COSTING, YEARLY_INPUTS
from ghatlib.model.solver import Batch
from ghatlib.projection.strategies import ZoneStrategy
from ghatlib.settings.calendar import INSTANT, NEVER
from ghatlib.stochastic.cessation import ROUTINE

USED = ("screened", "targets", *REPORTS, "false_positives", "deaths", *FOR_COSTING)


class Usage(NamedTuple):
    """A usage holds one zone's resource use and ill health in the years after its data.

    Every strategy has the same posterior draws.
    """

    strategies: tuple[str, ...]
    years: np.ndarray
    population: np.ndarray
    amounts: Mapping[str, np.ndarray]  # each of USED, as (strategy, draw, year)
    eot_year: np.ndarray  # (strategy, draw)
    treating: np.ndarray  # (strategy, year): whether screening is screen and treat
    clinics_open: np.ndarray  # (strategy, year)
    start: int  # the year in which strategies start
    notes: tuple[str, ...]
    expected_deaths: np.ndarray | None = None  # by draw, if the stochastic model was used
    passive_tests: np.ndarray | None = None  # (strategy, year), where the table counts them

    @classmethod
    def of(
        cls,
        all_applied: Sequence[ZoneStrategy],
        used: Sequence[Mapping[str, np.ndarray]],
        expected_deaths: np.ndarray | None,
        all_whole: bool,
    ) -> "Usage":
        """Return a zone's usage, given what ``used_in`` returned for each strategy.

        ``expected_deaths`` is given if any strategy was projected by the stochastic model, and
        ``all_whole`` says that all of them were.
        """
        model = all_applied[0].model
        amounts = {name: np.stack([each[name] for each in used]) for name in used[0]}
        years = model.history.next_year + np.arange(amounts["deaths"].shape[2])
        population, full_tests = model.history.population_in(years), model.history.effort.full_tests
        inputs = np.array([applied.yearly[years - FIRST_YEAR] for applied in all_applied])
        effort = inputs[..., list(YEARLY_INPUTS).index("passive_effort")]
        notes = [
            message("unpriced_improvement", strategy=applied.name)
            for applied in all_applied
            if max(applied.strategy.eta_factor, applied.strategy.gamma_factor) > 1
            or applied.inputs["future_high_risk_reach"]
            or (applied.strategy.passive_effort and np.isnan(full_tests))
        ]
        if expected_deaths is not None and not all_whole:
            notes.append(message("costed_stochastically"))
        return cls(
            tuple(applied.name for applied in all_applied),
            years,
            population,
            {name: amounts[name] for name in USED},
            amounts["eot_year"],
            np.array([k.strategy.screen_and_treat & (years >= k.start) for k in all_applied]),
            effort > 0,
            min(applied.start for applied in all_applied),
            tuple(notes),
            expected_deaths,
            None if np.isnan(full_tests) else effort * full_tests * population,
        )


def used_in(
    future: Mapping[str, np.ndarray], eot_year: np.ndarray, years: int
) -> dict[str, np.ndarray]:
    """Return one strategy's part of a ``Usage``, for the first ``years`` projected years."""
    amounts = {name: future[name][:, :years].astype(np.float32) for name in USED}
    return amounts | {"eot_year": eot_year}


def under_targets(
    applied: ZoneStrategy, batch: Batch, years: np.ndarray, mode: np.ndarray, by_share: bool = True
) -> np.ndarray:
    """Return the number of deployments of targets in each year, as an array of (set, year).

    With ``by_share``, each is multiplied by the share of transmission that its targets cover.
    """
    deployed, replaced = np.zeros(len(years)), batch["future_vc_start"][0]
    for own, until, covered in (
        ("", replaced, applied.model.fixed.get("vc_share", 1.0)),
        ("future_", NEVER, applied.strategy.vc_share),
    ):
        start, stop, per_year = (batch[f"{own}vc_{k}"][0] for k in ("start", "stop", "per_year"))
        start = np.maximum(start, batch.yearly_in(years)["vc_resumed"])
        ends = np.clip([years, years + 1], start, np.maximum(min(stop, until), start))
        before, after = np.ceil((ends - start - INSTANT) * per_year)
        deployed += (covered if by_share else 1) * (after - before)
    return deployed * (mode == ROUTINE)

"""Work out which parameters have an effect in a zone, and the limits that tie them together."""

from collections.abc import Mapping

import numpy as np

from ghatlib.model.history import History
from ghatlib.model.interventions import rounds_needed
from ghatlib.settings.calendar import NEVER
from ghatlib.settings.joint_prior import Limit
from ghatlib.settings.parameters import FALL
from ghatlib.settings.presets import Values
from ghatlib.settings.priors import Prior
from ghatlib.settings.variants import STRUCTURAL, Variant

MOST_IMPUTED = 3  # times the population


def without_effect(values: Values, variant: Variant, history: History) -> set[str]:
    """Return the names of the parameters that have no effect in this variant and zone."""
    unused = set(STRUCTURAL) - set(variant.parameters)
    if values["eta_amp"] == values["gamma_amp"] == 0:
        unused |= {"d_steep", "d_change"}
    if values["msf_until"] == 0:
        unused.add("b_specificity")
    if values["vc_start"] == NEVER:
        unused |= {"p_target_die", "vc_reduction", "vc_share"}
    if values.get("passive_left") == 1 or history.effort.counted.any():
        unused |= set(FALL)
    if not history.by_coverage.any():
        unused.add("coverage")
    return unused


def imputed_priors(history: History) -> dict[str, Prior]:
    """Return a log-uniform prior that sets the range of each imputed number screened.

    The true prior needs a run of the model, so it is scored beside the likelihood.
    """
    least = history.observed[:, 0]
    most = MOST_IMPUTED * np.maximum(history.population[: len(least)], least)
    years = history.imputed.items()
    return {name: Prior("loguniform", lower=least[k], upper=most[k]) for name, k in years}


def joint_limits(
    where: str, variant: Variant, history: History, fixed: Mapping[str, float]
) -> list[Limit]:
    """Return the limits outside which the joint prior is zero. ``where`` starts their messages."""
    dying = "b_gamma_pre is below 1 - u, so more people would die than leave stage 2"
    limits = [
        Limit({"b_gamma_pre": -1, "u": -1}, -1, f"{dying}. Raise b_gamma_pre or u."),
        Limit(dict.fromkeys(variant.shares, 1), 1, "k1 + k2 + k3 exceeds 1. Lower one of them."),
    ]
    if variant.animals:
        limits.append(Limit({"f_H": 1, "f_A": 1}, 1, "f_H + f_A exceeds 1. Lower f_A."))
    if max(variant.groups) > 2:
        coverage = (history.screened()[0] / history.population)[: len(history.observed)]
        per_round = coverage / rounds_needed(coverage, fixed["capacity"])
        attending = variant.shares[:2]
        too_few = (
            f"a round in {history.years[np.argmax(per_round)]} screens {per_round.max():.1%} of "
            f"the people, more than the {' + '.join(attending)} who attend. Raise k1, or lower "
            "capacity so that the year has more rounds."
        )
        limits.append(Limit(dict.fromkeys(attending, -1), -per_round.max(), too_few))
    return [limit._replace(broken=f"{where}: {limit.broken}") for limit in limits]

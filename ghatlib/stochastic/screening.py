"""A round of screening in the stochastic model."""

from typing import Any

import numpy as np

from ghatlib.model.equations import HIGH_ABSENT
from ghatlib.model.interventions import (
    attendance,
    high_risk_go_first,
    screening_accuracy,
    treats_positives,
    turnout_in_order,
)
from ghatlib.model.layout import ACTIVE_1, ACTIVE_2, FALSE_POSITIVES
from ghatlib.simd.plain import inlined
from ghatlib.stochastic.random_counts import SCREENING, binomial, turn_to
from ghatlib.stochastic.records import EXPOSED, IN_SKIN, RECOVERING, STAGE_1, STAGE_2


@inlined
def screen(
    p: Any, run: Any, people: tuple[Any, Any], time: float, coverage: float, out: np.ndarray
) -> float:
    """Each person is found or not independently. Adds reports to ``out``, and returns doses."""
    hosts, groups = people
    sensitivity, false_rate = screening_accuracy(p, time)
    attending, doses, rapid = 0.0, 0.0, treats_positives(p, time)
    if run.gone and not (false_rate or rapid):
        return doses
    for g in range(len(groups)):
        attending += hosts[g].share * attendance(p, groups[g], time)
    cure = p.plan_rapid_sensitivity if rapid else sensitivity
    for g in range(len(groups)):
        host, turnout = hosts[g], min(coverage / attending, 1.0)
        if high_risk_go_first(p, time) and groups[-1] == HIGH_ABSENT:
            turnout = turnout_in_order(groups[g], coverage, attending, hosts[len(groups) - 1].share)
        tested = turnout * attendance(p, groups[g], time)
        if tested == 0.0:
            continue
        turn_to(run, time, SCREENING + g)
        for stage in (EXPOSED, STAGE_1, STAGE_2, IN_SKIN):
            if stage == IN_SKIN and not rapid:
                break
            found = binomial(run, host.held[stage], tested * cure)
            host.held[stage] -= found
            host.held[RECOVERING] += found
            run.last_infection = time if found > 0.0 else run.last_infection
            doses += found * rapid
            found = binomial(run, found, p.plan_lab_sensitivity if rapid else 1.0)
            if found > 0.0 and STAGE_1 <= stage <= STAGE_2:
                out[ACTIVE_1 if stage == STAGE_1 else ACTIVE_2] += found
                run.last_case = time
        false = binomial(run, host.susceptible, tested * false_rate)
        as_stage_1 = binomial(run, false, p.s1_given_fp)
        out[ACTIVE_1] += as_stage_1
        out[ACTIVE_2] += false - as_stage_1
        out[FALSE_POSITIVES] += false
        if rapid:  # those who were dosed for nothing, and whom the laboratory then cleared
            cleared = tested * (1.0 - p.plan_rapid_specificity - false_rate)
            others = host.susceptible - false
            doses += false + binomial(run, others, cleared / (1.0 - tested * false_rate))
    return doses

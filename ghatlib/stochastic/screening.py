"""This module carries out a round of screening in the stochastic model."""

from typing import Any

import numpy as np

from ghatlib.model import interventions
from ghatlib.model.equations import HIGH_ABSENT
from ghatlib.model.layout import ACTIVE_1, ACTIVE_2, FALSE_POSITIVES, RECOVERING
from ghatlib.simd.plain import inlined
from ghatlib.stochastic.random_counts import SCREENING, binomial, turn_to
from ghatlib.stochastic.records import HELD, SHARE, SUSCEPTIBLE


@inlined
def screen(
    p: Any, run: Any, people: tuple[Any, ...], time: float, coverage: float, out: np.ndarray
) -> float:
    """Screen one round, add its reported cases to ``out``, and return the doses given.

    Each person is found, or not, independently of the others.
    """
    hosts, groups, course = people
    sensitivity, false_rate = interventions.screening_accuracy(p, time)
    attending, doses, rapid = 0.0, 0.0, interventions.treats_positives(p, time)
    if run.gone and not (false_rate or rapid):
        return doses
    for g in range(len(groups)):
        attending += hosts[g, SHARE] * interventions.attendance(p, groups[g], time)
    cure = p.future_rapid_sensitivity if rapid else sensitivity
    for g in range(len(groups)):
        host, turnout = hosts[g], min(coverage / attending, 1.0)
        if interventions.high_risk_go_first(p, time) and groups[-1] == HIGH_ABSENT:
            first = hosts[len(groups) - 1, SHARE]
            turnout = interventions.turnout_in_order(groups[g], coverage, attending, first)
        tested = turnout * interventions.attendance(p, groups[g], time)
        if tested == 0.0:
            continue
        turn_to(run, time, SCREENING + g)
        for c in range(course.count):
            if not (course.screened[c] or (rapid and course.rapid[c])):
                continue
            found = binomial(run, host[HELD + c], tested * cure)
            host[HELD + c] -= found
            host[HELD + RECOVERING] += found
            run.last_infection = time if found > 0.0 else run.last_infection
            doses += found * rapid
            found = binomial(run, found, p.future_lab_sensitivity if rapid else 1.0)
            if found > 0.0 and course.stage[c]:
                out[ACTIVE_1 if course.stage[c] == 1 else ACTIVE_2] += found
                run.last_case = time
        false = binomial(run, host[SUSCEPTIBLE], tested * false_rate)
        as_stage_1 = binomial(run, false, p.s1_given_fp)
        out[ACTIVE_1] += as_stage_1
        out[ACTIVE_2] += false - as_stage_1
        out[FALSE_POSITIVES] += false
        if rapid:  # those who were dosed for nothing, and whom the laboratory then cleared
            cleared = tested * (1.0 - p.future_rapid_specificity - false_rate)
            others = host[SUSCEPTIBLE] - false
            doses += false + binomial(run, others, cleared / (1.0 - tested * false_rate))
    return doses

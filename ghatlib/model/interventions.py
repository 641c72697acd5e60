"""Define screening, passive detection and tiny targets as functions of the inputs and of time."""

from typing import Any

import numpy as np

from ghatlib.model.equations import HIGH_ABSENT, HIGH_ATTENDING, LOW_ABSENT
from ghatlib.settings.calendar import DAYS, INSTANT, NEVER
from ghatlib.simd.plain import TINY, Real, Truth, inlined, maximum, minimum, where

TARGET_DECAY = 25 / DAYS
TARGET_HALF_LIFE = 127.75
YEARS_TO_FALL = 4.0  # of passive effort, where that is fitted


@inlined
def rounds_needed(coverage: Real, capacity: Real) -> Real:
    """Return the number of equal rounds over which a year's screening coverage is spread."""
    return np.floor(coverage / capacity + 1e-12) + 1.0


@inlined
def attendance(p: Any, group: int, time: Real) -> Real:
    """Return a group's turnout at screening, relative to that of the groups that attend."""
    reach = p.future_low_risk_reach if group == LOW_ABSENT else p.future_high_risk_reach
    absent = 0.0 if group <= HIGH_ATTENDING else 1.0
    return where(time >= p.future_start - INSTANT, reach, 0.0) * absent + (1.0 - absent)


@inlined
def high_risk_go_first(p: Any, time: Real) -> Truth:
    return (p.future_high_risk_first > 0.0) & (time >= p.future_start - INSTANT)


@inlined
def turnout_in_order(group: int, coverage: Real, attending: Real, first: Real) -> Real:
    """Return a group's turnout if the high-risk non-attenders, a share ``first``, go first."""
    if group == HIGH_ABSENT:
        return minimum(coverage / maximum(first, TINY), 1.0)
    return minimum(maximum(coverage - first, 0.0) / maximum(attending - first, TINY), 1.0)


@inlined
def treats_positives(p: Any, time: Real) -> Truth:
    """Return whether screen and treat has begun by this time."""
    return time >= p.future_rapid_from - INSTANT


@inlined
def screening_accuracy(p: Any, time: Real) -> tuple[Real, Real]:
    """Return the probabilities that screening reports an infected and an uninfected person."""
    now = time + INSTANT
    msf = np.floor(now) <= p.msf_until
    compliance = where(p.compliance_now < 0.0, p.compliance, p.compliance_now)
    sensitivity = where(p.sensitivity_now < 0.0, p.sensitivity, p.sensitivity_now)
    specificity = where(p.specificity_now < 0.0, p.specificity, p.specificity_now)
    specificity = where(msf, p.b_specificity, 1.0) * specificity
    specificity = where(now >= p.perfect_spec_from, 1.0, specificity)
    specificity = where(now >= p.future_specificity_from, p.future_specificity, specificity)
    sensitivity = where(msf, p.msf_sensitivity, sensitivity)
    rapid = treats_positives(p, time)
    confirmed = p.future_rapid_sensitivity * p.future_lab_sensitivity
    mistaken = 1.0 - maximum(specificity, p.future_rapid_specificity)
    return (
        where(rapid, confirmed, compliance * sensitivity),
        where(rapid, mistaken, compliance * (1.0 - specificity)),
    )


@inlined
def improvement(p: Any, time: Real) -> Real:
    """Return L, the share of the improvement in passive detection that is reached by this time."""
    return 1.0 / (1.0 + np.exp(-p.d_steep * (time - p.d_change)))


@inlined
def effort_at(p: Any, time: Real) -> Real:
    """Return passive effort: 1 for the published model's detection, and 0 for none."""
    elapsed = 0.5 + (p.fall_read_at - p.passive_fall_year) * (1 / YEARS_TO_FALL)
    left = 1.0 - (1.0 - p.passive_left) * minimum(maximum(elapsed, 0.0), 1.0)
    planned = where(time >= p.future_start - INSTANT, p.future_passive_share, 1.0)
    return p.passive_effort * left * planned


@inlined
def passive_rates(p: Any, time: Real) -> tuple[Real, Real]:
    """Return the rates of detection in stage 1 (η) and exit from stage 2 (γ), from 1998 on."""
    progress = improvement(p, time)
    planned = time >= p.future_start - INSTANT
    eta = p.eta_post * (1.0 + p.eta_amp * progress) * where(planned, p.future_eta_factor, 1.0)
    gamma = p.gamma_post * (1.0 + p.gamma_amp * progress)
    gamma = gamma * where(planned, p.future_gamma_factor, 1.0)
    effort, partial = effort_at(p, time), p.passive_partial > 0.0
    gamma = where(effort > 0.0, gamma - (1.0 - effort) * (gamma - death_rate(p)), death_rate(p))
    return where(partial, 0.0, effort * eta), where(partial, p.b_gamma_pre * p.gamma_post, gamma)


@inlined
def death_rate(p: Any) -> Real:
    """Return the part of γ that is death outside care, which better detection does not change."""
    return (1.0 - p.u) * p.gamma_post


@inlined
def targets_at(p: Any, time: Real) -> tuple[Real, Real, Real]:
    """Return the targets' strength (0 with none), their age in days, and when either next jumps."""
    now = time + INSTANT
    planned = now >= p.future_vc_start
    start = maximum(where(planned, p.future_vc_start, p.vc_start), p.vc_resumed)
    stop = where(planned, p.future_vc_stop, p.vc_stop)
    per_year = where(planned, p.future_vc_per_year, p.vc_per_year)
    latest = start + np.floor((now - start) * per_year) / per_year
    deployed = (now >= start) & (now < stop)
    jump = where(deployed, minimum(stop, latest + 1.0 / per_year), where(now < start, start, NEVER))
    return (
        where(deployed, where(planned, p.future_p_target_die, p.p_target_die), 0.0),
        (time - latest) * DAYS,
        where(planned, jump, minimum(jump, p.future_vc_start)),
    )


@inlined
def target_wear(age: Real) -> Real:
    """Return the odds that a target of this age in days no longer kills."""
    return np.exp(TARGET_DECAY * (age - TARGET_HALF_LIFE))


@inlined
def feeding_and_dying(p: Any, strength: Real, wear: Real) -> tuple[Real, Real]:
    """Return the flies' rate of feeding, α (1 − f_T), and their death rate, δ = μ_V + α f_T."""
    killed = p.alpha * strength / (1.0 + wear)
    return p.alpha - killed, p.mu_V + killed

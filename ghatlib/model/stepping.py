"""Runge-Kutta steps between two events.

Stability, not accuracy, limits the step: flies change in days and people in years. The method is
therefore the four-stage, third-order SSP scheme, which is stable for steps nearly twice as long
as RK4's. Like RK4 it keeps linear invariants, so a fast transient that it barely resolves still
delivers the right total to the slow compartments.

Each lane takes the number of steps that its own rates call for, and waits for the others with
steps of zero, so a result never depends on which parameter sets share its block.
"""

from typing import Any

import numpy as np

from ghatlib.lanes.plain import (
    Real,
    any_of,
    exp,
    floor,
    inlined,
    maximum,
    minimum,
    subroutine,
    where,
)
from ghatlib.lanes.rows import Rows, scratch
from ghatlib.lanes.vector import spread
from ghatlib.model.equations import (
    adult_flies,
    animal_changes,
    fly_changes,
    has_skin,
    host_changes,
    with_skin,
)
from ghatlib.model.equilibrium import flies_drift
from ghatlib.model.interventions import TARGET_DECAY, feeding_and_dying, target_wear, targets_at
from ghatlib.model.layout import (
    E_A,
    FASTEST_RATE,
    G_V,
    HOSTS,
    I_A,
    I_V,
    M_EFF,
    MAX_GROUPS,
    PUPAE,
    S_V,
    SKIN,
    STATE_ROWS,
)
from ghatlib.settings.calendar import INSTANT

_RATE_TIMES_STEP = 4.4  # stable up to 5.15
_SPARE_STEPS = 2.0

# The rows of the mixing table: each group's share of people, then its bite weight.
SHARES, WEIGHTS = 0, MAX_GROUPS
MIXING_ROWS = 2 * MAX_GROUPS

_REMEMBER, _PLAIN, _BLEND = range(3)


@inlined
def _take(step: tuple[Any, ...], row: int, change: Real) -> None:
    """Every stage is half an Euler step. The third then goes two thirds of the way back."""
    y, start, phase, half, _ = step
    if phase == _REMEMBER:
        start[row] = y[row]
    moved = y[row] + half * change
    y[row] = start[row] + (moved - start[row]) * (1 / 3) if phase == _BLEND else moved


@inlined
def _stage(
    system: tuple[Any, ...], step: tuple[Any, ...], targets: Any, sums: tuple[Real, ...]
) -> tuple[Real, ...]:
    """One of a step's four stages. ``targets`` is None on the quick path: P and S_V are constant,
    and there is no skin infection."""
    p, mixing, count, animals, skin, biting, animal_weight, eta, gamma = system
    x, _, _, _, weight = step
    stage_1_days, stage_2_days, infections, fly_days = sums
    flies = (x[0], x[1], x[2], x[3], x[4], x[5], x[6])
    bites = biting * flies[I_V]

    infective_meals = spread(0.0)
    for g in range(count):
        row = HOSTS + 4 * g
        hosts = (x[row], x[row + 1], x[row + 2], x[row + 3])
        share, bite_weight = mixing[SHARES + g], mixing[WEIGHTS + g]
        changes = host_changes(p, hosts, bites * bite_weight, eta, gamma)
        if skin and targets is not None:  # so the quick path is compiled without it
            infective_meals += share * bite_weight * p.x_skin * x[SKIN + g]
            changes, in_skin = with_skin(p, changes, hosts, x[SKIN + g], bites * bite_weight)
            _take(step, SKIN + g, in_skin)
        for k in range(4):
            _take(step, row + k, changes[k])
        infective_meals += share * bite_weight * (hosts[1] + hosts[2])
        counted = weight * share
        stage_1_days += counted * hosts[1]
        stage_2_days += counted * hosts[2]
        infections += counted * changes[4]
    if animals:
        infective_meals += p.f_A * x[I_A]
        exposed, infectious = animal_changes(p, x[E_A], x[I_A], bites * animal_weight)
        _take(step, E_A, exposed)
        _take(step, I_A, infectious)

    if targets is None:
        slopes = fly_changes(p, flies, p.p_V * infective_meals, p.alpha, p.mu_V)
    else:
        unsettled, (feeding, dying) = targets
        slopes = fly_changes(p, flies, p.p_V * infective_meals, feeding, dying)
        _take(step, PUPAE, unsettled * slopes[PUPAE])
        _take(step, S_V, unsettled * slopes[S_V])
        fly_days += weight * adult_flies(flies)
    for row in range(G_V, I_V + 1):
        _take(step, row, slopes[row])
    return stage_1_days, stage_2_days, infections, fly_days


@inlined
def _step(
    system: tuple[Any, ...],
    work: tuple[Rows, Rows],
    h: Real,
    targets: tuple[Any, Any, Any],
    sums: tuple[Real, ...],
) -> tuple[Real, ...]:
    half, sixth = h * 0.5, h * (1 / 6)
    y, start = work
    early, middle, late = targets
    sums = _stage(system, (y, start, _REMEMBER, half, sixth), early, sums)
    sums = _stage(system, (y, start, _PLAIN, half, sixth), middle, sums)
    sums = _stage(system, (y, start, _BLEND, half, sixth), late, sums)
    return _stage(system, (y, start, _PLAIN, half, half), middle, sums)


@inlined
def _fastest_rate(system: tuple[Any, ...], infectious_flies: Real) -> Real:
    p, mixing, count, animals, skin, biting, animal_weight, eta, gamma = system
    rate = maximum(3.0 * p.sigma_V + p.mu_V, p.sigma_H + p.mu_H)
    rate = maximum(rate, maximum(maximum(eta + p.phi_H, gamma), p.omega_H) + p.mu_H)
    if skin:
        leaving = maximum(p.theta_skin + p.omega_skin, eta + p.phi_H + p.omega_blood)
        rate = maximum(rate, where(has_skin(p), leaving + p.mu_H, 0.0))
    bites = 4.0 * biting * infectious_flies  # with room for I_V to grow before the next event
    for g in range(count):
        rate = maximum(rate, bites * mixing[WEIGHTS + g])
    if animals:
        rate = maximum(rate, maximum(p.sigma_A + p.mu_A, bites * animal_weight))
    return rate


@subroutine
def integrate(
    p: Rows,
    hosts: tuple[Rows, int, bool],
    state: Rows,
    time: Real,
    days: Real,
    passive: tuple[Real, Real],
) -> tuple[Real, ...]:
    """Advance the state through ``days`` in which nothing jumps.

    Returns the integrals, per head, of I1, I2, the flow into E and N_V.
    """
    mixing, count, animals = hosts
    y, start = scratch(STATE_ROWS), scratch(STATE_ROWS)
    for row in range(HOSTS + 4 * count):
        y[row] = state[row]
    skin = any_of(has_skin(p))
    for row in range(SKIN, SKIN + count * skin):
        y[row] = state[row]
    eta, gamma = passive
    biting = p.alpha * y[M_EFF] * p.drift
    system = (p, mixing, count, animals, skin, biting, p.f_A / p.k_A, eta, gamma)

    disturbed_from = minimum(minimum(p.vc_start, p.plan_vc_start), p.plan_reinvasion_at)
    unsettled = flies_drift(p) | (time >= disturbed_from - INSTANT)
    strength, age, _ = targets_at(p, time)
    rate = _fastest_rate(system, y[I_V])
    # Two things need more than stability for an error under 1e-3: flies far from their balance,
    # and the quicker swings of infection that come with a high R0.
    upset = maximum(1.5 * (p.alpha + p.mu_V), 4.0 * (3.0 * p.sigma_V + p.mu_V + p.alpha * strength))
    rate = where(unsettled, maximum(rate, upset), rate)
    rate *= maximum(1.0, p.R0 * (1 / 1.1))
    steps = floor(p.refinement * (rate * days * (1 / _RATE_TIMES_STEP) + _SPARE_STEPS) + 1.0)
    solvable = rate <= FASTEST_RATE
    h = where(solvable, days / steps, np.nan)
    steps = where(solvable, where(days > 0.0, steps, 0.0), 1.0)

    zero = spread(0.0)
    sums = (zero, zero, zero, zero)
    taken = 0.0
    if skin or any_of(unsettled):
        moving = where(unsettled, 1.0, 0.0)
        wear = target_wear(minimum(age, 3650.0))
        half_step_wear = exp(TARGET_DECAY * 0.5 * h)
        early = feeding_and_dying(p, strength, wear)
        while any_of(steps > taken):
            middle = feeding_and_dying(p, strength, wear * half_step_wear)
            wear *= half_step_wear * half_step_wear
            late = feeding_and_dying(p, strength, wear)
            targets = ((moving, early), (moving, middle), (moving, late))
            sums = _step(system, (y, start), where(steps > taken, h, 0.0), targets, sums)
            early = late
            taken += 1.0
    else:
        while any_of(steps > taken):
            size = where(steps > taken, h, 0.0)
            sums = _step(system, (y, start), size, (None, None, None), sums)
            taken += 1.0

    for row in range(HOSTS + 4 * count):
        state[row] = y[row]
    for row in range(SKIN, SKIN + count * skin):
        state[row] = y[row]
    return sums[0], sums[1], sums[2], where(unsettled, sums[3], days)

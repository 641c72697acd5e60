"""Runge-Kutta steps between two events.

Each lane takes the number of steps that its own rates call for, by the same instructions whatever
the others need, so a result never depends on which parameter sets share its block.
"""

from typing import Any

import numpy as np

from ghatlib.lanes.plain import (
    Real,
    Truth,
    all_of,
    any_of,
    equal,
    exp,
    floor,
    inlined,
    maximum,
    minimum,
    subroutine,
    where,
)
from ghatlib.lanes.rows import Rows, copy_of, rows_from, scratch
from ghatlib.model.equations import has_skin
from ghatlib.model.interventions import TARGET_DECAY, feeding_and_dying, target_wear
from ghatlib.model.layout import FASTEST_RATE, HOSTS, I_V, M_EFF, MAX_GROUPS, MODEL_INPUTS, SKIN
from ghatlib.model.scheme import (
    EXPOSING,
    INFECTING,
    SUMS,
    WORK_ROWS,
    begin_step,
    step_animals,
    step_flies,
    step_group,
)
from ghatlib.settings.calendar import INSTANT

_RATE_TIMES_STEP = 4.4  # stable up to 5.15
_SPARE_STEPS = 2.0
_MODEL_ROWS = len(MODEL_INPUTS)

# The rows of the mixing table: each group's share of people, then its bite weight, and last the
# time from which the number of flies can change.
SHARES, WEIGHTS, UNSETTLED_FROM = 0, MAX_GROUPS, 2 * MAX_GROUPS
MIXING_ROWS = UNSETTLED_FROM + 1


@inlined
def _fastest_rate(
    p: Rows, hosts: tuple[Rows, int, bool], passive: tuple[Real, Real], bites: Real
) -> Real:
    (mixing, count, animals), (eta, gamma) = hosts, passive
    rate = maximum(3.0 * p.sigma_V + p.mu_V, p.sigma_H + p.mu_H)
    rate = maximum(rate, maximum(maximum(eta + p.phi_H, gamma), p.omega_H) + p.mu_H)
    if any_of(has_skin(p)):
        leaving = maximum(p.theta_skin + p.omega_skin, eta + p.phi_H + p.omega_blood)
        rate = maximum(rate, where(has_skin(p), leaving + p.mu_H, 0.0))
    bites *= 4.0  # with room for I_V to grow before the next event
    for g in range(count):
        rate = maximum(rate, bites * mixing[WEIGHTS + g])
    if animals:
        rate = maximum(rate, maximum(p.sigma_A + p.mu_A, bites * p.f_A / p.k_A))
    return rate


@inlined
def _keep(wanted: Truth, source: Rows, target: Rows, rows: int) -> None:
    if all_of(wanted):  # masked stores are slow on some processors
        for row in range(rows):
            target[row] = source[row]
    else:
        for row in range(rows):
            target[row] = where(wanted, source[row], target[row])


@inlined
def _march(
    system: tuple[Any, ...], kind: tuple[bool, bool], steps: Real, state: Rows, sums: Rows
) -> None:
    """Take each lane's steps, and write its state and sums as it ends. It then runs on unread."""
    inputs, (mixing, count, animals), passive, biting, (strength, age), half = system
    unsettled, skin = kind
    p, y = copy_of(inputs, _MODEL_ROWS), scratch(WORK_ROWS)
    for row in range(HOSTS + 4 * count):
        y[row] = state[row]
    for g in range(count):
        y[SKIN + g] = state[SKIN + g]
        y[EXPOSING + g] = half * biting * mixing[WEIGHTS + g]
        y[INFECTING + g] = p.p_V * mixing[SHARES + g] * mixing[WEIGHTS + g]
    for row in range(SUMS, SUMS + 4):
        y[row] = 0.0
    exposing_animals = half * biting * p.f_A / p.k_A if animals else half

    natural = (p.alpha, p.mu_V)
    wear, half_step_wear, rates = half, half, (natural, natural, natural)
    if unsettled:
        wear, half_step_wear = target_wear(minimum(age, 3650.0)), exp(TARGET_DECAY * half)
        rates = (natural, natural, feeding_and_dying(p, strength, wear))

    taken = 0.0
    while any_of(steps > taken):
        while True:  # until some lane ends
            if unsettled:
                middle = feeding_and_dying(p, strength, wear * half_step_wear)
                wear *= half_step_wear * half_step_wear
                rates = (rates[2], middle, feeding_and_dying(p, strength, wear))
                begin_step(p, y, rates, half)
            else:
                begin_step(p, y, (natural, natural, natural), half)
            for g in range(count):
                if skin:  # a constant in each call, so the usual one is compiled without it
                    step_group((p, passive, half, True, g), y, mixing[SHARES + g])
                else:
                    step_group((p, passive, half, False, g), y, mixing[SHARES + g])
            if animals:
                step_animals(p, y, exposing_animals, half)
            if unsettled:
                step_flies(p, y, rates, half, False)
            else:
                step_flies(p, y, (natural, natural, natural), half, True)
            taken += 1.0
            if any_of(equal(steps, taken)):
                break

        _keep(steps >= taken, y, state, HOSTS + 4 * count)
        _keep(steps >= taken, rows_from(y, SKIN), rows_from(state, SKIN), count * skin)
        _keep(steps >= taken, rows_from(y, SUMS), sums, 4)


@subroutine
def integrate(
    p: Rows,
    hosts: tuple[Rows, int, bool],
    state: Rows,
    time: Real,
    days: Real,
    passive: tuple[Real, Real],
    targets: tuple[Real, Real],
) -> tuple[Real, ...]:
    """Advance the state through ``days`` in which nothing jumps, from targets' strength and age.

    Returns the integrals, per head, of I1, I2, the flow into E and N_V.
    """
    biting = p.alpha * state[M_EFF] * p.drift
    unsettled = time >= hosts[0][UNSETTLED_FROM] - INSTANT
    rate = _fastest_rate(p, hosts, passive, biting * state[I_V])
    # Two things need more than stability for an error under 1e-3: flies far from their balance,
    # the more so under strong targets, and the quicker swings of infection with a high R0.
    leaving = 3.0 * p.sigma_V + p.mu_V + p.alpha * targets[0]
    upset = maximum(1.2 * (p.alpha + p.mu_V), minimum(2.6 + 10.0 * targets[0], 4.0) * leaving)
    rate = where(unsettled, maximum(rate, upset), rate)
    rate *= where(p.R0 > 1.2, p.R0 * (1 / 1.1), 1.0)
    steps = floor(p.refinement * (rate * days * (1 / _RATE_TIMES_STEP) + _SPARE_STEPS) + 1.0)
    solvable = rate <= FASTEST_RATE
    half = where(solvable, 0.5 * days / steps, np.nan)
    steps = where(solvable, where(days > 0.0, steps, 0.0), 1.0)

    sums = scratch(4)
    for row in range(4):
        sums[row] = 0.0
    system = (p, hosts, passive, biting, targets, half)
    kinds = where(unsettled, 1.0, 0.0) + where(has_skin(p), 2.0, 0.0)
    for kind in range(4):  # a block is nearly always of one kind
        if any_of(equal(kinds, kind)):
            own = where(equal(kinds, kind), steps, 0.0)
            _march(system, (kind % 2 == 1, kind >= 2), own, state, sums)
    sixth = half * (1 / 3)
    fly_days = where(unsettled, sixth * sums[3], days)
    return sixth * sums[0], sixth * sums[1], sums[2] * (1 / 3), fly_days

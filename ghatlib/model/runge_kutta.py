"""Runge-Kutta steps between two events.

Stability, not accuracy, limits the step: flies change in days and people in years. The method is
therefore the four-stage, third-order SSP scheme, which is stable for steps nearly twice as long
as RK4's. Like RK4 it keeps linear invariants, so a fast transient that it barely resolves still
delivers the right total to the slow compartments.

Every stage is Euler's method over ``half`` the step, and the third then goes two thirds of the way
back. An infected meal takes four stages to reach I_V, so I_V is known for a whole step from its
start. Each group, and then the flies, can therefore take all four stages in the processor's
registers.

Each lane takes the number of steps that its own rates call for, by the same instructions whatever
the others need, so a result never depends on which parameter sets share its block.
"""

from typing import Any

import numpy as np

from ghatlib.model.equations import (
    adult_flies,
    animals_after,
    flies_after,
    has_skin,
    hosts_after,
    with_skin,
)
from ghatlib.model.interventions import TARGET_DECAY, feeding_and_dying, target_wear
from ghatlib.model.layout import (
    E_A,
    FASTEST_RATE,
    HOSTS,
    I_A,
    I_V,
    M_EFF,
    MAX_GROUPS,
    MODEL_INPUTS,
    SKIN,
    STATE_ROWS,
)
from ghatlib.settings.calendar import INSTANT
from ghatlib.simd.plain import (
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
    multiply_add,
    subroutine,
    where,
)
from ghatlib.simd.rows import Rows, copy_of, rows_from, scratch
from ghatlib.simd.vector import spread

# The working rows: the state, and then four of each of these.
(
    EXPOSING,  # by group, what turns I_V into a stage's exposure
    INFECTING,  # by group, what turns I1 + I2 into its part of q
    BITING,  # I_V, by stage
    Q,  # by stage
    SUMS,  # I1, I2, a stage's infections and N_V, over the stages with weights 1, 1, 1 and 3
    WORK_ROWS,
) = range(STATE_ROWS, STATE_ROWS + 6 * 4, 4)


@inlined
def _back(start: Real, moved: Real) -> Real:
    return (moved - start) * (1 / 3) + start


@inlined
def _flies_back(a: tuple[Real, ...], b: tuple[Real, ...]) -> tuple[Real, ...]:
    return (
        *(_back(a[0], b[0]), _back(a[1], b[1]), _back(a[2], b[2]), _back(a[3], b[3])),
        *(_back(a[4], b[4]), _back(a[5], b[5]), _back(a[6], b[6])),
    )


@inlined
def _flies(y: Rows) -> tuple[Real, ...]:
    return y[0], y[1], y[2], y[3], y[4], y[5], y[6]


@inlined
def begin_step(p: Rows, y: Rows, rates: Any, half: Real) -> None:
    """Find I_V for each stage, which would be NaN if the step's own meals could reach it."""
    unknown, start = spread(np.nan), _flies(y)
    second = flies_after(p, start, unknown, rates[0], half, 1.0)
    third = flies_after(p, second, unknown, rates[1], half, 1.0)
    fourth = _back(start[I_V], flies_after(p, third, unknown, rates[2], half, 1.0)[I_V])
    for stage, infectious in enumerate((start[I_V], second[I_V], third[I_V], fourth)):
        y[BITING + stage], y[Q + stage] = infectious, 0.0


@inlined
def _fly_stage(system: Any, flies: tuple[Real, ...], stage: int, rates: Any) -> tuple[Real, ...]:
    p, y, half, settled = system
    moved = flies_after(p, flies, y[Q + stage], rates, half, 1.0)
    if stage == 2:
        moved = _flies_back(_flies(y), moved)
    if settled:
        return flies[:2] + moved[2:]
    y[SUMS + 3] += (3.0 if stage == 3 else 1.0) * adult_flies(flies)
    return moved


@inlined
def step_flies(p: Rows, y: Rows, rates: Any, half: Real, settled: bool) -> None:
    """P and S_V are constant if the flies are ``settled``."""
    system, (early, middle, late) = (p, y, half, settled), rates
    flies = _fly_stage(system, _flies(y), 0, early)
    flies = _fly_stage(system, flies, 1, middle)
    flies = _fly_stage(system, flies, 2, late)
    y[0], y[1], y[2], y[3], y[4], y[5], y[6] = _fly_stage(system, flies, 3, middle)


@inlined
def _host_stage(
    system: tuple[Any, ...], y: Rows, stage: int, hosts: tuple[Real, ...], skin: Real, sums: Any
) -> tuple[Any, Real, tuple[Real, ...]]:
    p, passive, half, skin_matters, g = system
    y[Q + stage] += y[INFECTING + g] * (hosts[1] + hosts[2])
    exposure = y[EXPOSING + g] * y[BITING + stage]
    after, susceptible = hosts_after(p, hosts, exposure, passive, half)
    if skin_matters:
        y[Q + stage] += y[INFECTING + g] * p.x_skin * skin
        after, susceptible, skin = with_skin(p, (after, susceptible), hosts, skin, exposure, half)
    weight = 3.0 if stage == 3 else 1.0
    infections = multiply_add(weight * exposure, susceptible, sums[2])
    return after, skin, (weight * hosts[1] + sums[0], weight * hosts[2] + sums[1], infections)


@inlined
def step_group(system: tuple[Any, ...], y: Rows, share: Real) -> None:
    """Also adds the group's part to q and to the sums."""
    skin_matters, g = system[3:]
    row, nothing = HOSTS + 4 * g, spread(-0.0)  # adding +0 would cost an instruction
    hosts, skin = (y[row], y[row + 1], y[row + 2], y[row + 3]), y[SKIN + g]
    hosts, skin, sums = _host_stage(system, y, 0, hosts, skin, (nothing, nothing, nothing))
    hosts, skin, sums = _host_stage(system, y, 1, hosts, skin, sums)
    (a, b, c, d), skin, sums = _host_stage(system, y, 2, hosts, skin, sums)
    hosts = (_back(y[row], a), _back(y[row + 1], b), _back(y[row + 2], c), _back(y[row + 3], d))
    hosts, skin, sums = _host_stage(system, y, 3, hosts, _back(y[SKIN + g], skin), sums)
    y[row], y[row + 1], y[row + 2], y[row + 3] = hosts
    if skin_matters:
        y[SKIN + g] = skin
    for k in range(3):
        y[SUMS + k] += share * sums[k]


@inlined
def step_animals(p: Rows, y: Rows, exposing: Real, half: Real) -> None:
    """Also adds the animals' part to q."""
    animals = (y[E_A], y[I_A])
    for stage in range(4):
        y[Q + stage] += p.p_V * p.f_A * animals[1]
        animals = animals_after(p, animals, exposing * y[BITING + stage], half)
        if stage == 2:
            animals = (_back(y[E_A], animals[0]), _back(y[I_A], animals[1]))
    y[E_A], y[I_A] = animals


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

"""One Runge-Kutta step.

Stability, not accuracy, limits the step: flies change in days and people in years. The method is
therefore the four-stage, third-order SSP scheme, which is stable for steps nearly twice as long
as RK4's. Like RK4 it keeps linear invariants, so a fast transient that it barely resolves still
delivers the right total to the slow compartments.

Every stage is Euler's method over ``half`` the step, and the third then goes two thirds of the way
back. An infected meal takes four stages to reach I_V, so I_V is known for a whole step from its
start. Each group, and then the flies, can therefore take all four stages in the processor's
registers.
"""

from typing import Any

import numpy as np

from ghatlib.lanes.plain import Real, inlined, multiply_add
from ghatlib.lanes.rows import Rows
from ghatlib.lanes.vector import spread
from ghatlib.model.equations import adult_flies, animals_after, flies_after, hosts_after, with_skin
from ghatlib.model.layout import E_A, HOSTS, I_A, I_V, SKIN, STATE_ROWS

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

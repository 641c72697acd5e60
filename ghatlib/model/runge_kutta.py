"""Choose how many Runge-Kutta steps to take between two events, and take them.

Each lane takes the number of steps that its own rates call for, by the same instructions whatever
the others need, so a result never depends on which parameter sets share its block.
"""

from typing import Any

import numpy as np

from ghatlib.model import layout
from ghatlib.model.interventions import TARGET_DECAY, target_wear
from ghatlib.settings.calendar import INSTANT
from ghatlib.simd.plain import Real, Truth, any_of, inlined, maximum, minimum, subroutine, where
from ghatlib.simd.rows import Rows, rows_from, scratch
from ghatlib.simd.tracing import call

_RATE_TIMES_STEP = 4.4  # stable up to 5.15
_SPARE_STEPS = 2.0


@inlined
def _fastest_rate(p: Rows, hosts: tuple[Rows, int, Any], bites: Real) -> Real:
    (work, count, courses), rate = hosts, 3.0 * p.sigma_V + p.mu_V
    for kind in range(len(courses)):
        for c in range(courses[kind].count):
            leaving = work[layout.WORK_RATES + kind * layout.RATE_ROWS + layout.LEAVING + c]
            rate = maximum(rate, courses[kind].margin[c] * leaving)
    for h in range(count):  # with room for I_V to grow before the next event
        rate = maximum(rate, 4.0 * bites * work[layout.WEIGHTS + h])
    return rate


@inlined
def _keep(done: Truth, source: Rows, target: Rows, rows: int) -> None:
    """Copy some rows to ``target``, except in the lanes that were ``done`` already."""
    if any_of(done):  # masked stores are slow on some processors
        for row in range(rows):
            target[row] = where(done, target[row], source[row])
    else:
        for row in range(rows):
            target[row] = source[row]


@inlined
def _march(p: Rows, hosts: Any, unsettled: bool, steps: Real, state: Rows, sums: Rows) -> None:
    """Take each lane's number of steps, and write its final ``state`` and ``sums``.

    A lane that has finished runs on with the others, but its later values are not read.
    """
    y, count, courses = hosts
    state_rows, taken = layout.HOSTS + courses[0].count * count, 0
    for row in range(state_rows):
        y[row] = state[row]
    for row in range(layout.SUMS, layout.SUMS + 4):
        y[row] = 0.0
    while any_of(steps > taken):
        more = 1
        while not any_of(np.equal(steps, taken + more)):  # until some lane ends
            more += 1
        call(courses[0].steps[1 * unsettled], p, y, more)
        taken += more
        _keep(steps < taken, y, state, state_rows)
        _keep(steps < taken, rows_from(y, layout.SUMS), sums, 4)


@subroutine
def integrate(
    p: Rows,
    hosts: tuple[Rows, int, Any],
    state: Rows,
    time: Real,
    days: Real,
    passive: tuple[Real, Real],
    targets: tuple[Real, Real],
) -> tuple[Real, ...]:
    """Advance ``state`` through ``days`` in which no round or other event falls.

    ``passive`` is η and γ, and ``targets`` is the targets' strength and age. Return the integrals,
    per head, of stage 1, stage 2, the flow into E and N_V.
    """
    work, _, courses = hosts
    unsettled = time >= work[layout.UNSETTLED_FROM] - INSTANT
    work[layout.BITING], work[layout.STRENGTH] = p.alpha * state[layout.M_EFF] * p.drift, targets[0]
    work[layout.WORK_RATES + layout.ETA], work[layout.WORK_RATES + layout.GAMMA] = passive
    call(courses[0].fill_rates, p, rows_from(work, layout.WORK_RATES), 1)
    rate = _fastest_rate(p, hosts, work[layout.BITING] * state[layout.I_V])
    # Two things need more than stability for an error under 1e-3: flies far from their balance,
    # the more so under strong targets, and the quicker swings of infection with a high R0.
    leaving = 3.0 * p.sigma_V + p.mu_V + p.alpha * targets[0]
    upset = maximum(1.2 * (p.alpha + p.mu_V), minimum(2.6 + 10.0 * targets[0], 4.0) * leaving)
    rate = where(unsettled, maximum(rate, upset), rate)
    rate *= where(p.R0 > 1.2, p.R0 * (1 / 1.1), 1.0)
    steps = np.floor(p.refinement * (rate * days * (1 / _RATE_TIMES_STEP) + _SPARE_STEPS) + 1.0)
    solvable = rate <= layout.FASTEST_RATE
    half = where(solvable, 0.5 * days / steps, np.nan)
    steps = where(solvable, where(days > 0.0, steps, 0.0), 1.0)

    sums = scratch(4)
    for row in range(4):
        sums[row] = 0.0
    work[layout.HALF_STEP], kinds = half, where(unsettled, 1.0, 0.0)
    if any_of(unsettled):
        work[layout.WEAR] = target_wear(minimum(targets[1], 3650.0))
        work[layout.HALF_STEP_WEAR] = np.exp(TARGET_DECAY * half)
    for kind in range(2):  # a block is nearly always of one kind
        if any_of(np.equal(kinds, kind)):
            own = where(np.equal(kinds, kind), steps, 0.0)
            _march(p, hosts, kind == 1, own, state, sums)
    sixth = half * (1 / 3)
    fly_days = where(unsettled, sixth * sums[3], days)
    return sixth * sums[0], sixth * sums[1], sums[2] * (1 / 3), fly_days

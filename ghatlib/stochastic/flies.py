"""This module moves the stochastic model's continuous flies through a leap, by Runge-Kutta."""

from functools import cache
from types import SimpleNamespace

import numpy as np

from ghatlib.model import layout
from ghatlib.model.equations import adult_flies, fly_changes
from ghatlib.model.interventions import TARGET_DECAY, feeding_and_dying, target_wear
from ghatlib.simd.plain import Real, any_of, minimum, subroutine, where
from ghatlib.simd.rows import Rows, scratch
from ghatlib.simd.tracing import call, traced

# The rows that a step works on: the flies, and then these. The last two are integrals.
_FLIES = len(layout.FLY_NAMES)
_STEP, _MOVING, _Q, _RISE, _STRENGTH, _WEAR, _HALF_STEP_WEAR, _INFECTIOUS, _ADULTS, _ROWS = range(
    _FLIES, _FLIES + 10
)


def _step(inputs: Rows, y: Rows) -> None:
    """Take one classical Runge-Kutta step. P and S_V change only if the number of flies can."""
    p = SimpleNamespace(**{name: inputs[row] for row, name in enumerate(layout.MODEL_INPUTS)})
    sizes = [y[_STEP] * y[_MOVING] if row < layout.G_V else y[_STEP] for row in range(_FLIES)]
    now = end = start = tuple(y[row] for row in range(_FLIES))
    for weight, onward, later in ((1, 0.5, True), (2, 0.5, False), (2, 1.0, True), (1, 0, False)):
        slopes = fly_changes(p, now, y[_Q], *feeding_and_dying(p, y[_STRENGTH], y[_WEAR]))
        y[_INFECTIOUS] += weight / 6 * y[_STEP] * now[layout.I_V]
        y[_ADULTS] += weight / 6 * y[_STEP] * adult_flies(now)
        now, end = (
            tuple(x + share * h * slope for x, h, slope in zip(base, sizes, slopes, strict=True))
            for base, share in ((start, onward), (end, weight / 6))
        )
        if later:  # by half a step
            y[_Q], y[_WEAR] = y[_Q] + y[_RISE], y[_WEAR] * y[_HALF_STEP_WEAR]
    for row, value in enumerate(end):
        y[row] = value


@cache
def fly_step() -> int:
    """Return the address of the machine code of ``_step``, for which single precision is ample."""
    return traced(_step, single=True)[0]


@subroutine
def advance_flies(address: int, p: Rows, run: Rows, q: tuple[Real, Real], age: Real) -> Real:
    """Advance the flies through one leap, and return the integral of I_V over it.

    The probability that a bite infects a fly runs linearly between the two values in ``q``.
    """
    y, steps, taken = scratch(_ROWS), run.fly_steps, 0
    for row in range(_FLIES):
        y[row] = run[row]
    step = run.leap_days / steps
    y[_MOVING], y[_STRENGTH] = run.moving, run.strength
    y[_Q], y[_RISE] = q[0], 0.5 * (q[1] - q[0]) / steps
    y[_INFECTIOUS] = y[_ADULTS] = y[_WEAR] = y[_HALF_STEP_WEAR] = 0.0
    if any_of(run.strength > 0.0):
        y[_WEAR] = target_wear(minimum(age, 3650.0))
        y[_HALF_STEP_WEAR] = np.exp(0.5 * TARGET_DECAY * step)
    while any_of(steps > taken):
        y[_STEP], more = where(steps > taken, step, 0.0), 1
        while not any_of(np.equal(steps, taken + more)):  # until some lane ends
            more += 1
        call(address, p, y, more)
        taken += more
    for row in range(_FLIES):
        run[row] = y[row]
    run.fly_days += where(run.moving > 0.0, y[_ADULTS], run.leap_days)
    return y[_INFECTIOUS]

"""This module lays out a realisation's record, one word a field, to be copied to SIMD lanes."""

from typing import Any

import numpy as np

from ghatlib.model.layout import FLY_NAMES
from ghatlib.simd.plain import Real, inlined

# The words of a group of people, or of the animals: their number, that as a share of the human
# population, their bite weight, and then how many are in S and in each other compartment.
SIZE, SHARE, WEIGHT, SUSCEPTIBLE, HELD = range(5)


def _reals(names: str) -> list[tuple[str, type]]:
    return [(name, float) for name in names.split()]


RUN = np.dtype(
    [
        # What leaps change: the state, and the totals for the year so far.
        ("flies", float, len(FLY_NAMES)),
        ("unseen", float),  # infectiousness that arose too late in a leap for its flies to meet
        *_reals("last_transmission last_case last_infection"),
        *_reals("passive_1 passive_2 deaths new_infections fly_days stage_1_days stage_2_days"),
        # What leaps only read. The last nine describe the next stretch of time to leap through.
        ("origin", np.uint64),
        ("people", float),
        ("biting", float),  # α m_eff, with this year's drift
        *_reals("start leap_days leaps fly_steps eta gamma strength age"),
        ("moving", float),  # 1 if the number of flies can change
        # The rest.
        ("stream", np.uint64),
        ("groups", np.int64),  # of people; any later host is the animals
        ("gone", np.int64),  # whether infection has died out
        ("m_eff", float),
    ]
)


def word_of(record: np.dtype, field: str) -> int:
    return (record.fields or {})[field][1] // 8  # type: ignore[index]


@inlined
def counted(host: Any, course: Any, weights: Any) -> Real:
    """Return the weighted sum of the numbers in a host's compartments."""
    total = weights[0] * host[HELD]
    for c in range(1, course.count):
        total += weights[c] * host[HELD + c]
    return total

"""What a realisation holds. Every field is one word, so that it can be copied to a row of lanes."""

from typing import Any

import numpy as np

from ghatlib.model.layout import FLY_NAMES, HOST_NAMES
from ghatlib.simd.plain import Real, inlined

EXPOSED, STAGE_1, STAGE_2, RECOVERING, IN_SKIN = range(len(HOST_NAMES) + 1)
STAGES = IN_SKIN + 1


def _reals(names: str) -> list[tuple[str, type]]:
    return [(name, float) for name in names.split()]


# A group of people, or the animals: hosts that never leave stage 1 alive.
HOST = np.dtype(
    [
        ("held", float, STAGES),
        ("susceptible", float),
        ("weight", float),  # w, or f_A / k_A
        ("size", float),
        ("share", float),  # of the human population
    ]
)

RUN = np.dtype(
    [
        # What leaps change: the state, and the totals for the year so far.
        ("flies", float, len(FLY_NAMES)),
        ("unseen", float),  # infectiousness that arose too late in a leap for its flies to meet
        *_reals("last_transmission last_case last_infection"),
        *_reals("passive_1 passive_2 deaths new_infections fly_days stage_1_days stage_2_days"),
        # What they only read. The last nine are of the stretch of time that is to be leapt through.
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
def infected(held: Any) -> Real:
    return held[EXPOSED] + held[STAGE_1] + held[STAGE_2] + held[IN_SKIN]

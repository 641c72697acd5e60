"""The strength of targets that gives a wanted cut in flies."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ghatlib.errors import InputError
from ghatlib.lanes.vector import WIDTH
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.layout import I_V, MODEL_INPUTS, S_V
from ghatlib.model.solver import Batch, advance
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.variants import VARIANTS

FLY_PARAMETERS = ("B_V", "xi_V", "K", "p_pupate", "mu_V", "alpha")

# Infection does not change the number of flies, so the rest only needs to be harmless.
_NO_INFECTION = {**dict.fromkeys(MODEL_INPUTS, 0.01), "capacity": 1.0, "vc_stop": NEVER}


def fly_reduction(
    flies: Mapping[str, float], strength: np.ndarray | float, per_year: float, days: float = DAYS
) -> np.ndarray:
    """The share of adult flies gone ``days`` after targets of this strength first go up."""
    inputs = {
        **_NO_INFECTION,
        **{name: flies[name] for name in FLY_PARAMETERS},
        "vc_start": FIRST_YEAR,
        "vc_per_year": per_year,
        "p_target_die": strength,
        "stop_at": FIRST_YEAR + days / DAYS,
        "refinement": 2,
    }
    years = int(days // DAYS) + 1
    _, state = advance(Batch.of(VARIANTS[1], inputs), np.ones(years), np.zeros(years))
    return 1 - state[:, S_V : I_V + 1].sum(axis=1)


def strength_for(
    flies: Mapping[str, float], reduction: float, per_year: float, days: float, setting: str
) -> float:
    """The ``p_target_die`` that cuts flies by ``reduction``. ``setting`` names it in an error."""
    strength, most = _solve(
        tuple(flies[name] for name in FLY_PARAMETERS), reduction, per_year, days
    )
    if not reduction <= most:
        raise InputError(
            f"{setting}: {per_year:g} deployments a year cut flies by at most {most:.4%} in "
            f"{days:.0f} days. Lower the reduction, or raise vc_per_year."
        )
    return strength


@lru_cache(maxsize=256)
def _solve(
    fly_values: tuple[float, ...], reduction: float, per_year: float, days: float
) -> tuple[float, float]:
    flies = dict(zip(FLY_PARAMETERS, fly_values, strict=True))
    low, high = 0.0, 1.0
    for _ in range(10):  # each pass tries a block of lanes, and keeps one interval of them
        strengths = np.linspace(low, high, WIDTH)
        above = np.searchsorted(fly_reduction(flies, strengths, per_year, days), reduction)
        low, high = strengths[np.clip([above - 1, above], 0, WIDTH - 1)]
    return float(low + high) / 2, float(fly_reduction(flies, 1.0, per_year, days)[0])

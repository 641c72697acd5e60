"""Find the strength of tiny targets that gives a wanted reduction in tsetse."""

import math
from collections.abc import Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ghatlib.errors import InputError
from ghatlib.limits import FIRST_YEAR
from ghatlib.model.equations import adult_flies, fly_changes
from ghatlib.model.interventions import feeding_and_dying, target_wear
from ghatlib.model.layout import I_V, INERT, MODEL_INPUTS, S_V
from ghatlib.model.solver import Batch, advance
from ghatlib.settings.calendar import DAYS, NEVER
from ghatlib.settings.variants import VARIANTS
from ghatlib.simd.plain import TINY

FLY_PARAMETERS = ("B_V", "xi_V", "K", "p_pupate", "mu_V", "alpha")

_TRIED = 8
_STRENGTHS = np.linspace(0, 1, 256) ** 2
_FASTEST_ROUGH_RATE = 0.6  # per day

# Infection does not change the number of flies, so the rest only needs to be harmless.
_NO_INFECTION = {k: INERT.get(k, 0.01) for k in MODEL_INPUTS} | {"capacity": 1.0, "vc_stop": NEVER}


def fly_reduction(
    flies: Mapping[str, float], strength: np.ndarray | float, per_year: float, days: float = DAYS
) -> np.ndarray:
    """Return the share of adult flies gone ``days`` after targets of this strength first go up."""
    inputs: dict[str, Any] = _NO_INFECTION | {name: flies[name] for name in FLY_PARAMETERS}
    inputs |= {"vc_start": FIRST_YEAR, "vc_per_year": per_year, "p_target_die": strength}
    inputs |= {"stop_at": FIRST_YEAR + days / DAYS, "refinement": 2}
    years = int(days // DAYS) + 1
    _, state = advance(Batch.of(VARIANTS[1], inputs), np.ones(years), np.zeros(years))
    return 1 - state[:, S_V : I_V + 1].sum(axis=1)


class Targets(NamedTuple):
    """These targets go up ``per_year`` times a year, and their cut is measured after ``days``."""

    flies: tuple[float, ...]  # the FLY_PARAMETERS
    per_year: float
    days: float

    def strength(self, cut: ArrayLike, setting: str = "") -> Any:
        """Return the ``p_target_die`` that reduces the number of flies by the share ``cut``.

        A single cut is solved for, and if it is out of reach the error names ``setting``. An array
        of cuts is read off a curve, to within 0.01%.
        """
        curve = _curve(self)
        if np.ndim(cut):
            return np.interp(-np.log1p(-np.asarray(cut)), curve, _STRENGTHS)
        if not (wanted := float(np.asarray(cut))) <= (most := -np.expm1(-curve[-1])):
            raise InputError(
                f"{setting}: {self.per_year:g} deployments a year cut flies by at most {most:.4%} "
                f"in {self.days:.0f} days. Lower the reduction, or raise vc_per_year."
            )
        return _solve(self, wanted)

    def check_reach(self, cut: float, setting: str) -> None:
        """Refuse a cut that is out of reach. Only one near the limit needs the compiled model."""
        if not (cut < 1 and -math.log1p(-cut) < 0.9 * _rough_reach(self) - 0.1):
            self.strength(cut, setting)

    def cut(self, strength: ArrayLike) -> np.ndarray:
        """Return the share of flies that targets of this ``p_target_die`` remove."""
        return -np.expm1(-np.interp(np.asarray(strength), _STRENGTHS, _curve(self)))


def _cuts(targets: Targets, strengths: np.ndarray) -> np.ndarray:
    flies = dict(zip(FLY_PARAMETERS, targets.flies, strict=True))
    return fly_reduction(flies, strengths, targets.per_year, targets.days)


@lru_cache(maxsize=64)
def _curve(targets: Targets) -> np.ndarray:
    """Return −log(share of flies left) at each of ``_STRENGTHS``. It is nearly linear in them."""
    return -np.log(np.maximum(1 - _cuts(targets, _STRENGTHS), 1e-300))


@lru_cache(maxsize=64)
def _rough_reach(targets: Targets) -> float:
    """Return −log(share of flies left) under the strongest targets, to within a few percent.

    It uses Euler's method, and returns 0 if the flies' rates are too fast for that.
    """
    p = SimpleNamespace(**_NO_INFECTION | dict(zip(FLY_PARAMETERS, targets.flies, strict=True)))
    pupae = p.mu_V / max(p.xi_V * p.p_pupate, TINY)
    steps = math.ceil(4 * targets.days)
    flies, step = [pupae, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0], targets.days / max(steps, 1)
    for k in range(steps):
        if max(p.alpha + p.mu_V, p.B_V, p.xi_V + 2 * flies[0] / p.K) > _FASTEST_ROUGH_RATE:
            return 0.0
        age = (k + 0.5) * step % (DAYS / targets.per_year)
        rates = feeding_and_dying(p, 1.0, float(target_wear(age)))
        changes = fly_changes(p, tuple(flies), 0.0, *rates)
        flies = [value + step * change for value, change in zip(flies, changes, strict=True)]
    return -math.log(max(adult_flies(tuple(flies)), TINY))


@lru_cache(maxsize=256)
def _solve(targets: Targets, cut: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(10):  # each pass tries several at once, and keeps one interval of them
        strengths = np.linspace(low, high, _TRIED)
        above = np.searchsorted(_cuts(targets, strengths), cut)
        low, high = strengths[np.clip([above - 1, above], 0, _TRIED - 1)]
    return float(low + high) / 2

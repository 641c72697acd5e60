"""Take one Runge-Kutta step of the model, in plain Python that ``simd.tracing`` makes fast.

Stability, not accuracy, limits the step: flies change in days and people in years. The method is
therefore the four-stage, third-order SSP scheme, which is stable for steps nearly twice as long
as RK4's. Like RK4 it keeps linear invariants, so a fast transient that it barely resolves still
delivers the right total to the slow compartments.

Every stage is Euler's method over h, half the step, and the third then goes two thirds of the way
back. An infected meal takes four stages to reach I_V, so I_V is known for a whole step from its
start. Each group, and then the flies, can therefore take all four stages in the processor's
registers. With h first in each product, the compiler works out the coefficients once for all steps.
"""

from collections.abc import Mapping, Sequence
from operator import mul
from types import SimpleNamespace
from typing import Any

from ghatlib.model import layout
from ghatlib.model.equations import adult_flies, flies_after
from ghatlib.model.hosts import kinds_of_host
from ghatlib.model.interventions import feeding_and_dying
from ghatlib.settings.expressions import evaluate
from ghatlib.settings.variants import Variant
from ghatlib.simd.plain import Real

_STAGE_WEIGHTS = (1.0, 1.0, 1.0, 3.0)


def step(variant: Variant, settled: bool, y: Any, values: Mapping[str, Real]) -> None:
    """Advance the working rows ``y`` by one step. P and S_V are constant if ``settled``."""
    p, h = SimpleNamespace(**values), y[layout.HALF_STEP]
    rates = [(p.alpha, p.mu_V)] * 4
    if not settled:
        first, ageing = y[layout.WEAR], y[layout.HALF_STEP_WEAR]
        middle = first * ageing
        y[layout.WEAR] = last = middle * ageing
        rates = [feeding_and_dying(p, y[layout.STRENGTH], k) for k in (first, middle, last, middle)]
    start = [y[row] for row in range(len(layout.FLY_NAMES))]

    def flies_by_stage(chances: Sequence[Real]) -> list[Any]:
        path: list[Any] = [start]
        for stage, q in enumerate(chances):
            moved = _ended(stage, start, flies_after(p, path[-1], q, rates[stage], h, 1.0))
            path.append(start[: layout.G_V] + moved[layout.G_V :] if settled else moved)
        return path

    infectious = [flies[layout.I_V] for flies in flies_by_stage([0.0] * 3)]
    *path, end = flies_by_stage(_step_hosts(variant, y, values, infectious))
    for row in range(layout.G_V * settled, len(end)):
        y[row] = end[row]
    if not settled:
        y[layout.SUMS + 3] += sum(map(mul, _STAGE_WEIGHTS, map(adult_flies, path)))


def _step_hosts(variant: Variant, y: Any, values: Mapping[str, Real], flies: Any) -> list[Real]:
    """Advance the hosts by one step, given I_V at each stage, and add to the sums.

    Return q, the probability that a first meal infects a fly, at each stage.
    """
    (people, *animals), h, q = kinds_of_host(variant), y[layout.HALF_STEP], [0.0] * 4
    for host, (course, mortality) in enumerate([people] * len(variant.groups) + animals):
        names, first = list(course.compartments), layout.HOSTS + len(people[0].compartments) * host
        flows = [(*flow[:2], evaluate(flow.rate, values)) for flow in course.all_flows]
        exits = {k: sum(rate for source, _, rate in flows if source == k) for k in names}
        share, weight, sums = y[layout.SHARES + host], y[layout.WEIGHTS + host], [0.0] * 3
        now = start = [y[first + c] for c in range(len(names))]
        for stage, counted in enumerate(_STAGE_WEIGHTS):
            x = dict(zip(names, now, strict=True))
            moved = {k: (1.0 - h * (exits[k] + values[mortality])) * x[k] for k in names}
            for source, target, rate in (flow for flow in flows if flow[1] != "S"):
                moved[target] += h * rate * x[source]
            infections = h * y[layout.BITING] * weight * flies[stage] * (1.0 - _in_pairs(now))
            moved["E"] += infections
            named = course.compartments.items()
            infectious = sum(evaluate(each.infectious, values) * x[k] for k, each in named)
            q[stage] += values["p_V"] * share * weight * infectious
            ill = [sum(x[k] for k, each in named if each.stage == s) for s in (1, 2)]
            sums = [a + counted * b for a, b in zip(sums, (*ill, infections), strict=True)]
            now = _ended(stage, start, list(moved.values()))
        for c, held in enumerate(now):
            y[first + c] = held
        for k, total in enumerate(sums if host < len(variant.groups) else ()):
            y[layout.SUMS + k] += share * total
    return q


def _ended(stage: int, start: Sequence[Real], moved: Sequence[Real]) -> list[Real]:
    """Return where a stage ends, given Euler's step. The third goes two thirds of the way back."""
    return [(b - a) * (1 / 3) + a if stage == 2 else b for a, b in zip(start, moved, strict=True)]


def _in_pairs(terms: Sequence[Real]) -> Real:
    """Return the sum of the terms, added in halves that the processor can work on at once."""
    half = len(terms) // 2
    return _in_pairs(terms[:half]) + _in_pairs(terms[half:]) if half else terms[0]

"""Work out from a natural history the time that an infection spends in each compartment.

This is plain arithmetic, on floats, on arrays or on the traced lanes of ``host_kernels.py``.
``values`` gives the parameters by name, and ``eta`` and ``gamma``.
"""

from collections.abc import Mapping

from ghatlib.settings.expressions import evaluate
from ghatlib.settings.natural_history import ANIMALS, NaturalHistory
from ghatlib.settings.variants import Variant
from ghatlib.simd.plain import TINY, Real


def kinds_of_host(variant: Variant) -> list[tuple[NaturalHistory, str]]:
    """Return the natural history and the death rate's name for people, and then for any animals."""
    return [(variant.natural_history, "mu_H"), (ANIMALS, "mu_A")][: 1 + variant.animals]


def days_in_each(
    course: NaturalHistory, values: Mapping[str, Real], mortality: Real, start: str = "E"
) -> dict[str, Real]:
    """Return the mean days in each compartment, from entering ``start`` until back in S."""
    # That is (-Q)⁻¹ 1, by Gauss-Jordan elimination. No exit is negative, so it needs no pivoting.
    names = list(course.compartments)
    rows = {to: dict.fromkeys(names, 0.0) | {to: mortality + TINY, "": 0.0} for to in names}
    rows[start][""] = 1.0
    for source, target, expression in course.all_flows:
        rate = evaluate(expression, values)
        rows[source][source] = rows[source][source] + rate
        if target != "S":
            rows[target][source] = rows[target][source] - rate
    for name in names:
        days = 1.0 / rows[name].pop(name)
        rows[name] = {column: entry * days for column, entry in rows[name].items()}
        for row in (rows[other] for other in names if other != name):
            factor = row.pop(name)
            row |= {column: entry - factor * rows[name][column] for column, entry in row.items()}
    return {name: rows[name][""] for name in names}


def infectious_days(
    course: NaturalHistory, values: Mapping[str, Real], days: Mapping[str, Real]
) -> Real:
    """Return T, the days of an infection with each weighted by how infectious it is."""
    named = course.compartments.items()
    return sum(evaluate(each.infectious, values) * days[name] for name, each in named)

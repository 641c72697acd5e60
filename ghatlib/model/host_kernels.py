"""Describe a variant's hosts to the compiled models, as a table of flows and traced functions.

The models loop over that table for all that happens only now and then. The solver's step would be
slow that way, so it is traced. Either way, a new natural history needs no new compilation by numba.
"""

from functools import cache, partial

import numpy as np

from ghatlib.model import layout
from ghatlib.model.hosts import days_in_each, infectious_days, kinds_of_host
from ghatlib.model.step import step
from ghatlib.settings.expressions import evaluate
from ghatlib.settings.natural_history import ANIMALS, DETECTION, PUBLISHED, Flow, NaturalHistory
from ghatlib.settings.variants import Variant
from ghatlib.simd.plain import Real
from ghatlib.simd.rows import Rows
from ghatlib.simd.tracing import traced

# A loop or a chain of compartments is only sure to be stable in steps that keep each one positive.
_SHORTER_STEPS = 2.2


@cache
def courses_of(variant: Variant, single: bool = False) -> np.ndarray:
    """Return a ``COURSE`` record for the people, and a second for any animals.

    With ``single``, the solver takes its steps in single precision.
    """
    records = np.zeros(1 + variant.animals, layout.COURSE)
    for record, (course, _) in zip(records, kinds_of_host(variant), strict=True):
        names, flows = list(course.compartments), _onward(course)
        infected = {name for name in names if course.compartments[name].infected}
        for c, (name, each) in enumerate(course.compartments.items()):
            reached = course.reached_from(name)
            steady = name in PUBLISHED.compartments or course is ANIMALS
            record["margin"][c] = 1.0 if steady and name not in reached else _SHORTER_STEPS
            record["stage"][c], record["rapid"][c] = each.stage or 0, each.rapid
            record["screened"][c] = name == "E" or bool(each.stage)
            record["infected"][c], record["staged"][c] = each.infected, bool(each.stage)
            record["carrying"][c] = each.infected or bool(reached & infected)
            record["first_flow"][c + 1] = sum(names.index(flow.source) <= c for flow in flows)
        for k, flow in enumerate(flows):
            record["target"][k] = names.index(flow.target)
            record["detects"][k] = flow.rate in DETECTION.values()
        record["count"] = len(names)
    records["fill_rates"], records["fill_days"] = _fillers(variant)
    steps = (partial(_step, variant, settled) for settled in (True, False))
    records["steps"] = traced(*steps, single=single)
    return records


@cache
def _fillers(variant: Variant) -> list[int]:
    return traced(partial(_fill_rates, variant), partial(_fill_days, variant))


def _onward(course: NaturalHistory) -> list[Flow]:
    """Return the flows that do not lead to S, in the order of their sources."""
    flows = [flow for flow in course.all_flows if flow.target != "S"]
    return [flow for name in course.compartments for flow in flows if flow.source == name]


def _values(variant: Variant, p: Rows, rates: Rows, first: int = 0) -> dict[str, Real]:
    rows = layout.input_rows(variant.natural_history.parameters)
    inputs = {name: p[row] for name, row in rows.items()}
    return inputs | {"eta": rates[first + layout.ETA], "gamma": rates[first + layout.GAMMA]}


def _step(variant: Variant, settled: bool, p: Rows, y: Rows) -> None:
    step(variant, settled, y, _values(variant, p, y, layout.WORK_RATES))


def _fill_rates(variant: Variant, p: Rows, rates: Rows) -> None:
    values = _values(variant, p, rates)
    for kind, (course, mortality) in enumerate(kinds_of_host(variant)):
        first = kind * layout.RATE_ROWS
        onward = {flow: evaluate(flow.rate, values) for flow in _onward(course)}
        for k, rate in enumerate(onward.values()):
            rates[first + layout.FLOWS + k] = rate
        for c, (name, compartment) in enumerate(course.compartments.items()):
            returning = evaluate(course.flows.get(f"{name} -> S", "0"), values) + values[mortality]
            rates[first + layout.RETURNING + c] = returning
            own = sum(rate for flow, rate in onward.items() if flow.source == name)
            rates[first + layout.LEAVING + c] = own + returning
            rates[first + layout.INFECTIOUS + c] = evaluate(compartment.infectious, values)


def _fill_days(variant: Variant, p: Rows, rates: Rows) -> None:
    values = _values(variant, p, rates)
    for kind, (course, mortality) in enumerate(kinds_of_host(variant)):
        first = kind * layout.RATE_ROWS
        days = days_in_each(course, values, values[mortality])
        for c, each in enumerate(days.values()):
            rates[first + layout.DAYS_IN + c] = each
        rates[first + layout.INFECTIOUS_DAYS] = infectious_days(course, values, days)

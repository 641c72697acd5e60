"""The stopping rule ends screening and targets when cases stop, and reacts to more (Rock 2022)."""

from typing import NamedTuple

from ghatlib.simd.plain import Real, Truth, inlined, where

ROUTINE, STOPPED, REACTIVE = 0.0, 1.0, 2.0


class Cessation(NamedTuple):
    years: float  # in a row without a case, after which interventions stop; infinite for never
    years_with_no_case: float  # such years at the end of the data


@inlined
def after_year(
    mode: Real, years_with_no_case: Real, cases: Real, years_needed: float, has_begun: Truth
) -> tuple[Real, Real]:
    """Return next year's mode and the years in a row without a case, given this year's ``cases``.

    A STOPPED year has no screening. Targets are removed for good on leaving ROUTINE.
    """
    years_with_no_case = where(cases > 0, 0.0, years_with_no_case + 1.0)
    ceasing = (years_with_no_case >= years_needed) & has_begun
    from_routine, otherwise = where(ceasing, STOPPED, ROUTINE), where(cases > 0, REACTIVE, STOPPED)
    return where(mode == ROUTINE, from_routine, otherwise), years_with_no_case

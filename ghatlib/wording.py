"""How numbers are put to a reader, the same in the terminal and on a page."""

import math
from typing import Any

from ghatlib.stored import stored

WITHOUT_DRIFT = stored(
    "Transmission is held steady, as published, which leaves out any rise or fall that "
    "screening, detection and targets do not explain. On real counts that is too sure: see "
    "--drift."
)
TOO_FEW_RUNS = stored(
    "Too few runs of the stochastic model could give the last years' counts, so do not rely "
    "on its chances. Check that a zero there means that cases were looked for."
)
WEIGHTINGS_DISAGREE = stored("The ways to weigh the models disagree.")
PARTIAL_TARGETS = stored(
    "Targets on part of the zone are run as a weaker cut in all of it. That is optimistic, "
    "since it leaves no untouched pocket."
)
SKIN_INFECTION = stored(
    "Skin infection is our reconstruction of a published model, with values that you set. "
    "Use it only to see how much the answer could move."
)


def chance(probability: float) -> str:
    """Draws cannot show that anything is certain, and no model knows a chance to a tenth."""
    thousandths = round(1000 * float(probability))  # as in the explorer, so both round alike
    if not 10 <= thousandths <= 990:
        return ">99%" if thousandths > 990 else "<1%"
    return f"{(thousandths + 5) // 10}%"


def more_deaths(deaths: float) -> str:
    if deaths < 1:
        return "under one more death"
    rough = round(deaths, min(0, 1 - int(math.log10(deaths))))
    return f"about {rough:,.0f} more death{'s' if rough > 1 else ''}"


def money(amount: float, currency: str) -> str:
    return f"{currency} {amount:,.{0 if abs(amount) >= 100 or amount == 0 else 2}f}"


def plan_in_words(plan: Any, amounts: bool = True) -> list[str]:
    """A ``NationalPlan``'s result. Without ``amounts``, nothing that follows the counts."""
    zones, year = plan.zones, plan.target_year
    aim = "averts the most DALYs"
    if plan.objective == "elimination":
        aim = f"ends transmission by {year} in the most zones"
    years = f"{plan.spending['year'].min()} to {plan.spending['year'].max()}"
    words = [f"This plan {aim} for {money(plan.budget, plan.currency)}, to cover {years}."]
    if amounts:
        words.append(
            f"It is expected to cost {money(plan.cost, plan.currency)}, with a "
            f"{chance(plan.p_overspend)} chance of overspending, and to "
            f"{'avert' if plan.dalys_averted >= 0 else 'add'} {abs(plan.dalys_averted):,.0f} DALYs "
            f"compared with {' or '.join(zones['compared_with'].unique())} everywhere."
        )
    words.append(
        f"Transmission is expected to end by {year} in {plan.zones_ended:,.1f} of {len(zones):,} "
        f"zones, and the choice is a close call in {zones['close_call'].sum():,}."
    )
    if unsound := ((zones["status"] == "unconverged") | (zones["check"] == "misfit")).sum():
        words.append(
            f"In {unsound:,} the fit is a misfit or has not converged. Do not rely on the choice "
            "there, which also takes its share of the budget."
        )
    return words

"""How numbers are put to a reader, the same in the terminal and on a page."""

import math
from collections.abc import Mapping
from typing import Any

from ghatlib.language import N_, _, localised, ngettext, number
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
FEW_CASES = stored(
    "With so few cases, chance decides when transmission ends, and the deterministic model leaves "
    "chance out. Do not plan on its figures: use the stochastic model, as the commands do by "
    "default."
)
FEW_DRAWS = stored("A few draws with large outbreaks hold most of that mean, so it is rough.")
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
        return localised(">99%" if thousandths > 990 else "<1%")
    return localised(f"{(thousandths + 5) // 10}%")


def more_deaths(deaths: float) -> str:
    if deaths < 1:
        return _("under one more death")
    rough = round(deaths, min(0, 1 - int(math.log10(deaths))))
    return ngettext("about {count} more death", "about {count} more deaths", int(rough))


def money(amount: float, currency: str) -> str:
    figures = number(amount, ",.0f" if abs(amount) >= 100 or amount == 0 else ",.2f")
    return _("{currency} {amount}", currency=currency, amount=figures)


def plan_in_words(
    plan: Any, amounts: bool = True, titles: Mapping[str, str] | None = None
) -> list[str]:
    """A ``NationalPlan``'s result. Without ``amounts``, nothing that follows the counts."""
    zones, years = plan.zones, plan.spending["year"]
    aim = N_("This plan averts the most DALYs for {budget}, to cover {first} to {last}.")
    if plan.objective == "elimination":
        aim = N_(
            "This plan ends transmission by {year} in the most zones for {budget}, to cover "
            "{first} to {last}."
        )
    budget, year = money(plan.budget, plan.currency), plan.target_year
    words = [_(aim, budget=budget, year=year, first=years.min(), last=years.max())]
    if amounts:
        outcome = N_(
            "It is expected to cost {cost}, with a {chance} chance of overspending, and to "
            "avert {dalys} DALYs compared with {strategy} everywhere."
        )
        if plan.dalys_averted < 0:
            outcome = N_(
                "It is expected to cost {cost}, with a {chance} chance of overspending, and to "
                "add {dalys} DALYs compared with {strategy} everywhere."
            )
        others = [(titles or {}).get(name, name) for name in zones["compared_with"].unique()]
        values = {
            "cost": money(plan.cost, plan.currency),
            "chance": chance(plan.p_overspend),
            "dalys": number(abs(plan.dalys_averted)),
            "strategy": _(" or ").join(others),
        }
        words.append(_(outcome, **values))
    words.append(
        _(
            "Transmission is expected to end by {year} in {ended} of {zones} zones, and the choice "
            "is a close call in {close}.",
            year=year,
            ended=number(plan.zones_ended, ",.1f"),
            zones=number(len(zones)),
            close=number(zones["close_call"].sum()),
        )
    )
    if unsound := ((zones["status"] == "unconverged") | (zones["check"] == "misfit")).sum():
        words.append(
            _(
                "In {zones} the fit is a misfit or has not converged. Do not rely on the choice "
                "there, which also takes its share of the budget.",
                zones=number(unsound),
            )
        )
    return words

"""How numbers are put to a reader, the same in the terminal and on a page."""

import math

WITHOUT_DRIFT = (
    "Transmission is held steady, as published, which leaves out any rise or fall that "
    "screening, detection and targets do not explain. On real counts that is too sure: see --drift."
)
TOO_FEW_RUNS = (
    "Too few runs of the stochastic model could give the last years' counts, so do not rely on its "
    "chances. Check that a zero there means that cases were looked for."
)
WEIGHTINGS_DISAGREE = "The ways to weigh the models disagree."
PARTIAL_TARGETS = (
    "Targets on part of the zone are run as a weaker cut in all of it. That is optimistic, since "
    "it leaves no untouched pocket."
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

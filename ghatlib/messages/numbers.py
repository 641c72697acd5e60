"""Format numbers for a reader, in the same way in the terminal and on a page."""

import math

from ghatlib.messages.language import _, localised, number
from ghatlib.messages.message import message

QUANTILES = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}  # by column


def chance(probability: float, goal: float = 0.9) -> str:
    """Return a probability as a whole percentage, on its true side of the ``goal``.

    Draws cannot show that anything is certain, and no model is good to a tenth of a percent.
    """
    shown = thousandths_shown(probability, goal)
    if not 10 <= shown <= 990:
        return localised(">99%" if shown > 990 else "<1%")
    return localised(f"{(shown + 5) // 10}%")


def thousandths_shown(probability: float, goal: float) -> int:
    """Return a probability in thousandths, from which a page or a workbook may round it.

    A probability of success must reach the ``goal``, and a risk must not pass 1 less the goal. One
    that would round across its threshold is moved to the nearest thousandth that does not.
    """
    shown, limit = round(1000 * float(probability)), round(1 - goal, 9)

    def sides(value: float) -> tuple[bool, bool]:
        return value >= goal, value > limit

    for step in (0, *(sign * size for size in range(1, 11) for sign in (-1, 1))):
        near = shown + step
        printed = (near + 5) // 10 / 100 if 10 <= near <= 990 else near / 1000
        if sides(printed) == sides(probability):
            return near
    return shown


def more_deaths(deaths: float) -> str:
    if deaths < 1:
        return message("under_one_death")
    rough = round(deaths, min(0, 1 - int(math.log10(deaths))))
    return message("one_death" if rough == 1 else "deaths", total=int(rough))


def money(amount: float, currency: str) -> str:
    figures = number(amount, "z,.0f" if abs(amount) >= 100 or amount == 0 else "z,.2f")
    return _("{currency} {amount}", currency=currency, amount=figures)

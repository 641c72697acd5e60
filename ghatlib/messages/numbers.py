"""How numbers are put to a reader, the same in the terminal and on a page."""

import math

from ghatlib.messages.language import _, localised, number
from ghatlib.messages.message import message


def chance(probability: float) -> str:
    """Draws cannot show that anything is certain, and no model knows a chance to a tenth."""
    thousandths = round(1000 * float(probability))  # as in the explorer, so both round alike
    if not 10 <= thousandths <= 990:
        return localised(">99%" if thousandths > 990 else "<1%")
    return localised(f"{(thousandths + 5) // 10}%")


def more_deaths(deaths: float) -> str:
    if deaths < 1:
        return message("under_one_death")
    rough = round(deaths, min(0, 1 - int(math.log10(deaths))))
    return message("one_death" if rough == 1 else "deaths", total=int(rough))


def money(amount: float, currency: str) -> str:
    figures = number(amount, "z,.0f" if abs(amount) >= 100 or amount == 0 else "z,.2f")
    return _("{currency} {amount}", currency=currency, amount=figures)

"""The ``[costs]`` table holds prices, disability weights, and how both are added up."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from ghatlib.settings.validation import Share, Table, Year

PRICES = (
    *("screening", "confirmation", "staging_1", "staging_2"),
    *("passive_1", "passive_2", "facility", "passive_test"),
    *("treatment_1", "treatment_2", "dose", "targets_per_person", "targets_per_km"),
)
DOLLARS = "US$"
_DOLLAR_LABELS = (DOLLARS, "$", "USD", "$US", "DOLLARS", "USDOLLARS")
_MOST = 1e12


def _not_negative(value: float) -> float:
    if not 0 <= value <= _MOST:
        raise ValueError(
            f"{value:g} is {'negative' if value < 0 else 'too large'}. Give a number from 0 to "
            f"{_MOST:,.0f}."
        )
    return value


def _rate(value: float) -> float:
    if not 0 <= value <= 0.5:
        raise ValueError(f"{value:g} cannot be used. Give a share from 0 to 0.5, as 0.03 for 3%.")
    return value


def _label(text: str) -> str:
    if not (text.strip() and len(text) <= 20 and text.isprintable()):
        raise ValueError(f'{text!r} cannot be used. Give up to 20 characters, such as "EUR".')
    return text


_Amount = Annotated[float, AfterValidator(_not_negative)]


class CostSettings(Table):
    """These are the settings under ``[costs]``, each of which the manual describes.

    The default prices are published means, in US dollars of about 2018.
    """

    # Davis 2021, Table 2.
    screening: _Amount = 2.02
    confirmation: _Amount = 10.96
    staging_1: _Amount = 1.59
    staging_2: _Amount = 17.21
    passive_1: _Amount = 14.17
    passive_2: _Amount = 29.79
    treatment_1: _Amount = 85.23
    treatment_2: _Amount = 561.78
    disability_1: Share = 0.1330
    disability_2: Share = 0.5432
    life_years: Annotated[float, Field(ge=0, le=120)] = 33.223  # its 21.03, before discounting
    willingness_to_pay: _Amount = 457.85  # the DRC's GDP a head
    # Derived from Snijders 2021.
    facility: _Amount = 897.0
    passive_test: _Amount = 6.91
    # Mandoul's, from Rayaisse 2020.
    targets_per_person: _Amount = 1.4
    targets_per_km: _Amount = 1250.0
    # The card test's, in the code of Bessell 2018.
    test_specificity: Share = 0.98
    # Our choices.
    dose: _Amount = 85.23  # treatment in stage 1 stands in, for want of a published price
    spread: Share = 0.2
    discount_rate: Annotated[float, AfterValidator(_rate)] = 0.03
    currency: Annotated[str, AfterValidator(_label)] = DOLLARS

    target_km: _Amount | None = None
    facilities: _Amount | None = None
    passive_tests: _Amount | None = None
    first_year: Year | None = None
    last_year: Year | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.prices_the_service and {"passive_1", "passive_2"} & self.model_fields_set:
            raise ValueError(
                "passive detection is priced twice. Keep passive_1 and passive_2, for each "
                "patient, or facilities and passive_tests, for the whole service."
            )
        if self.first_year and self.last_year and self.last_year < self.first_year:
            raise ValueError("last_year is before first_year. Make it later.")
        return self

    @property
    def prices_the_service(self) -> bool:
        return self.facilities is not None or self.passive_tests is not None

    @property
    def in_dollars(self) -> bool:
        return self.currency.upper().replace(" ", "") in _DOLLAR_LABELS

    @property
    def worth_of_a_daly(self) -> float:
        """This is the willingness to pay, or NaN if the default is left under another currency."""
        known = self.in_dollars or "willingness_to_pay" in self.model_fields_set
        return self.willingness_to_pay if known else math.nan

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields_set}

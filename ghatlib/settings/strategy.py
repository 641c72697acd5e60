"""Read from the settings a strategy for the years after the data."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.settings.interruptions import Interruptions
from ghatlib.settings.priors import Prior, as_setting, prior_for
from ghatlib.settings.validation import Share, Table, Year, reporting

MAX_PLANNED_COVERAGE = 3.0
_PERCENTAGE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*%\s*")
_OF_THE_RECORD = re.compile(r"\s*(\d+(?:\.\d+)?)\s*%\s*of\s+(mean|max)\s*")
_WORDS = ("mean", "max", "none")

Amount = float | str


def share_in(amount: Amount) -> float | None:
    """Return an amount of screening as a share of the population, or None if it is not a share."""
    if isinstance(amount, str):
        match = _PERCENTAGE.fullmatch(amount)
        return float(match[1]) / 100 if match else None
    return amount if 0 < amount < 1 else None


def part_of_record(amount: Amount) -> tuple[float, str]:
    """Return the factor and the word in an amount, as (0.6, "mean") for "60% of mean"."""
    match = _OF_THE_RECORD.fullmatch(str(amount))
    return (float(match[1]) / 100, match[2]) if match else (1.0, str(amount))


def _amount(value: Any) -> Amount:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and 1 <= value <= 100:
        share = "100%" if value == 1 else f"{value:g}%"
        raise ValueError(f'{value:g} is too few to be people. For a share, write "{share}".')
    if is_number and 0 <= value < 1e10:
        return float(value)
    factor, word = part_of_record(value)
    if isinstance(value, str) and (word in _WORDS or share_in(value) is not None):
        if (share_in(value) or factor) > MAX_PLANNED_COVERAGE:
            raise ValueError(f"{value} is too many. Give up to {MAX_PLANNED_COVERAGE:.0%} a year.")
        return value
    raise ValueError(
        f"{value!r} is not an amount of screening. Give a number of people, a share such as "
        '"40%", or "mean", "max", "60% of mean" or "none".'
    )


def _screening(value: Any) -> Amount | list[Amount] | dict[int, Amount]:
    if isinstance(value, list | tuple) and value:
        return [_amount(amount) for amount in value]
    if isinstance(value, dict):
        for year in value:
            if not re.fullmatch(r"[0-9]{4}", str(year)):
                raise ValueError(f"{year!r} is not a year. Write a schedule as {{ 2030 = 5000 }}.")
        return {int(year): _amount(amount) for year, amount in value.items()}
    return _amount(value)


def _reduction(value: Any) -> float | Prior | None:
    if isinstance(value, Mapping | Prior):
        return prior_for("vc_reduction", value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r} is not a number. Give one without quotes, or a prior's table.")
    if not 0 <= value < 1:
        raise ValueError(
            f"{value:g} is impossible: targets never remove every fly. Give a share below 1, such "
            "as 0.9 for 90%."
        )
    return float(value)


_Time = Annotated[float, Field(ge=FIRST_YEAR, le=MAX_HORIZON)]
_Factor = Annotated[float, Field(ge=1, le=100)]


class Strategy(Table):
    """A strategy is what is done after the data end; by default, mean screening and no change.

    Attributes:
        description: The words by which reports name the strategy.
        start: The first year; by default the settings' ``start_year``, or else the year after the
            data. Years between have mean screening.
        screening: People a year, a share such as "40%", "mean" (of the last five years of data),
            "max", a part of either such as "60% of mean", or "none". A list of these repeats from
            ``start``. A table of them by year is a schedule, with no screening in the years that
            it leaves out.
        repeat_screening: Allow more tests in a year than there are people who attend, which means
            testing them again in extra rounds.
        high_risk_reach: Turnout of the high-risk people who never attended, relative to others.
        specificity: Specificity of screening.
        specificity_from: The year from which ``specificity`` holds; by default ``start``.
        eta_factor: Multiplies passive detection in stage 1.
        gamma_factor: Multiplies the rate of exit from stage 2. All the gain is reported.
        passive_effort: How hard health facilities look for cases, from 0 for not at all to 1 for
            as hard as they ever did. By default they go on as in the last year of data.
        vector_control: True starts targets where none are in place, and False removes them.
            Otherwise existing targets go on.
        vc_reduction: The share of flies that new targets remove in a year, or a ``Prior`` for it;
            by default the settings' ``new_vc_reduction``. If given, they replace existing targets.
        vc_share: The share of transmission that new targets cover. It multiplies their cut, which
            is optimistic, since it leaves no untouched pocket.
        p_target_die: The strength of new targets, in place of ``vc_reduction``.
        vc_per_year: Deployments a year of new targets (2 by default).
        vc_start: The decimal year of their first deployment; by default ``start``.
        vc_stop: The decimal year in which all targets are removed.
        reinvasion: Uninfected flies that arrive when targets are removed, as a share of the
            number before control.
        cessation_years: Stop screening and targets after this many years in a row with no case.
            A passive case restarts screening alone, until a year passes with no case.
        cessation_model: The model on which ``cessation_years`` is judged, by default "stochastic".
            "deterministic" follows Rock 2022, and draws binomial reports from the deterministic
            model, in which infection never dies out.
        halt_biting: Stop all transmission for good after a year with under one new infection.
        screening_mode: Who is screened: those who come to a "village" meeting, everyone alike
            ("door_to_door"), or the high-risk people who never came and then those who do
            ("high_risk_first").
        screen_and_treat: Give a single-dose drug to everyone who is positive on a rapid test.
        rapid_sensitivity: The rapid test's sensitivity, for infection in the skin too.
        rapid_specificity: The rapid test's specificity. False positives count as doses.
        lab_sensitivity: The share of the cases so treated that a later test confirms, and so
            are reported.
        interruptions (dict): The years without ``screening``, ``passive`` detection (or with
            ``passive_partial``) or ``targets``, as in ``{"targets": "2030-2031"}``.
    """

    description: str = ""
    start: Year | None = None
    screening: Annotated[Any, PlainValidator(_screening)] = "mean"
    repeat_screening: bool = False
    high_risk_reach: Share = 0.0
    specificity: Share | None = None
    specificity_from: Year | None = None
    eta_factor: _Factor = 1.0
    gamma_factor: _Factor = 1.0
    passive_effort: Share | None = None
    vector_control: bool | None = None
    vc_reduction: Annotated[Any, PlainValidator(_reduction), PlainSerializer(as_setting)] = None
    vc_share: Share = 1.0
    p_target_die: Share | None = None
    vc_per_year: Annotated[float, Field(ge=0.25, le=12)] | None = None
    vc_start: _Time | None = None
    vc_stop: _Time | None = None
    reinvasion: Share = 0.0
    cessation_years: Annotated[int, Field(ge=1, le=50)] | None = None
    cessation_model: Literal["stochastic", "deterministic"] = "stochastic"
    halt_biting: bool = False
    screening_mode: Literal["village", "door_to_door", "high_risk_first"] = "village"
    screen_and_treat: bool = False
    rapid_sensitivity: Share = 0.92  # these two are from the code of Bessell 2018
    rapid_specificity: Share = 0.971
    lab_sensitivity: Share = 1.0
    interruptions: Interruptions = Interruptions()

    def __init__(self, /, **settings: Any) -> None:
        with reporting(type(self), "strategy"):
            super().__init__(**settings)

    # Within a settings file pydantic then skips __init__, so problems keep their full location.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @property
    def details_targets(self) -> bool:
        """This is whether the strategy describes targets of its own.

        :meta private:
        """
        details = (self.vc_reduction, self.p_target_die, self.vc_per_year, self.vc_start)
        return any(detail is not None for detail in details)

    @property
    def is_plain(self) -> bool:
        """This is whether the strategy is mean screening with no other change.

        :meta private:
        """
        return self.model_dump(exclude_defaults=True).keys() <= {"description"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.vc_reduction is not None and self.p_target_die is not None:
            raise ValueError("vc_reduction and p_target_die say the same thing. Keep one.")
        if self.vector_control is False and (self.details_targets or self.vc_stop):
            raise ValueError("vector_control = false removes targets. Drop it, or the vc_ keys.")
        if self.vc_stop is not None and self.vc_stop <= (self.vc_start or 0):
            raise ValueError("vc_stop is not after vc_start. Make it later.")
        if self.specificity_from is not None and self.specificity is None:
            raise ValueError("specificity_from needs a specificity. Add one, such as 1.0.")
        if self.reinvasion and self.vc_stop is None and self.vector_control is not False:
            raise ValueError("reinvasion follows the removal of targets. Add vc_stop.")
        if self.high_risk_reach and self.screening_mode != "village":
            raise ValueError(f"{self.screening_mode} says who is reached. Drop high_risk_reach.")
        for key in ("rapid_sensitivity", "rapid_specificity", "lab_sensitivity"):
            changed = getattr(self, key) != Strategy.model_fields[key].default
            if changed and not self.screen_and_treat:
                raise ValueError(f"{key} has no effect alone. Add screen_and_treat = true.")
        return self

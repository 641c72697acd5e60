"""The ``[parameters]`` table gives each name a number, a prior, or numbers by year."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

from pydantic import (
    PlainSerializer,
    PlainValidator,
    create_model,
    model_serializer,
    model_validator,
)

from ghatlib.errors import suggestion
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON
from ghatlib.settings.expressions import NAME
from ghatlib.settings.parameters import BY_YEAR, PARAMETERS, described
from ghatlib.settings.priors import Prior, as_setting, prior_for
from ghatlib.settings.validation import Table

_declared: ContextVar[frozenset[str]] = ContextVar("declared", default=frozenset())


@contextmanager
def accepting(natural_history: Any) -> Iterator[None]:
    """Let parameter tables in this block also have the parameters that a natural history names."""
    token = _declared.set(frozenset(NAME.findall(" ".join(_texts(natural_history, 3)))))
    try:
        yield
    finally:
        _declared.reset(token)


def _texts(table: Any, depth: int) -> list[str]:
    """Return the text values in nested tables, which have not been validated yet."""
    if depth and isinstance(table, Mapping | Table):
        return [text for value in dict(table).values() for text in _texts(value, depth - 1)]
    return [table] if isinstance(table, str) else []


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r} is not a number. Give one without quotes, or a prior's table.")
    if abs(value) > 1e300 or not described(name).allows(value):
        fault = "negative" if value < 0 and name not in PARAMETERS else "impossible"
        raise ValueError(f"{value} is {fault}. Give a number {described(name).range_in_words}.")
    return float(value)


def is_by_year(value: Any) -> bool:
    return isinstance(value, Mapping) and any(str(key)[:1].isdigit() for key in value)


def _value(name: str, value: Any) -> float | Prior | dict[int, float]:
    if not isinstance(value, Mapping | Prior):
        return _number(name, value)
    if isinstance(value, Prior) or not is_by_year(value):
        return prior_for(name, value)
    if name not in BY_YEAR:
        raise ValueError(f"only {', '.join(BY_YEAR)} can change by year. Give one value.")
    if any(isinstance(each, Mapping | Prior) for each in value.values()):
        raise ValueError("a value for some years only cannot be fitted. Give a number.")
    return {checked_year(year): _number(name, each) for year, each in value.items()}


def checked_year(key: Any) -> int:
    if not (re.fullmatch("[0-9]{4}", str(key)) and FIRST_YEAR <= int(key) <= MAX_HORIZON):
        raise ValueError(f"{key} is not a year from {FIRST_YEAR} to {MAX_HORIZON}. Change it.")
    return int(key)


class _Table(Table):
    _own: dict[str, Any] = {}  # the parameters of a user's natural history

    @model_validator(mode="wrap")
    @classmethod
    def _with_own(cls, given: Any, validate: Any) -> Any:
        if not isinstance(given, dict):
            return validate(given)
        declared = sorted(_declared.get() - PARAMETERS.keys())
        own = [name for name in given if name not in PARAMETERS and declared]
        for name in (name for name in own if name not in declared):
            raise ValueError(
                f"{name} is not a published parameter, and [natural_history] does not use it. "
                + suggestion(str(name), [*declared, *PARAMETERS])
            )
        table = validate({name: value for name, value in given.items() if name not in own})
        if {"vc_reduction", "p_target_die"} <= table.model_fields_set:
            raise ValueError("vc_reduction and p_target_die say the same thing. Keep one.")
        for name in own:
            try:
                table._own[name] = _value(name, given[name])
            except ValueError as error:
                raise ValueError(f"for {name}, {error}") from None
        return table

    @model_serializer(mode="wrap")
    def _dump_with_own(self, dump: Any) -> Any:
        return dump(self) | {name: as_setting(value) for name, value in self._own.items()}

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields_set} | self._own


_checked = PlainValidator(lambda value, info: _value(info.field_name, value))
_Field = Annotated[Any, _checked, PlainSerializer(as_setting)]
ParameterTable: Any = create_model(
    "ParameterTable", __base__=_Table, **dict.fromkeys(PARAMETERS, (_Field, None))
)  # type: ignore[call-overload]

"""Check tables of settings with pydantic, and word its errors with the place and the remedy."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ghatlib.errors import InputError, suggestion
from ghatlib.limits import FIRST_YEAR, MAX_HORIZON

Year = Annotated[int, Field(ge=FIRST_YEAR, le=MAX_HORIZON)]
Share = Annotated[float, Field(ge=0, le=1)]


class Table(BaseModel):
    """A table of settings is frozen, and refuses an unknown key or a value of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def setting_name(path: Sequence[Any]) -> str:
    """Return the path of a setting as a dotted TOML key."""
    keys = (str(key) for key in path if key != "[key]")
    return ".".join(key if re.fullmatch(r"[\w-]+", key) else f'"{key}"' for key in keys)


@lru_cache(maxsize=256)
def place(source: str, text: str, path: tuple[Any, ...]) -> str:
    """Return words that locate a setting by its file, its line if that is found, and its key."""
    lines = text.splitlines()
    found = None
    for key in path:
        pattern = re.compile(rf"""^[^#]*?(?<![\w-])["']?{re.escape(str(key))}["']?\s*[=.\]]""")
        later = range(found or 0, len(lines))
        found = next((number for number in later if pattern.search(lines[number])), found)
    line = "" if found is None else f", line {found + 1}"
    return f"{source}{line}, setting {setting_name(path)}" if path else source


@contextmanager
def reporting(schema: type[BaseModel], source: str, text: str = "") -> Iterator[None]:
    """Turn a failed validation into one error that lists every problem."""
    try:
        yield
    except ValidationError as failure:
        problems = failure.errors()
        raise InputError(
            *(f"{place(source, text, p['loc'])}: {_sentence(schema, p)}" for p in problems)
        ) from None


def _sentence(schema: type[BaseModel], problem: Any) -> str:
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] == "extra_forbidden":
        *parents, key = problem["loc"]
        table = _table_at(schema, parents)
        hint = getattr(table, "hint_for", lambda key: None)(key)
        return f"there is no such setting. {hint or suggestion(str(key), table.model_fields)}"
    if problem["type"] in ("dict_type", "model_type"):
        return f"{problem['input']!r} is not a table. Write it as [{setting_name(problem['loc'])}]."
    wanted = problem["msg"].replace("Input should be", "Make it")
    return f"{problem['input']!r} cannot be used. {wanted}."


def _table_at(schema: Any, path: Sequence[Any]) -> Any:
    for key in path:
        named_by_user = get_origin(schema) is dict
        schema = get_args(schema)[1] if named_by_user else schema.model_fields[key].annotation
    return schema

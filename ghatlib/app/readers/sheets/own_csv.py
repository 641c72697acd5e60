"""Write CSV that is safe to open in a spreadsheet, and read it back as it was written."""

import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ghatlib.errors import InputError

# A spreadsheet set to French splits cells at semicolons, so a formula could start there too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[' \"]*[=+\-@])")
# And one set to English splits a French file at commas.
_FORMULA_AFTER_COMMA = re.compile(r",(?=[' \"]*[=+\-@])")
_GUARD = re.compile(r"(^|[;\t\r\n])'(?=[' \"]*[=+\-@])")
_PLAIN = re.compile(r'(?!(?:inf|infinity|nan|true|false)\s*\Z)[^\W\d_][^",;\t\r\n]*', re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_TEXT_MARK = "\ue000"


def csv_text(
    frame: pd.DataFrame, figures: int | None = None, separator: str = ",", point: str = "."
) -> str:
    """Return a table as CSV text, without its index.

    Floats are rounded to `figures` significant figures, if that is given. Text that a spreadsheet
    would run as a formula gets a leading apostrophe, text that could be taken for a number is
    quoted, and missing values are blank.
    """
    field = csv_field if separator == "," else _field_among_semicolons
    columns = [
        [field(str(name)), *_fields(column, figures, field, point)]
        for name, column in frame.items()
    ]
    return "\n".join([*map(separator.join, zip(*columns, strict=True)), ""])


def _fields(
    column: pd.Series, figures: int | None, field: Callable[[object], str], point: str
) -> list[str]:
    """Return a column's values as CSV fields, formatting each distinct value once if possible."""
    if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "empty"):
        return list(map(field, column.where(column.notna(), None)))  # where 1 would equal True
    codes, values = column.array.factorize()
    found = np.asarray(values, object).tolist()
    if column.dtype.kind != "f":
        texts = list(map(field, found))
    else:
        numbers = map(float, map(f"%.{figures}g".__mod__, found)) if figures else found
        texts = [repr(each).replace(".", point) for each in numbers]
    return np.array([*texts, ""], object)[codes].tolist()


def _field_among_semicolons(value: object) -> str:
    return _FORMULA_AFTER_COMMA.sub(",'", csv_field(value))


def read_own_csv(path: str | Path) -> pd.DataFrame:
    """Return the table in a file of `csv_text`, with text as typed and numbers as numbers.

    Raises:
        InputError: If the file is missing or damaged.
    """
    try:
        return from_csv_text(Path(path).read_bytes().decode("utf-8-sig"))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged"
        raise InputError(
            f"{path}: cannot be read ({reason}). Run the command that wrote it again."
        ) from error


def from_csv_text(text: str) -> pd.DataFrame:
    """Return the table from which `csv_text` made this text."""
    frame = pd.read_csv(
        io.StringIO(_QUOTED.sub(f'"{_TEXT_MARK}\\1"', text)),
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        low_memory=False,
    )
    if '"' not in text and "'" not in text and _TEXT_MARK not in text:  # nothing to undo
        return frame
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map({each: _as_typed(each) for each in frame[name].unique()})
    return frame.rename(columns=_as_typed)


def unguarded(text: str) -> str:
    """Return text without the apostrophes that `csv_text` puts before a formula."""
    return _GUARD.sub(r"\1", text) if "'" in text else text


def csv_field(value: object) -> str:
    """Return one value as a CSV field, as `csv_text` writes it."""
    if value is None:
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return str(value)
    text = _FORMULA.sub(r"\1'", str(value))
    return text if _PLAIN.fullmatch(text) else '"' + text.replace('"', '""') + '"'


def _as_typed(value: object) -> object:
    return unguarded(value.removeprefix(_TEXT_MARK)) if isinstance(value, str) else value

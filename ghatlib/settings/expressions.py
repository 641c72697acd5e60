"""Evaluate a natural history's arithmetic on parameters. It is parsed, and never run as code."""

import ast
import math
import operator
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ghatlib.limits import MAX_EXPRESSION_LENGTH
from ghatlib.simd.plain import Real

NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*", re.ASCII)
_OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.USub: operator.neg},
    **{ast.Mult: operator.mul, ast.Div: operator.truediv},
}


def checked_expression(given: Any) -> str:
    """Return a number or an expression as plain text, or raise ValueError with the remedy."""
    text = " ".join(str(given).translate(str.maketrans("\u00d7\u2212", "*-")).split())
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise ValueError(f"this has over {MAX_EXPRESSION_LENGTH} characters. Shorten it.")
    try:
        if type(given) not in (str, int, float) or not re.fullmatch(r"[\w .+*/()-]+", text, re.A):
            raise SyntaxError
        value = evaluate(text, dict.fromkeys(NAME.findall(text), math.nan))
    except (SyntaxError, KeyError):
        raise ValueError(
            f"{given!r} cannot be read. Use only numbers, parameters, brackets and + - * /, as in "
            '"(1 - p) * sigma_H".'
        ) from None
    except ZeroDivisionError:
        value = math.inf
    if value < 0 or value == math.inf:
        raise ValueError(f"{text} is {'negative' if value < 0 else 'infinite'}. Correct it.")
    return text


def evaluate(text: str, values: Mapping[str, Real]) -> Real:
    """Return an expression's value. The parameters may be floats, arrays or traced lanes."""

    def value_of(node: ast.expr) -> Real:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name):
                return values[name[1:]]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](value_of(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](value_of(left), value_of(right))
        raise SyntaxError

    return value_of(_parsed(text))


@lru_cache(maxsize=256)
def _parsed(text: str) -> ast.expr:
    # With a prefix, a name such as lambda is not taken for one of Python's own words.
    return ast.parse(NAME.sub(r"_\g<0>", text), mode="eval").body

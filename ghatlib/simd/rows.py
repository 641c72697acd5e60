"""Rows are memory for lanes in compiled code. Both ``rows[i]`` and a named ``rows.x`` are lanes."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import intrinsic, overload

from ghatlib.simd.vector import LANES, VECTOR, Primitive

Rows: TypeAlias = Any

_DOUBLE_ALIGNMENT = 8  # all that NumPy promises
_NAMED_ROWS: dict[str, int] = {}
_ROWS = Primitive("rows", VECTOR.as_pointer())


def name_rows(names: Iterable[str] | Mapping[str, int]) -> None:
    """Let compiled code use rows as attributes with these names. Call it before compiling.

    A mapping gives each name's row. Otherwise the names are those of the first rows, in order.
    """
    rows = names if isinstance(names, Mapping) else {name: k for k, name in enumerate(names)}
    for name, row in rows.items():
        assert _NAMED_ROWS.setdefault(name, row) == row, f"{name} names two rows"


def _address(builder: Any, rows: Any, index: Any) -> Any:
    return builder.gep(rows, [index], inbounds=True)


def _load_row(builder: Any, rows: Any, index: Any) -> Any:
    return builder.load(_address(builder, rows, index), align=_DOUBLE_ALIGNMENT)


def _on_stack(builder: Any, count: int) -> Any:
    with builder.goto_entry_block():
        block = builder.alloca(ir.ArrayType(VECTOR, count))
    return builder.bitcast(block, VECTOR.as_pointer())


@intrinsic(prefer_literal=True)
def scratch(typing: Any, count: Any) -> Any:
    """Return a constant number of uninitialised rows on the calling function's stack."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    return _ROWS(count), lambda context, builder, *_: _on_stack(builder, count.literal_value)


@intrinsic
def rows_of(typing: Any, array: Any) -> Any:
    """Return rows that view a contiguous float array whose last axis is the lanes.

    The caller must keep the array alive.
    """
    if array.layout != "C" or array.dtype != types.float64:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = cgutils.create_struct_proxy(array)(context, builder, values[0]).data
        return builder.bitcast(data, VECTOR.as_pointer())

    return _ROWS(array), generate


@intrinsic
def rows_from(typing: Any, rows: Any, first: Any) -> Any:
    """Return a view of the rows from ``first`` on."""
    return _ROWS(_ROWS, types.intp), lambda context, builder, _, values: _address(builder, *values)


@intrinsic
def _load(typing: Any, rows: Any, index: Any) -> Any:
    return LANES(_ROWS, types.intp), lambda context, builder, _, values: _load_row(builder, *values)


@intrinsic
def _store(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = context.cast(builder, values[2], value, LANES)
        builder.store(lanes, _address(builder, *values[:2]), align=_DOUBLE_ALIGNMENT)

    return types.none(_ROWS, types.intp, value), generate


@overload(operator.getitem, strict=False, jit_options={"forceinline": True})
def _get_item(rows: Any, index: Any) -> Any:
    return (lambda rows, index: _load(rows, index)) if rows == _ROWS else None


@overload(operator.setitem, strict=False, jit_options={"forceinline": True})
def _set_item(rows: Any, index: Any, value: Any) -> Any:
    return (lambda rows, index, value: _store(rows, index, value)) if rows == _ROWS else None


@extending.infer_getattr
class _RowNames(AttributeTemplate):
    key = _ROWS

    def generic_resolve(self, rows: Any, name: str) -> Any:
        return LANES if name in _NAMED_ROWS else None


@extending.lower_getattr_generic(_ROWS)
def _get_named(context: Any, builder: Any, numba_type: Any, rows: Any, name: str) -> Any:
    return _load_row(builder, rows, ir.IntType(64)(_NAMED_ROWS[name]))


@extending.lower_setattr_generic(_ROWS)
def _set_named(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    address = _address(builder, values[0], ir.IntType(64)(_NAMED_ROWS[name]))
    builder.store(values[1], address, align=_DOUBLE_ALIGNMENT)

"""Compile small functions on lanes at run time, in milliseconds, for compiled code to call.

A Python function is run once on stand-ins, which record its arithmetic as vector instructions. Its
loops and tests leave no trace, so the result is as fast as code written by hand for that one case.
"""

import operator
import uuid
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from ghatlib.simd.vector import VECTOR, WIDTH

_WORD = ir.IntType(64)
_KERNEL = ir.FunctionType(ir.VoidType(), [VECTOR.as_pointer(), VECTOR.as_pointer(), _WORD])
_libraries: list[Any] = []  # the machine code lasts only as long as these


def _recorded(instruction: str, reflected: bool = False) -> Any:
    def record(lanes: "_Lanes", other: Any) -> Any:
        if not isinstance(other, _Lanes) and other == 0:  # which the compiler must not drop itself
            if instruction == "fmul" or (reflected and instruction == "fdiv"):
                return 0.0
            return -lanes if reflected and instruction == "fsub" else lanes
        operands = (lanes.value, _vector(other, lanes.value.type))[:: -1 if reflected else 1]
        emit = operator.methodcaller(instruction, *operands, flags=["contract"])
        return _Lanes(lanes.builder, emit(lanes.builder))

    return record


class _Lanes:
    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __neg__(self) -> "_Lanes":
        return _Lanes(self.builder, self.builder.fneg(self.value))

    __add__ = __radd__ = _recorded("fadd")
    __mul__ = __rmul__ = _recorded("fmul")
    __sub__, __rsub__ = _recorded("fsub"), _recorded("fsub", reflected=True)
    __truediv__, __rtruediv__ = _recorded("fdiv"), _recorded("fdiv", reflected=True)


def _vector(number: Any, kind: Any) -> Any:
    return number.value if isinstance(number, _Lanes) else _constant(number, kind)


@cache
def _constant(number: float, kind: Any) -> Any:
    return kind([float(number)] * kind.count)


class _Rows:
    """This holds some lanes of each row as a ``kind`` of vector, throughout the traced loop."""

    def __init__(self, builder: Any, pointer: Any, kind: Any, part: Any) -> None:
        self._builder, self._kind, self._before = builder, kind, builder.block
        self._stored = ir.VectorType(ir.DoubleType(), kind.count)
        self._first = builder.gep(builder.bitcast(pointer, self._stored.as_pointer()), [part])
        self._held: dict[int, Any] = {}
        self._changed: set[int] = set()

    def __getitem__(self, row: int) -> _Lanes:
        return _Lanes(self._builder, self._builder.load(self._place(row)))

    def __setitem__(self, row: int, number: Any) -> None:
        self._builder.store(_vector(number, self._kind), self._place(row))
        self._changed.add(row)

    def write_back(self) -> None:
        for row in sorted(self._changed):
            value = self._builder.fpext(self[row].value, self._stored)
            self._builder.store(value, self._address(row), align=8)

    def _place(self, row: int) -> Any:
        if row not in self._held:
            self._held[row] = cgutils.alloca_once(self._builder, self._kind)
            with self._builder.goto_block(self._before):
                value = self._builder.load(self._address(row), align=8)
                self._builder.store(self._builder.fptrunc(value, self._kind), self._held[row])
        return self._held[row]

    def _address(self, row: int) -> Any:
        return self._builder.gep(self._first, [_WORD(row * WIDTH // self._kind.count)])


@global_compiler_lock
def traced(*functions: Callable[[Any, Any], None], single: bool = False) -> list[int]:
    """Return the address of each function's machine code. Each takes two separate sets of rows.

    It works on as many lanes at once as fill a register: half of them, or all in ``single``
    precision.
    """
    library = cpu_target.target_context.codegen().create_library("traced")
    module, names = library.create_ir_module("traced"), [f"k{uuid.uuid4().hex}" for _ in functions]
    kind = ir.VectorType(*((ir.FloatType(), WIDTH) if single else (ir.DoubleType(), WIDTH // 2)))
    for name, function in zip(names, functions, strict=True):
        kernel = ir.Function(module, _KERNEL, name)
        builder, (*pointers, times) = ir.IRBuilder(kernel.append_basic_block()), kernel.args
        with cgutils.for_range(builder, _WORD(WIDTH // kind.count)) as part:
            rows = [_Rows(builder, pointer, kind, part.index) for pointer in pointers]
            with cgutils.for_range(builder, times):
                function(*rows)
            for each in rows:
                each.write_back()
        builder.ret_void()
    library.add_ir_module(module)
    _libraries.append(library)
    return [library.get_pointer_to_function(name) for name in names]


@intrinsic
def call(typing: Any, address: Any, first: Any, second: Any, times: Any) -> Any:
    """In compiled code, call the function at an address from ``traced``, ``times`` times over."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.call(builder.inttoptr(values[0], _KERNEL.as_pointer()), values[1:])

    return types.none(types.int64, first, second, types.int64), generate

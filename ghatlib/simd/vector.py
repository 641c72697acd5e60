"""Define lanes, a numba number type that holds one value for each of ``WIDTH`` parameter sets.

Arithmetic on it becomes the processor's vector instructions, whichever it has, so the equations
read as plain scalar code and do not depend on the compiler spotting a loop. Some of NumPy's
functions, and those of ``plain``, are taught here to take lanes, so one equation serves arrays too.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_cast, models, overload, register_model

from ghatlib.simd.plain import any_of, maximum, minimum, where

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# As many as fill a register in single precision. No result depends on it.
WIDTH = 16 if "+avx512f" in _FEATURES else 8

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


class Primitive(types.Type):
    """A value of this numba type is one LLVM value, of the type ``stored``."""

    def __init__(self, name: str, stored: Any) -> None:
        super().__init__(name)
        self.stored = stored


register_model(Primitive)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.stored))
LANES = Primitive("lanes", VECTOR)
_MASK = Primitive("mask", ir.VectorType(ir.IntType(1), WIDTH))


@lower_cast(types.Number, LANES)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    index = ir.IntType(32)
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _emitter(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Return an intrinsic that casts its arguments to ``operands`` and emits vector code."""

    def call(*given: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            casts = zip(values, given, operands, strict=True)
            return emit(builder, *(context.cast(builder, *cast) for cast in casts))

        return result(*given), generate

    forms = (lambda _, a: call(a), lambda _, a, b: call(a, b), lambda _, a, b, c: call(a, b, c))
    return intrinsic(forms[len(operands) - 1])


def _define(function: Any, result: Any, operands: tuple[Any, ...], emit: Any) -> None:
    """Teach numba ``function`` for calls in which some argument is lanes or a mask."""
    call = _emitter(result, operands, emit)
    forms = (lambda a: call(a), lambda a, b: call(a, b), lambda a, b, c: call(a, b, c))

    def choose(*given: Any) -> Any:
        fits = all(
            kind == wanted or (wanted == LANES and isinstance(kind, types.Number))
            for kind, wanted in zip(given, operands, strict=True)
        )
        return forms[len(given) - 1] if fits and {LANES, _MASK} & set(given) else None

    overload(function, strict=False, jit_options={"forceinline": True})(choose)


def _define_for_floats(function: Any, implementation: Any) -> None:
    def choose(*given: Any) -> Any:
        plain = all(isinstance(kind, types.Number | types.Boolean) for kind in given)
        return implementation if plain else None

    overload(function, strict=False, jit_options={"forceinline": True})(choose)


def _arithmetic(instruction: str) -> Any:
    # "contract" allows fused multiply-adds and leaves NaN and infinity their meaning.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, *x: Any) -> Any:
        full_name, kind = f"llvm.{name}.v{WIDTH}f64", ir.FunctionType(VECTOR, [VECTOR] * len(x))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), x)

    return emit


def _emit_any(builder: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, packed), packed(0))


def _emit_power_of_two(builder: Any, exponent: Any) -> Any:
    # Adding 2^52 leaves a small whole number in the low bits, with no conversion instruction.
    biased = builder.fadd(exponent, VECTOR([2.0**_MANTISSA_BITS + _EXPONENT_BIAS] * WIDTH))
    bits = builder.shl(builder.bitcast(biased, _BITS), _BITS([_MANTISSA_BITS] * WIDTH))
    return builder.bitcast(bits, VECTOR)


def _emit_binary_exponent(builder: Any, x: Any) -> Any:
    field = builder.lshr(builder.bitcast(x, _BITS), _BITS([_MANTISSA_BITS] * WIDTH))
    two_to_52 = builder.bitcast(VECTOR([2.0**_MANTISSA_BITS] * WIDTH), _BITS)
    shifted = builder.bitcast(builder.or_(field, two_to_52), VECTOR)
    return builder.fsub(shifted, VECTOR([2.0**_MANTISSA_BITS + _EXPONENT_BIAS] * WIDTH))


spread = _emitter(LANES, (LANES,), lambda builder, x: x)  # one number, in every lane
power_of_two = _emitter(LANES, (LANES,), _emit_power_of_two)
binary_exponent = _emitter(LANES, (LANES,), _emit_binary_exponent)  # np.floor(log2(x)), for x > 0

for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, LANES, (LANES, LANES), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK, (LANES, LANES), _comparison(_symbol))
_define(np.equal, _MASK, (LANES, LANES), _comparison("=="))
_define(np.not_equal, _MASK, (LANES, LANES), lambda builder, *x: builder.fcmp_unordered("!=", *x))
_define(operator.neg, LANES, (LANES,), lambda builder, x: builder.fneg(x))
_define(operator.and_, _MASK, (_MASK, _MASK), lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _MASK, (_MASK, _MASK), lambda builder, a, b: builder.or_(a, b))
_define(abs, LANES, (LANES,), _llvm_function("fabs"))
_define(np.sqrt, LANES, (LANES,), _llvm_function("sqrt"))
_define(np.floor, LANES, (LANES,), _llvm_function("floor"))
_define(minimum, LANES, (LANES, LANES), _choice("<"))
_define(maximum, LANES, (LANES, LANES), _choice(">"))
_define(where, LANES, (_MASK, LANES, LANES), lambda builder, *operands: builder.select(*operands))
_define(any_of, types.boolean, (_MASK,), _emit_any)

_define_for_floats(where, lambda condition, chosen, otherwise: chosen if condition else otherwise)
_define_for_floats(minimum, lambda a, b: min(a, b))
_define_for_floats(maximum, lambda a, b: max(a, b))
_define_for_floats(any_of, lambda condition: condition)

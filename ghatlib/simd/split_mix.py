"""Run SplitMix64 on one unsigned word, or on lanes whose doubles then only carry the bits."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ghatlib.simd.vector import LANES, VECTOR, WIDTH

_INCREMENT = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # a shift, then a product
_SPARE_BITS, _BITS_OF_ONE = 12, 0x3FF0000000000000
_WORD = ir.IntType(64)


def _constant(like: Any, value: float) -> Any:
    return like([value] * WIDTH) if isinstance(like, ir.VectorType) else like(value)


def _scrambled(builder: Any, word: Any) -> Any:
    for shift, factor in _ROUNDS:
        word = builder.xor(word, builder.lshr(word, _constant(word.type, shift)))
        word = builder.mul(word, _constant(word.type, factor))
    return word


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a numba code generator that wraps ``emit``, for one word or for lanes.

    ``emit`` gets the builder, the word as integers, the matching real type, and any other values.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.args[0] == LANES
        word = builder.bitcast(values[0], ir.VectorType(_WORD, WIDTH) if lanes else _WORD)
        real = LANES if lanes else types.float64
        others = (
            context.cast(builder, value, kind, real)
            for value, kind in zip(values[1:], signature.args[1:], strict=True)
        )
        result = emit(builder, word, VECTOR if lanes else ir.DoubleType(), *others)
        return builder.bitcast(result, context.get_value_type(signature.return_type))

    return generate


@intrinsic
def stepped(typing: Any, word: Any) -> Any:
    """Return the stream's next state."""
    return word(word), _generator(
        lambda builder, word, real: builder.add(word, _constant(word.type, _INCREMENT))
    )


@intrinsic
def started(typing: Any, key: Any, index: Any) -> Any:
    """Return the first state of the stream for a key and a whole number under 2^52."""

    def emit(builder: Any, word: Any, real: Any, index: Any) -> Any:
        whole = builder.bitcast(builder.fadd(index, _constant(real, 2.0**52)), word.type)
        steps = builder.mul(whole, _constant(word.type, _INCREMENT))
        return _scrambled(builder, builder.add(_scrambled(builder, word), steps))

    return key(key, index), _generator(emit)


@intrinsic
def fraction(typing: Any, word: Any) -> Any:
    """Return the uniform random number in [0, 1) that a state gives."""

    def emit(builder: Any, word: Any, real: Any) -> Any:
        mantissa = builder.lshr(_scrambled(builder, word), _constant(word.type, _SPARE_BITS))
        one_to_two = builder.or_(mantissa, _constant(word.type, _BITS_OF_ONE))
        return builder.fsub(builder.bitcast(one_to_two, real), _constant(real, 1.0))

    return (LANES if word == LANES else types.float64)(word), _generator(emit)

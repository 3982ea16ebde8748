"""Bitwise operations on 512 bits at once.

They are written as LLVM vectors, which every processor lowers to its widest registers; numba
leaves loops this short as scalar code. Offsets count 64-bit words in flat arrays.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORDS = 8
_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def intersect(_: Any, source: Any, first: Any, second: Any, target: Any, at: Any) -> Any:
    """``target[at] = source[first] & source[second]``."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        a, b = (
            builder.load(_address(context, builder, source, args[0], offset), align=8)
            for offset in args[1:3]
        )
        builder.store(builder.and_(a, b), _address(context, builder, target, *args[3:]), align=8)

    return types.void(source, types.int64, types.int64, target, types.int64), build


@intrinsic
def add_bits(_: Any, words: Any, total: Any, first: Any, second: Any, carry: Any) -> Any:
    """A full adder for each bit: ``total += first + second``, overflowing into ``carry``."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        places = [_address(context, builder, words, args[0], offset) for offset in args[1:]]
        held, a, b = (builder.load(place, align=8) for place in places[:3])
        odd = builder.xor(a, b)
        builder.store(builder.xor(held, odd), places[0], align=8)
        builder.store(builder.or_(builder.and_(a, b), builder.and_(held, odd)), places[3], align=8)

    return types.void(words, types.int64, types.int64, types.int64, types.int64), build


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that has one."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 1))

    return types.int64(types.int64), build


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """How many bits of a word are set."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), build

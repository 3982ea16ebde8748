"""Operations on many numbers at once.

They are written as LLVM vectors, which every processor lowers to its widest registers; numba
leaves loops this short as scalar code. Offsets count the entries of an array as it lies in memory,
and nothing checks them.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORDS = 8  # of 64 bits, in one vector of bits
LANES = 32  # numbers compared at once
ADDED_LOG = 4
ADDED = 1 << ADDED_LOG  # vectors of bits summed at once

_INDEX = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, size: int) -> Any:
    """A pointer to ``size`` entries of an array, as a vector."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), size)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _loaded(context: Any, builder: Any, kind: Any, array: Any, offset: Any, size: int) -> Any:
    place = _address(context, builder, kind, array, offset, size)
    return builder.load(place, align=kind.dtype.bitwidth // 8)


def _repeated(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _lane_test(test: Callable[[Any, Any, Any], Any]) -> Any:
    """Make ``f(values, at, operand)``: a bit for each of the ``LANES`` values from ``at`` on."""

    @intrinsic
    def mask(_: Any, values: Any, at: Any, operand: Any) -> Any:
        def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            lanes = _loaded(context, builder, values, args[0], args[1], LANES)
            passed = test(builder, lanes, args[2])
            return builder.zext(builder.bitcast(passed, ir.IntType(LANES)), _INDEX)

        widest = types.float64 if isinstance(values.dtype, types.Float) else types.int64
        return types.int64(values, types.int64, widest), build

    return mask


@_lane_test
def at_most(builder: Any, lanes: Any, limit: Any) -> Any:
    """Which floats are at most ``limit``."""
    lanes = lanes if lanes.type == _DOUBLES else builder.fpext(lanes, _DOUBLES)
    return builder.fcmp_ordered("<=", lanes, _repeated(builder, limit))


@_lane_test
def sharing_bits(builder: Any, lanes: Any, bits: Any) -> Any:
    """Which words have any of ``bits`` set."""
    shared = builder.and_(lanes, _repeated(builder, bits))
    return builder.icmp_unsigned("!=", shared, shared.type(None))


@intrinsic
def squared_to_tile(_: Any, tiles: Any, tile: Any, points: Any, row: Any, out: Any) -> Any:
    """Into ``out``, the squared distances from ``points[row]`` to a tile of shape (p, LANES)."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        table = context.make_array(points)(context, builder, args[2])
        p = builder.extract_value(table.shape, 1)
        total = cgutils.alloca_once(builder, _DOUBLES)
        builder.store(_DOUBLES(None), total)
        with cgutils.for_range(builder, p) as loop:
            at = builder.mul(builder.add(builder.mul(args[1], p), loop.index), _INDEX(LANES))
            column = _loaded(context, builder, tiles, args[0], at, LANES)
            place = builder.gep(table.data, [builder.add(builder.mul(args[3], p), loop.index)])
            gaps = builder.fsub(column, _repeated(builder, builder.load(place)))
            builder.store(builder.fadd(builder.load(total), builder.fmul(gaps, gaps)), total)
        target = _address(context, builder, out, args[4], _INDEX(0), LANES)
        builder.store(builder.load(total), target, align=8)

    if points.layout != "C":
        return None
    return types.void(tiles, types.int64, points, types.int64, out), build


@intrinsic
def intersect(_: Any, source: Any, first: Any, second: Any, target: Any, at: Any) -> Any:
    """``target[at] = source[first] & source[second]``, for vectors of bits."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        a, b = (_loaded(context, builder, source, args[0], start, WORDS) for start in args[1:3])
        place = _address(context, builder, target, args[3], args[4], WORDS)
        builder.store(builder.and_(a, b), place, align=8)

    return types.void(source, types.int64, types.int64, target, types.int64), build


@intrinsic
def add_bits(_: Any, words: Any, source: Any, at: Any, digits: Any, out: Any) -> Any:
    """Add ``ADDED`` vectors, bit by bit, to a counter with a vector per binary digit.

    The vectors start at ``source``. The counter starts at ``at``, has at least ``ADDED_LOG``
    digits, and its overflow is put at ``out``. It is a tree of carry-save adders.
    """

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        waiting, counter, overflow = (
            _address(context, builder, words, args[0], args[k], WORDS) for k in (1, 2, 4)
        )
        vectors = [builder.load(builder.gep(waiting, [_INDEX(k)]), align=8) for k in range(ADDED)]
        for digit in range(ADDED_LOG):
            place = builder.gep(counter, [_INDEX(digit)])
            held, carries = builder.load(place, align=8), []
            for a, b in zip(vectors[::2], vectors[1::2], strict=True):
                odd = builder.xor(a, b)
                carries.append(builder.or_(builder.and_(a, b), builder.and_(held, odd)))
                held = builder.xor(held, odd)
            builder.store(held, place, align=8)
            vectors = carries
        carry = cgutils.alloca_once_value(builder, vectors[0])
        with cgutils.for_range(builder, args[3], start=_INDEX(ADDED_LOG)) as loop:
            place = builder.gep(counter, [loop.index])
            held, incoming = builder.load(place, align=8), builder.load(carry)
            builder.store(builder.xor(held, incoming), place, align=8)
            builder.store(builder.and_(held, incoming), carry)
        builder.store(builder.load(carry), overflow, align=8)

    return types.void(words, *4 * [types.int64]), build


def _instruction(operand_type: Any, emit: Callable[[Any, Any], Any]) -> Any:
    """Make a function of one number, whose integer result is ``emit(builder, number)``."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return emit(builder, args[0])

    return intrinsic(lambda _, operand: (types.int64(operand_type), build))


# The position of the lowest set bit of a word that has one.
lowest_bit = _instruction(types.int64, lambda builder, word: builder.cttz(word, ir.IntType(1)(1)))
# How many bits of a word are set.
count_bits = _instruction(types.int64, lambda builder, word: builder.ctpop(word))
# A float's bits, as an integer. Those of floats from 0 up are in the same order as the floats.
bits_of = _instruction(types.float64, lambda builder, value: builder.bitcast(value, _INDEX))

"""Operations on many numbers at once.

They are written as LLVM vectors, which every processor lowers to its widest registers; numba
leaves loops this short as scalar code. Offsets count the entries of an array as it lies in memory,
and nothing checks them.
"""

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


def _repeated(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _as_mask(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), _INDEX)


@intrinsic
def at_most(_: Any, values: Any, at: Any, limit: Any) -> Any:
    """A mask of those of the ``LANES`` floats from ``at`` on that are at most ``limit``."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        loaded = builder.load(_address(context, builder, values, args[0], args[1], LANES), align=4)
        loaded = loaded if loaded.type == _DOUBLES else builder.fpext(loaded, _DOUBLES)
        return _as_mask(builder, builder.fcmp_ordered("<=", loaded, _repeated(builder, args[2])))

    return types.int64(values, types.int64, types.float64), build


@intrinsic
def sharing_bits(_: Any, words: Any, at: Any, bits: Any) -> Any:
    """A mask of those of the ``LANES`` words from ``at`` on that have any of ``bits`` set."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        loaded = builder.load(_address(context, builder, words, args[0], args[1], LANES), align=8)
        shared = builder.and_(loaded, _repeated(builder, args[2]))
        return _as_mask(builder, builder.icmp_unsigned("!=", shared, shared.type(None)))

    return types.int64(words, types.int64, types.int64), build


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
            column = builder.load(_address(context, builder, tiles, args[0], at, LANES), align=8)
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
        a, b = (
            builder.load(_address(context, builder, source, args[0], offset, WORDS), align=8)
            for offset in args[1:3]
        )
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


@intrinsic
def equal_to(_: Any, values: Any, at: Any, value: Any) -> Any:
    """A mask of those of the ``LANES`` whole numbers from ``at`` on that equal ``value``."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        loaded = builder.load(_address(context, builder, values, args[0], args[1], LANES), align=2)
        wanted = _repeated(builder, builder.trunc(args[2], loaded.type.element))
        return _as_mask(builder, builder.icmp_unsigned("==", loaded, wanted))

    return types.int64(values, types.int64, types.int64), build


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


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    """A float's bits, as an integer. Those of floats from 0 up are in the same order."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _INDEX)

    return types.int64(types.float64), build

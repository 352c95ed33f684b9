"""Neighbouring channels as one value, for kernels that must keep their state in vector registers.

A ``Lanes`` holds ``LANES`` int32 values that wrap. It takes ``+ - * & | ^ << >>`` and the
functions here, in which a plain integer stands for the same value in every lane. LLVM splits it
into the vectors that the machine has. It exists only inside kernels.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, codegen, types
from numba.extending import models, overload, register_model

from nefil.model.kernel import inlined

LANES = 32
"""Four AVX2 vectors: enough independent work to cover the latency of a feedback loop."""
Lanes = Any
HAS_AVX512 = "+avx512f" in codegen.get_host_cpu_features().split(",")

intrinsic: Any = extending.intrinsic
_I32 = ir.IntType(32)
_LINE_BYTES = 64


def _vector(element: ir.Type) -> ir.VectorType:
    return ir.VectorType(element, LANES)


_NARROW, _PAIRS = _vector(_I32), ir.VectorType(ir.IntType(64), LANES // 2)


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _NARROW)


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    empty = _vector(value.type)(ir.Undefined)
    return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, _NARROW(0))


def _as_lanes(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: Any) -> ir.Value:
    if kind == _TYPE:
        return value
    return _spread(builder, context.cast(builder, value, kind, types.int32))


def _lanewise(count: int, build: Callable[..., ir.Value]) -> Any:
    """A function of ``count`` lanes or integers, from what builds its instructions."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        operands = zip(values, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *each) for each in operands))

    typings = {
        1: lambda _, a: (_TYPE(a), emit),
        2: lambda _, a, b: (_TYPE(a, b), emit),
        3: lambda _, a, b, c: (_TYPE(a, b, c), emit),
    }
    return intrinsic(typings[count])


def _extend(functions: tuple[Any, ...], build: Callable[..., ir.Value]) -> None:
    both = _lanewise(2, build)

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba compares it with the lambda's.
        return (lambda a, b: both(a, b)) if _TYPE in (a, b) else None

    for function in functions:
        overload(function, inline="always")(choose)


for _name, _instruction in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "ashr",
}.items():
    _operators = (getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__"))
    _extend(_operators, getattr(ir.IRBuilder, _instruction))


def _scaled(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, shift: ir.Value) -> ir.Value:
    """Even and odd lanes apart, each in place, which spares the shuffles of widening them."""
    half, lows = _PAIRS(32), _PAIRS((1 << 32) - 1)
    a, b, shift = (builder.bitcast(each, _PAIRS) for each in (a, b, shift))
    even = builder.mul(*(builder.ashr(builder.shl(each, half), half) for each in (a, b)))
    odd = builder.mul(*(builder.ashr(each, half) for each in (a, b)))
    even = builder.lshr(even, builder.and_(shift, lows))
    odd = builder.shl(odd, builder.sub(half, builder.lshr(shift, half)))
    both = builder.or_(builder.and_(even, lows), builder.and_(odd, builder.not_(lows)))
    return builder.bitcast(both, _NARROW)


def _dot_halves(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """In the form that LLVM knows as one instruction."""
    shorts, longs = (ir.VectorType(ir.IntType(bits), 2 * LANES) for bits in (16, 32))
    products = builder.mul(*(builder.sext(builder.bitcast(x, shorts), longs) for x in (a, b)))
    picks = (_NARROW(list(range(half, 2 * LANES, 2))) for half in range(2))
    return builder.add(*(builder.shuffle_vector(products, products, pick) for pick in picks))


def _top_bit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    pattern = builder.bitcast(builder.sitofp(a, _vector(ir.FloatType())), _NARROW)
    return builder.sub(builder.lshr(pattern, _NARROW(23)), _NARROW(127))


lanes = _lanewise(1, lambda _, a: a)
"""An integer in every lane."""
lane_numbers = _lanewise(1, lambda b, first: b.add(first, _NARROW(list(range(LANES)))))
"""``first``, ``first + 1`` and so on."""
lower = _lanewise(2, lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y))
higher = _lanewise(2, lambda b, x, y: b.select(b.icmp_signed(">", x, y), x, y))
equal = _lanewise(2, lambda b, x, y: b.sext(b.icmp_signed("==", x, y), _NARROW))
"""−1 where they are, and 0 elsewhere."""
if_negative = _lanewise(
    3, lambda b, x, yes, no: b.select(b.icmp_signed("<", x, _NARROW(0)), yes, no)
)
"""The second where the first is negative, and the third elsewhere."""
shifted_down = _lanewise(2, ir.IRBuilder.lshr)
"""``>>`` without the sign."""
scaled = _lanewise(3, _scaled)
"""``a × b >> shift``, through 64 bits, for a shift of 32 at most."""
dot_halves = _lanewise(2, _dot_halves)
"""Of two ``halves``: the product of their lower ones, plus that of their upper ones."""
top_bit = _lanewise(1, _top_bit)
"""The place of the highest set bit, from 1 to 2^24."""


@inlined
def limited(value: Lanes, bits: int) -> Lanes:
    return higher(lower(value, (1 << bits - 1) - 1), -(1 << bits - 1))


@inlined
def halves(low: Lanes, high: Lanes) -> Lanes:
    """Two 16-bit values in each lane."""
    return low & 0xFFFF | high << 16


@inlined
def look_up(places: np.ndarray, table: np.ndarray) -> None:
    """In place. One at a time is quicker than a vector's gather."""
    for row in range(places.shape[0]):
        for n in range(places.shape[1]):
            places[row, n] = table[np.uint32(places[row, n])]


@inlined
def with_sign(magnitude: Lanes, of: Lanes) -> Lanes:
    return (magnitude ^ of >> 31) - (of >> 31)


def _address(context: Any, builder: ir.IRBuilder, kind: Any, values: Any) -> ir.Value:
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, list(values[1:3]))
    return builder.bitcast(first, _vector(context.get_data_type(kind.dtype)).as_pointer())


@intrinsic
def hidden(_: Any, number: Any) -> Any:
    """The same integer. The optimizer then knows nothing of it, nor of what any array holds, so
    a loop that counts with it is not unrolled, and reads its constants from memory."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        return builder.asm(kind, "", "=r,0,~{memory}", values, True)

    return types.intp(types.intp), emit


@intrinsic
def any_set(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        flags = builder.bitcast(builder.icmp_signed("!=", values[0], _NARROW(0)), ir.IntType(LANES))
        return builder.icmp_signed("!=", flags, flags.type(0))

    return types.boolean(value), emit


@intrinsic
def load(_: Any, array: Any, row: Any, first: Any) -> Any:
    """``array[row, first : first + LANES]``, which must all be there."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        loaded = builder.load(_address(context, builder, array, values), align=1)
        return builder.sext(loaded, _NARROW)

    return (_TYPE(array, types.intp, types.intp), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, first: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        narrowed = builder.trunc(values[3], _vector(context.get_data_type(array.dtype)))
        builder.store(narrowed, _address(context, builder, array, values), align=1)

    return (types.void(array, types.intp, types.intp, value), emit) if array.layout == "C" else None


@intrinsic
def store_what_fits(_: Any, row: Any, first: Any, value: Any) -> Any:
    """Into a row of 32-bit values that may end before the lanes do."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        array = context.make_array(row)(context, builder, values[0])
        place, left = builder.gep(array.data, [values[1]]), builder.sub(array.nitems, values[1])
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES))) as (whole, part):
            with whole:
                builder.store(values[2], builder.bitcast(place, _NARROW.as_pointer()), align=1)
            with part:
                spilt = cgutils.alloca_once_value(builder, values[2])
                cgutils.raw_memcpy(builder, place, spilt, left, 4)

    suits = row.layout == "C" and row.dtype.bitwidth == 32
    return (types.void(row, types.intp, value), emit) if suits else None


def padded_count(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned(rows: int, count: int) -> np.ndarray:
    """An empty int32 table that starts on a cache line. NumPy's own split many a vector."""
    room = np.empty(4 * rows * count + _LINE_BYTES, np.uint8)
    return np.ndarray((rows, count), np.int32, room, -room.ctypes.data % _LINE_BYTES)


def zero_lanes(rows: int, count: int) -> np.ndarray:
    """For the state of ``count`` channels."""
    state = aligned(rows, padded_count(count))
    state[:] = 0
    return state


def padded(rows: Any, dtype: Any = np.int32) -> np.ndarray:
    """These rows, with zeros up to a whole number of lanes. It may be ``rows`` itself."""
    table = np.ascontiguousarray(rows, dtype)
    count = table.shape[1]
    if count % LANES == 0:
        return table
    wider = np.zeros((len(table), padded_count(count)), dtype)
    wider[:, :count] = table
    return wider


@contextmanager
def padded_in_place(array: np.ndarray) -> Iterator[np.ndarray]:
    """What is written to the padded table reaches ``array``."""
    yield (table := padded(array, array.dtype))
    if table is not array:
        array[:] = table[:, : array.shape[1]]

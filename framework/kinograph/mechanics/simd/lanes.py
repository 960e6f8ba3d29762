"""A Numba type for eight doubles at once, so that a kernel reads like scalar code and runs on eight samples.

`Lanes` supports + - * / with itself and with numbers. LLVM lowers it to the widest vectors that the processor has.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from kinograph.mechanics.simd.compiling import helper
from kinograph.model import Floats

WIDTH = 8
Lanes = Any
"""For annotations: the type exists only inside kernels."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_POINT = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def scratch(rows: int, columns: int) -> Floats:
    """An uninitialised (rows, columns, WIDTH) table for `load` and `store`, aligned to cache lines."""
    size = rows * columns * WIDTH
    memory = np.empty(size + WIDTH)
    start = -(memory.__array_interface__["data"][0] // 8) % WIDTH
    return memory[start : start + size].reshape(rows, columns, WIDTH)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _define_operator(operations: tuple[Any, ...], instruction: str) -> None:
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: Any, _: Any) -> Any:
            fits = _LANES in args and all(a == _LANES or isinstance(a, types.Float | types.Integer) for a in args)
            return _LANES(*args) if fits else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
        return getattr(builder, instruction)(*operands, flags=("contract",))

    pairs = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for operation in operations:
        infer_global(operation)(Typing)
        for operand_types in [(_LanesType,)] if instruction == "fneg" else pairs:
            lower_builtin(operation, *operand_types)(lower)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")
_define_operator((operator.neg,), "fneg")


def _call_llvm(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), operands)

    return generate


def _unary(name: str) -> Callable[[Lanes], Lanes]:
    function: Callable[[Lanes], Lanes] = intrinsic(lambda _, a: (_LANES(a), _call_llvm(name)))
    return function


def _binary(name: str) -> Callable[[Lanes, Lanes], Lanes]:
    function: Callable[[Lanes, Lanes], Lanes] = intrinsic(lambda _, a, b: (_LANES(a, b), _call_llvm(name)))
    return function


floor = _unary("floor")
sqrt = _unary("sqrt")
copysign = _binary("copysign")
maximum = _binary("maxnum")
minimum = _binary("minnum")


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, indices: list[Any]) -> Any:
    return cgutils.get_item_pointer(
        context, builder, array_type, context.make_array(array_type)(context, builder, array), indices
    )


def _slot(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _pointer(context, builder, signature.args[0], args[0], [args[1], args[2], args[1].type(0)])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _column_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The cells of eight consecutive rows. Rows past the end stand for the last, which fills a short batch."""
    array_type, (array, first, column) = signature.args[0], args[:3]
    last = builder.sub(
        builder.extract_value(context.make_array(array_type)(context, builder, array).shape, 0), first.type(1)
    )
    rows = [builder.add(first, first.type(lane)) for lane in range(WIDTH)]
    rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
    return [_pointer(context, builder, array_type, array, [row, column]) for row in rows]


def _splat(_: Any, number: Any) -> Any:
    """splat(number): the number in every lane."""
    return _LANES(number), lambda context, builder, signature, args: _as_vector(context, builder, args[0], number)


def _load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """load(table, row, column): lanes from a `scratch` table."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_slot(context, builder, signature, args), align=8, typ=_VECTOR)

    return _LANES(table, types.intp, types.intp), generate


def _store(_: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """store(table, row, column, lanes): lanes into a `scratch` table."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _slot(context, builder, signature, args), align=8)

    return types.void(table, types.intp, types.intp, _LANES), generate


def _gather(_: Any, samples: Any, first: Any, column: Any) -> Any:
    """gather(samples, first, column): samples[first : first + 8, column] as lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, pointer in enumerate(_column_pointers(context, builder, signature, args)):
            vector = builder.insert_element(vector, builder.load(pointer), _INDEX(lane))
        return vector

    return _LANES(samples, types.intp, types.intp), generate


def _scatter(_: Any, samples: Any, first: Any, column: Any, value: Any) -> Any:
    """scatter(samples, first, column, lanes): the reverse of `gather`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for lane, pointer in reversed(list(enumerate(_column_pointers(context, builder, signature, args)))):
            builder.store(builder.extract_element(args[3], _INDEX(lane)), pointer)

    return types.void(samples, types.intp, types.intp, _LANES), generate


def _first_lane(_: Any, value: Any) -> Any:
    """first_lane(lanes): one number, where all lanes hold the same sample."""
    return types.float64(_LANES), lambda context, builder, signature, args: builder.extract_element(args[0], _INDEX(0))


def _if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """if_less(a, b, then, otherwise): a choice in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
        return builder.select(builder.fcmp_ordered("<", *operands[:2]), *operands[2:])

    return _LANES(a, b, then, otherwise), generate


def _any_less(_: Any, a: Any, b: Any) -> Any:
    """any_less(a, b): whether a < b in some lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
        bits = builder.bitcast(builder.fcmp_ordered("<", *operands), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), generate


def _point_rows(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    (points_type, numbers_type), (points, numbers, row, column) = signature.args[:2], args[:4]
    cells = [_pointer(context, builder, numbers_type, numbers, [row, column, row.type(k)]) for k in range(WIDTH)]
    rows = [_pointer(context, builder, points_type, points, [builder.load(cell), row.type(0)]) for cell in cells]
    return [builder.bitcast(pointer, _POINT.as_pointer()) for pointer in rows]


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


def _gather_points(_: Any, points: Any, numbers: Any, row: Any, column: Any) -> Any:
    """gather_points(points, numbers, row, column): x, y and z of the eight points in numbers[row, column].

    `points` is a contiguous (N, 4) array: the unused column lets a point move in one instruction.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [builder.load(row, align=8, typ=_POINT) for row in _point_rows(context, builder, signature, args)]
        while len(parts) > 2:
            both = list(range(2 * parts[0].type.count))
            parts = [_shuffled(builder, a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        axes = [_shuffled(builder, parts[0], parts[1], list(range(axis, 4 * WIDTH, 4))) for axis in range(3)]
        return context.make_tuple(builder, signature.return_type, axes)

    return types.UniTuple(_LANES, 3)(points, numbers, types.intp, types.intp), generate


def _add_to_points(_: Any, points: Any, numbers: Any, row: Any, column: Any, vector: Any) -> Any:
    """add_to_points(points, numbers, row, column, (x, y, z)): the reverse of `gather_points`. Numbers may repeat."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        x, y, z = cgutils.unpack_tuple(builder, args[4])
        both = list(range(2 * WIDTH))
        xy, z0 = _shuffled(builder, x, y, both), _shuffled(builder, z, _VECTOR(None), both)
        for lane, pointer in enumerate(_point_rows(context, builder, signature, args)):
            point = _shuffled(builder, xy, z0, list(range(lane, 4 * WIDTH, WIDTH)))
            builder.store(builder.fadd(builder.load(pointer, align=8, typ=_POINT), point), pointer, align=8)

    return types.void(points, numbers, types.intp, types.intp, vector), generate


splat = intrinsic(_splat)
load = intrinsic(_load)
store = intrinsic(_store)
gather = intrinsic(_gather)
scatter = intrinsic(_scatter)
first_lane = intrinsic(_first_lane)
if_less = intrinsic(_if_less)
any_less = intrinsic(_any_less)
gather_points = intrinsic(_gather_points)
add_to_points = intrinsic(_add_to_points)

# Taylor series, highest power first. On [-pi/2, pi/2] the first term left out is under 1e-17.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(11)))
_PI_REMAINDER = math.sin(math.pi)


@helper
def sincos(angle: Lanes) -> tuple[Lanes, Lanes]:
    half_turns = floor(angle * (1 / math.pi) + 0.5)
    rest = angle - half_turns * math.pi - half_turns * _PI_REMAINDER
    sign = 1.0 - 2.0 * (half_turns - 2.0 * floor(half_turns * 0.5))
    square = rest * rest
    sine, cosine = splat(_SINE[0]), splat(_COSINE[0])
    for power in range(1, 11):
        sine = sine * square + _SINE[power]
        cosine = cosine * square + _COSINE[power]
    return sine * rest * sign, cosine * sign

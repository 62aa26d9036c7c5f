"""Vector values for numba: eight numbers side by side in one register.

These are LLVM's portable vectors. They become AVX2 where the processor has it and narrower
instructions where it has not, with the same bits either way, because nothing is fused or
reordered. No operation checks bounds. Every function here can only be called from numba code.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_I32 = ir.IntType(32)
_EIGHT = types.UniTuple(types.intp, LANES)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def _operation(result: Any, arguments: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    """What `intrinsic` expects: a signature, and code from `build(context, builder, *values)`."""
    return result(*arguments), lambda context, builder, _, values: build(context, builder, *values)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(order))(order))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, width: int) -> Any:
    """A pointer to `width` elements of a contiguous array, from flat position `index`."""
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    vector = ir.VectorType(context.get_value_type(kind.dtype), width)
    return builder.bitcast(start, vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight elements from flat position `index`."""

    def build(context: Any, builder: Any, data: Any, at: Any) -> Any:
        return builder.load(_address(context, builder, array, data, at, LANES), align=4)

    return _operation(_Vector(array.dtype), (array, types.intp), build)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write eight elements at flat position `index`."""

    def build(context: Any, builder: Any, data: Any, at: Any, value: Any) -> Any:
        builder.store(value, _address(context, builder, array, data, at, LANES), align=4)
        return context.get_dummy_value()

    return _operation(types.void, (array, types.intp, vector), build)


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """`scalar` in every lane."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        vector = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _I32(0))
        return _shuffle(builder, vector, vector, [0] * LANES)

    return _operation(_Vector(scalar), (scalar,), build)


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of the lanes, taken in double precision."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        value = builder.fpext(value, ir.VectorType(ir.DoubleType(), LANES))
        for half in (4, 2, 1):
            low, high = (_shuffle(builder, value, value, range(i, i + half)) for i in (0, half))
            value = builder.fadd(low, high)
        return builder.extract_element(value, _I32(0))

    return _operation(types.float64, (vector,), build)


@intrinsic
def shifted(_: Any, vector: Any) -> Any:
    """Each lane moved up by one, with 0 in the first."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        return _shuffle(builder, value, value.type(None), [LANES, *range(LANES - 1)])

    return _operation(vector, (vector,), build)


@intrinsic
def at_most(_: Any, left: Any, right: Any) -> Any:
    """1 in the lanes where `left <= right`, and 0 in the others."""

    def build(context: Any, builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.fcmp_ordered("<=", a, b), ir.VectorType(_I32, LANES))

    return _operation(_Vector(types.uint32), (left, right), build)


@intrinsic
def above(_: Any, left: Any, right: Any) -> Any:
    """1 in the lanes where `left > right`, read as signed integers, and 0 in the others."""

    def build(context: Any, builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.icmp_signed(">", a, b), a.type)

    return _operation(left, (left, right), build)


@intrinsic
def any_above(_: Any, left: Any, right: Any) -> Any:
    """Whether `left > right` in any lane, or either is NaN."""

    def build(context: Any, builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered(">", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _operation(types.boolean, (left, right), build)


@intrinsic
def as_bits(_: Any, vector: Any) -> Any:
    """The bits of float32 lanes, read as uint32."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        return builder.bitcast(value, ir.VectorType(_I32, LANES))

    return _operation(_Vector(types.uint32), (vector,), build)


@intrinsic
def as_float(_: Any, vector: Any) -> Any:
    """Integer lanes below 2**31, converted to float32."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        return builder.sitofp(value, ir.VectorType(ir.FloatType(), LANES))

    return _operation(_Vector(types.float32), (vector,), build)


@intrinsic
def halves(_: Any, vector: Any) -> Any:
    """The sixteen 32-bit halves of uint64 lanes, as two vectors."""
    result = types.UniTuple(_Vector(types.uint32), 2)

    def build(context: Any, builder: Any, value: Any) -> Any:
        words = builder.bitcast(value, ir.VectorType(_I32, 2 * LANES))
        parts = [_shuffle(builder, words, words, range(i, i + LANES)) for i in (0, LANES)]
        return context.make_tuple(builder, result, parts)

    return _operation(result, (vector,), build)


@intrinsic
def eight(_: Any, array: Any, index: Any) -> Any:
    """The eight unsigned integers from flat position `index`, as a tuple of positions."""

    def build(context: Any, builder: Any, data: Any, at: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, data).data, [at])
        items = (builder.load(builder.gep(first, [_I32(i)])) for i in range(LANES))
        return context.make_tuple(builder, _EIGHT, [builder.zext(x, at.type) for x in items])

    return _operation(_EIGHT, (array, types.intp), build)


@intrinsic
def look_up(_: Any, array: Any, positions: Any) -> Any:
    """The unsigned integers at eight flat positions, as a tuple of positions."""

    def build(context: Any, builder: Any, data: Any, where: Any) -> Any:
        first = context.make_array(array)(context, builder, data).data
        places = cgutils.unpack_tuple(builder, where)
        items = [builder.zext(builder.load(builder.gep(first, [at])), at.type) for at in places]
        return context.make_tuple(builder, _EIGHT, items)

    return _operation(_EIGHT, (array, _EIGHT), build)


@intrinsic
def four_columns(_: Any, table: Any, rows: Any, column: Any) -> Any:
    """Four vectors: in lane i of the j-th, `table.flat[rows[i] + column + j]`.

    Eight 16-byte loads and a transpose, which cost far less than four gather instructions.
    """
    result = types.UniTuple(_Vector(table.dtype), 4)

    def build(context: Any, builder: Any, data: Any, starts: Any, skip: Any) -> Any:
        places = (builder.add(skip, start) for start in cgutils.unpack_tuple(builder, starts))
        pointers = (_address(context, builder, table, data, at, 4) for at in places)
        quads = [builder.load(pointer, align=4) for pointer in pointers]
        a, b, c, d = (_shuffle(builder, quads[i], quads[i + 4], range(8)) for i in range(4))
        columns = []
        for mix in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            ab, cd = _shuffle(builder, a, b, mix), _shuffle(builder, c, d, mix)
            for pick in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]):
                columns.append(_shuffle(builder, ab, cd, pick))
        return context.make_tuple(builder, result, columns)

    return _operation(result, (table, _EIGHT, types.intp), build)


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """On x86, set the MXCSR register to `mode` and return what it held. Elsewhere, do nothing."""

    def build(context: Any, builder: Any, value: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return value
        old, new = cgutils.alloca_once(builder, _I32), cgutils.alloca_once_value(builder, value)
        for name, slot in (("stmxcsr", old), ("ldmxcsr", new)):
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
            call = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            builder.call(call, [builder.bitcast(slot, cgutils.voidptr_t)])
        return builder.load(old)

    return _operation(types.uint32, (types.uint32,), build)


# The default MXCSR with flush-to-zero and denormals-are-zero. A shrinking posterior passes through
# the subnormal numbers, which cost some x86 processors a hundred cycles each.
FLUSH_SUBNORMALS = 0x1F80 | 0x8040


def _define(function: Any, on_floats: str | None, on_integers: str | None) -> None:
    """Give vectors a binary operator. A scalar on the right stands for itself in every lane."""

    def result(left: Any, right: Any) -> Any:
        if isinstance(left, _Vector) and (right == left or isinstance(right, types.Number)):
            return left
        return None

    type_callable(function)(lambda _: result)

    @lower_builtin(function, _Vector, _Vector)
    @lower_builtin(function, _Vector, types.Number)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (left, right), (a, b) = signature.args, values
        if not isinstance(right, _Vector):
            b = context.cast(builder, b, right, left.dtype)
            b = _shuffle(builder, builder.insert_element(a, b, _I32(0)), a, [0] * LANES)
        name = on_floats if isinstance(left.dtype, types.Float) else on_integers
        return getattr(builder, str(name))(a, b)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", None)
_define(operator.xor, None, "xor")
_define(operator.and_, None, "and_")
_define(operator.or_, None, "or_")
_define(operator.lshift, None, "shl")
_define(operator.rshift, None, "lshr")

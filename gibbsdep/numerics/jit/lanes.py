"""Kernels can hold sixteen 32-bit numbers as one value, so that a loop over templates is vector code.

LLVM maps the vector onto whatever the processor has (AVX-512, AVX2, NEON); the results are the same on all.
Integer lanes are unsigned and wrap around. A comparison gives all ones or zero in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gibbsdep.numerics.jit import intrinsic

WIDTH = 16


class Lanes(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


INTEGERS, FLOATS = Lanes(types.uint32), Lanes(types.float32)
_INDEX = ir.IntType(32)


def _vector(context: Any, builder: Any, value: Any, kind: types.Type, lanes: Lanes) -> Any:
    """Return `value` itself if it is lanes, and otherwise that number in every lane."""
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.element), _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    cell = cgutils.get_item_pointer(context, builder, kind, array, list(arguments[1 : 1 + kind.ndim]))
    return builder.bitcast(cell, context.get_value_type(Lanes(kind.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Read `array[row, column : column + WIDTH]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return Lanes(array.dtype)(array, types.intp, types.intp), generate


@intrinsic
def load_floats(typing: Any, array: Any, first: Any) -> Any:
    """Read `array[first : first + WIDTH]` as float32, from a contiguous vector of int8 or float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments), align=1)
        is_float = array.dtype == types.float32
        return values if is_float else builder.sitofp(values, context.get_value_type(FLOATS))

    return FLOATS(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write `value` to `array[row, column : column + WIDTH]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, Lanes(array.dtype)), generate


@intrinsic
def broadcast(typing: Any, number: Any) -> Any:
    """Put one number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _vector(context, builder, arguments[0], signature.args[0], signature.return_type)

    return (FLOATS if isinstance(number, types.Float) else INTEGERS)(number), generate


@intrinsic
def sum_at(typing: Any, array: Any, indices: Any) -> Any:
    """Compute `array[indices].sum()`, for a contiguous int8 vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        spilled = builder.bitcast(cgutils.alloca_once_value(builder, arguments[1]), _INDEX.as_pointer())
        result = cgutils.intp_t(0)
        for lane in range(WIDTH):
            # Atomic, so that LLVM keeps it a plain load: extracting a lane, or a gather, is slower.
            index = builder.load_atomic(builder.gep(spilled, [_INDEX(lane)]), "monotonic", 4)
            value = builder.load(builder.gep(data, [builder.zext(index, cgutils.intp_t)]))
            result = builder.add(result, builder.sext(value, cgutils.intp_t))
        return result

    return types.intp(array, INTEGERS), generate


@intrinsic
def where(typing: Any, condition: Any, value: Any) -> Any:
    """Keep `value` in the lanes where `condition` is not zero, and put zero elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        holds = builder.icmp_unsigned("!=", arguments[0], ir.Constant(arguments[0].type, None))
        return builder.select(holds, arguments[1], ir.Constant(arguments[1].type, None))

    return value(INTEGERS, value), generate


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """Sum the lanes, in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        add = builder.fadd if lanes == FLOATS else builder.add
        sums, half = arguments[0], WIDTH // 2
        while half:
            upper = ir.Constant(ir.VectorType(_INDEX, WIDTH), [lane ^ half for lane in range(WIDTH)])
            sums, half = add(sums, builder.shuffle_vector(sums, sums, upper)), half // 2
        return builder.extract_element(sums, _INDEX(0))

    return lanes.element(lanes), generate


@intrinsic
def clip(typing: Any, lanes: Any, least: Any, most: Any) -> Any:
    """Bring each float lane between two numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for symbol, place in ((">", 1), ("<", 2)):
            limit = _vector(context, builder, arguments[place], signature.args[place], FLOATS)
            result = builder.select(builder.fcmp_ordered(symbol, result, limit), result, limit)
        return result

    return FLOATS(FLOATS, least, most), generate


def _define(operation: Any, lanes: Lanes, instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Give lanes an operator, whose right side may be lanes or one number."""

    @type_callable(operation)
    def resolve(typing: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            return lanes if left == lanes and (right == lanes or isinstance(right, types.Number)) else None

        return result

    @lower_builtin(operation, lanes, lanes)
    @lower_builtin(operation, lanes, types.Number)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _vector(context, builder, arguments[1], signature.args[1], lanes)
        return instruction(builder, arguments[0], right)


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.sext(builder.icmp_unsigned(symbol, left, right), left.type)


for _operation, _lanes, _instruction in (
    (operator.add, INTEGERS, ir.IRBuilder.add),
    (operator.iadd, INTEGERS, ir.IRBuilder.add),
    (operator.sub, INTEGERS, ir.IRBuilder.sub),
    (operator.mul, INTEGERS, ir.IRBuilder.mul),
    (operator.rshift, INTEGERS, ir.IRBuilder.lshr),
    (operator.and_, INTEGERS, ir.IRBuilder.and_),
    (operator.or_, INTEGERS, ir.IRBuilder.or_),
    (operator.lt, INTEGERS, _comparison("<")),
    (operator.gt, INTEGERS, _comparison(">")),
    (operator.eq, INTEGERS, _comparison("==")),
    (operator.add, FLOATS, ir.IRBuilder.fadd),
    (operator.iadd, FLOATS, ir.IRBuilder.fadd),
    (operator.sub, FLOATS, ir.IRBuilder.fsub),
    (operator.mul, FLOATS, ir.IRBuilder.fmul),
):
    _define(_operation, _lanes, _instruction)

"""Sixteen 32-bit floats that compiled code works on at once, with the processor's vector instructions.

Numba vectorizes only long loops by itself. Lanes can be added, subtracted and multiplied, and a plain number
among them stands for itself in every lane. None of this can be called from Python.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
# For exponents up to 1, `rough_power` is within this factor of the power.
ROUGHNESS = 1.07
Lanes = Any
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_BITS_OF_ONE = 127 << 23


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()
_operation = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), arguments)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(item, _FLOATS.as_pointer())


def _lane_by_lane(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and the code of an operation on lanes and numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [
            value
            if kind == _LANES
            else _spread(builder, context.cast(builder, value, kind, types.float32), _FLOATS)
            for value, kind in zip(arguments, kinds, strict=True)
        ]
        return emit(builder, *lanes)

    return _LANES(*kinds), generate


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @_operation
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lane_by_lane(lambda builder, *both: getattr(builder, instruction)(*both), left, right)

    @overload(function, inline="always")
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures.
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


@_operation
def if_below(_: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, value: Any, limit: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", value, limit), *choices)

    return _lane_by_lane(emit, value, limit, then, otherwise)


@_operation
def higher(_: Any, one: Any, other: Any) -> Any:
    return _lane_by_lane(
        lambda builder, *both: builder.select(builder.fcmp_ordered(">", *both), *both), one, other
    )


@_operation
def root(_: Any, square: Any) -> Any:
    return _lane_by_lane(lambda builder, lanes: _call(builder, "llvm.sqrt.v16f32", _FLOATS, lanes), square)


@_operation
def rough_power(_: Any, base: Any, exponent: Any) -> Any:
    """A float's bits, read as a whole number, are nearly its logarithm."""

    def emit(builder: Any, base: Any, exponent: Any) -> Any:
        one = _FLOATS([float(_BITS_OF_ONE)] * WIDTH)
        logarithm = builder.fsub(builder.sitofp(builder.bitcast(base, _INTS), _FLOATS), one)
        return builder.bitcast(
            builder.fptosi(builder.fadd(builder.fmul(logarithm, exponent), one), _INTS), _FLOATS
        )

    return _lane_by_lane(emit, base, exponent)


@_operation
def load(_: Any, array: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _LANES(array, types.intp), generate


@_operation
def store_numbered(_: Any, array: Any, first: Any, lanes: Any, mask: Any) -> Any:
    """Stores the bits of floats that are not negative, with each one's index in place of the `mask`'s bits.

    As whole numbers they keep their order, so the least of them tells both a value and where it is.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, start, values, low_bits = arguments
        start_32, low_bits = (
            _spread(builder, builder.trunc(each, _INTS.element), _INTS) for each in (start, low_bits)
        )
        rounded = builder.and_(builder.bitcast(values, _INTS), builder.not_(low_bits))
        numbered = builder.or_(rounded, builder.add(start_32, _INTS(list(range(WIDTH)))))
        builder.store(
            builder.bitcast(numbered, _FLOATS), _address(context, builder, array, target, start), align=4
        )

    return types.void(array, types.intp, _LANES, types.intp), generate


@_operation
def lower_bits(_: Any, one: Any, other: Any) -> Any:
    def emit(builder: Any, *both: Any) -> Any:
        bits = [builder.bitcast(lanes, _INTS) for lanes in both]
        return builder.bitcast(_call(builder, "llvm.smin.v16i32", _INTS, *bits), _FLOATS)

    return _lane_by_lane(emit, one, other)


@_operation
def least_bits(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _INTS)
        return _call(builder, "llvm.vector.reduce.smin.v16i32", _INTS.element, bits)

    return types.int32(_LANES), generate

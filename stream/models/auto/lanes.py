"""Short rows of numbers that compiled code works on all at once, in vector registers.

Numba leaves short loops scalar. Lanes take the arithmetic operators instead, mixed freely with
plain numbers. In Python they are numpy arrays. Sums have a fixed order, so results repeat exactly.
"""

# mypy: allow-untyped-decorators, allow-subclassing-any
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Lanes = NDArray[np.floating[Any]]
N = TypeVar("N", float, Lanes)

LARGEST_SINGLE = 1e30
"""What is stored in single precision is clipped to this, which leaves room for sums."""

_INDEX = ir.IntType(32)
_FUSED = ("contract",)
"""Lets the processor multiply and add in one instruction, with one rounding."""


class _LanesType(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"lanes({dtype} x {width})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, typ: _LanesType) -> None:
        item = manager.lookup(typ.dtype).get_value_type()
        super().__init__(manager, typ, ir.VectorType(item, typ.width))


def loader(width: int) -> Callable[..., Lanes]:
    """A function `load(array, row=0)` that reads an array as rows of `width`, a power of two."""

    def load(array: NDArray[Any], row: int = 0) -> Lanes:
        return array.reshape(-1, width)[row].copy()  # type: ignore[no-any-return]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _row_address(context, builder, signature.return_type, signature, args)
        return builder.load(address, align=4)

    type_callable(load)(lambda _: lambda array, row=None: _LanesType(array.dtype, width))
    lower_builtin(load, types.Array)(emit)
    lower_builtin(load, types.Array, types.Integer)(emit)
    return load


def store(array: NDArray[Any], row: int, values: Lanes) -> None:
    array.reshape(-1, len(values))[row] = values


def minimum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.minimum(a, b)


def maximum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.maximum(a, b)


def clip(value: N, limit: N | float) -> N:
    """A number or lanes, kept between `-limit` and `limit`."""
    return cast(N, np.clip(value, -limit, limit))


def total(values: Lanes) -> float:
    return float(values.sum())


def least(values: Lanes) -> float:
    return float(values.min())


def singles(values: NDArray[Any]) -> Lanes:
    return values.astype(np.float32)


def doubles(values: Lanes) -> Lanes:
    return values.astype(np.float64)


def _row_address(context: Any, builder: Any, lanes: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    rows = builder.bitcast(data, context.get_value_type(lanes).as_pointer())
    return builder.gep(rows, [args[1]]) if len(args) > 1 else rows


@type_callable(store)
def _type_store(_: Any) -> Any:
    return lambda array, row, values: types.none if array.dtype == values.dtype else None


@lower_builtin(store, types.Array, types.Integer, _LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _row_address(context, builder, signature.args[2], signature, args)
    builder.store(args[2], address, align=4)
    return context.get_dummy_value()


def _pick(builder: Any, values: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(_INDEX, len(places))(places))


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """A value as the type of an operation's result: a number is copied to every lane."""
    if given == wanted or not isinstance(wanted, _LanesType):
        return context.cast(builder, value, given, wanted)
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(context.get_value_type(wanted)(None), number, _INDEX(0))
    return _pick(builder, first, [0] * wanted.width)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _clipped(builder: Any, value: Any, limit: Any) -> Any:
    return _greater(builder, _lesser(builder, value, limit), builder.fneg(limit))


def _elementwise(function: Any, operation: Callable[..., Any], otherwise: Any = None) -> None:
    """Compile a function of two operands. `otherwise` is its type if neither is lanes."""

    def result(a: Any, b: Any) -> Any:
        return next((each for each in (a, b) if isinstance(each, _LanesType)), otherwise)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = zip(args, signature.args, strict=True)
        wanted = signature.return_type
        return operation(builder, *(_spread(context, builder, *each, wanted) for each in operands))

    type_callable(function)(lambda _: result)
    lower_builtin(function, _LanesType, _LanesType)(emit)
    lower_builtin(function, _LanesType, types.Number)(emit)
    lower_builtin(function, types.Number, _LanesType)(emit)
    if otherwise:
        lower_builtin(function, types.Number, types.Number)(emit)


def _reduction(function: Any, operation: Callable[..., Any]) -> None:
    """Compile a function that folds lanes in half until one number is left."""

    @lower_builtin(function, _LanesType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (values,), (lanes,) = args, signature.args
        while (width := values.type.count) > 1:
            halves = list(range(width // 2)), list(range(width // 2, width))
            values = operation(builder, *(_pick(builder, values, half) for half in halves))
        number = builder.extract_element(values, _INDEX(0))
        return context.cast(builder, number, lanes.dtype, types.float64)

    type_callable(function)(lambda _: lambda values: types.float64)


def _conversion(function: Any, dtype: Any, from_float: Callable[..., Any]) -> None:
    """Compile a function that gives lanes another type of number."""

    @lower_builtin(function, _LanesType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_whole = isinstance(signature.args[0].dtype, types.Integer)
        convert = ir.IRBuilder.sitofp if is_whole else from_float
        return convert(builder, args[0], context.get_value_type(signature.return_type))

    type_callable(function)(lambda _: lambda values: _LanesType(dtype, values.width))


@type_callable(abs)
def _type_abs(_: Any) -> Any:
    return lambda values: values if isinstance(values, _LanesType) else None


@lower_builtin(abs, _LanesType)
def _abs(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _greater(builder, args[0], builder.fneg(args[0]))


_elementwise(operator.add, partial(ir.IRBuilder.fadd, flags=_FUSED))
_elementwise(operator.sub, partial(ir.IRBuilder.fsub, flags=_FUSED))
_elementwise(operator.mul, partial(ir.IRBuilder.fmul, flags=_FUSED))
_elementwise(operator.truediv, ir.IRBuilder.fdiv)
_elementwise(minimum, _lesser)
_elementwise(maximum, _greater)
_elementwise(clip, _clipped, otherwise=types.float64)
_reduction(total, ir.IRBuilder.fadd)
_reduction(least, _lesser)
_conversion(singles, types.float32, ir.IRBuilder.fptrunc)
_conversion(doubles, types.float64, ir.IRBuilder.fpext)

"""Teaches Numba to read and write a state's fields in place, and to call its methods.

In compiled code a state is one pointer into a block of memory that `layout` has arranged.
"""

# mypy: allow-untyped-decorators, allow-subclassing-any
import inspect
import operator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.cpython.unsafe.numbers import trailing_zeros as trailing_zeros
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from stream.models.core.calls import Callee
from stream.models.core.fields import WORD, Field, Vector, fields_of

S = TypeVar("S")

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}
_INT = ir.IntType(64)
_CACHE_LINE = 64


class StateType(types.Type):
    def __init__(self, cls: type) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__qualname__}")

    @property
    def key(self) -> type:
        return self.cls


register_model(StateType)(models.OpaqueModel)


class ListType(types.SimpleIterableType):
    def __init__(self, item: StateType) -> None:
        self.item = item
        super().__init__(f"list[{item}]", ListIteratorType(f"iter[{item}]", item))


class ListIteratorType(types.SimpleIteratorType):
    pass


@register_model(ListType)
@register_model(ListIteratorType)
class _ListModel(models.StructModel):
    """A table of distances from itself to each state, and an iterator's place in it."""

    def __init__(self, manager: Any, typ: Any) -> None:
        place = types.EphemeralPointer(types.int64)
        members = [("table", types.voidptr), ("length", types.int64), ("place", place)]
        super().__init__(manager, typ, members)


def state_type(cls: type) -> StateType:
    """The Numba type of a state class."""
    return StateType(cls)


def _type_of(field: Field) -> Any:
    match field.kind:
        case "scalar":
            return _SCALARS[field.of]
        case "buffer":
            return types.Array(from_dtype(np.dtype(field.of.dtype)), field.of.ndim, "C")
        case "state" | "model":
            return state_type(field.of)
        case "list":
            return ListType(state_type(field.of))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        if field := fields_of(state.cls).get(name):
            return _type_of(field)
        method = getattr(state.cls, name, None)
        return Callee(method, state) if inspect.isfunction(method) else None


def _word(builder: Any, base: Any, index: Any, kind: Any = _INT) -> Any:
    words = builder.bitcast(base, kind.as_pointer())
    return builder.gep(words, [_INT(index) if isinstance(index, int) else index], inbounds=True)


def _constant(builder: Any, word: Any) -> Any:
    """Load a word that compiled code never writes, so that no store makes LLVM load it again."""
    value = builder.load(word)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _follow(builder: Any, base: Any, index: Any) -> Any:
    """The place that word `index` gives the distance to."""
    distance = _constant(builder, _word(builder, base, index))
    return builder.gep(base, [builder.mul(distance, _INT(WORD))], inbounds=True)


def _stored_as(field: Field) -> Any:
    return types.float64 if field.of is float else types.int64


def _array(context: Any, builder: Any, typ: Any, data: Any, shape: list[Any]) -> Any:
    array = context.make_array(typ)(context, builder)
    size = _INT(typ.dtype.bitwidth // 8)
    strides = [builder.mul(shape[1], size), size] if typ.ndim == 2 else [size]
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@lower_getattr_generic(StateType)
def _get(context: Any, builder: Any, typ: StateType, state: Any, name: str) -> Any:
    field = fields_of(typ.cls).get(name)
    if field is None:
        return state  # It is a method, which is called with this.
    if field.kind == "scalar":
        stored = _stored_as(field)
        word = _word(builder, state, field.word, context.get_value_type(stored))
        value = _constant(builder, word) if field.fixed else builder.load(word)
        return context.cast(builder, value, stored, _type_of(field))
    if field.kind == "state":
        return builder.bitcast(_word(builder, state, field.word), state.type)
    data = _follow(builder, state, field.word)
    shape = [_constant(builder, _word(builder, state, i)) for i in range(field.word + 1, field.end)]
    if field.kind == "buffer":
        return _array(context, builder, _type_of(field), data, shape)
    if field.kind == "list":
        states = context.make_helper(builder, _type_of(field))
        states.table, states.length = data, shape[0]
        return states._getvalue()
    return data


@lower_setattr_generic(StateType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    field = fields_of(signature.args[0].cls)[name]
    if field.kind != "scalar" or field.fixed:
        raise TypeError(f"{signature.args[0]}.{name} cannot be assigned to")
    value = context.cast(builder, args[1], signature.args[1], _stored_as(field))
    builder.store(value, _word(builder, args[0], field.word, value.type))


@type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda states: types.int64 if isinstance(states, ListType) else None


@lower_builtin(len, ListType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_helper(builder, signature.args[0], args[0]).length


@type_callable(operator.getitem)
def _type_item(_: Any) -> Any:
    return lambda states, index: states.item if isinstance(states, ListType) else None


@lower_builtin(operator.getitem, ListType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _follow(builder, context.make_helper(builder, signature.args[0], args[0]).table, args[1])


@lower_builtin("getiter", ListType)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type, args[0])
    iterator.place = cgutils.alloca_once_value(builder, _INT(0))
    return iterator._getvalue()


@lower_builtin("iternext", ListIteratorType)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], args[0])
    place = builder.load(iterator.place)
    more = builder.icmp_signed("<", place, iterator.length)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_follow(builder, iterator.table, place))
        builder.store(builder.add(place, _INT(1)), iterator.place)


def at(cls: type[S], address: int) -> S:
    """In compiled code, the state that lies at an address."""
    raise TypeError("at() works in compiled code only")


@type_callable(at)
def _type_at(_: Any) -> Any:
    return lambda cls, address: cls.instance_type


@lower_builtin(at, types.TypeRef, types.int64)
def _at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.inttoptr(args[1], cgutils.voidptr_t)


def scratch(length: int) -> Vector:
    """Uninitialised space on the stack, until the caller returns. `length` is a constant."""
    return np.empty(length)


@infer_global(scratch)
class _TypeScratch(AbstractTemplate):
    prefer_literal = True

    def generic(self, args: Any, _: Any) -> Any:
        return types.float64[::1](*args) if isinstance(args[0], types.IntegerLiteral) else None


@lower_builtin(scratch, types.IntegerLiteral)
def _scratch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    length = signature.args[0].literal_value
    data = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), length))
    return _array(context, builder, signature.return_type, data, [_INT(length)])


def prefetch(array: Any, index: int) -> None:
    """Start fetching an entry into the cache, to be used soon. Any index is harmless.

    An address stands for the array of words that lies there.
    """


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, index: types.none


@lower_builtin(prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    entry = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    size = context.get_abi_sizeof(data.type.pointee)
    for offset in {*range(0, size, _CACHE_LINE), size - 1 if size > WORD else 0}:
        _fetch(builder, builder.gep(entry, [_INT(offset)]))
    return context.get_dummy_value()


@lower_builtin(prefetch, types.Integer, types.Integer)
def _prefetch_word(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    _fetch(builder, _word(builder, builder.inttoptr(args[0], cgutils.voidptr_t), args[1]))
    return context.get_dummy_value()


def _fetch(builder: Any, place: Any) -> None:
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, into_every_cache, as_data = flag(0), flag(3), flag(1)
    place = builder.bitcast(place, cgutils.voidptr_t)
    builder.call(fetch, [place, to_read, into_every_cache, as_data])


def caller(returns: Any, *parameters: Any) -> Any:
    """A compiled `call(address, state, arguments)` for entry points of this signature."""

    @intrinsic
    def call(_: Any, address: Any, state: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [args[1], *cgutils.unpack_tuple(builder, args[2])]
            kind = ir.FunctionType(context.get_value_type(returns), [v.type for v in values])
            return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

        return returns(types.int64, state, types.Tuple(parameters)), emit

    return call

"""How compiled code calls our functions and methods.

Numba's own ways to declare these prepare much at import, and compile a function again for each kind
of caller. Here nothing is done until a call is compiled, and then once for each type of argument.
"""

# mypy: allow-subclassing-any, allow-untyped-decorators
import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.errors import TypingError
from numba.extending import models, register_model

from stream.models.core.compiler import InnerCompiler


def options(function: Callable[..., Any]) -> dict[str, Any]:
    """Division by zero gives infinity, as in numpy, and arrays are not reference-counted.

    One compilation serves every caller, so a function must not inherit a caller's `fastmath`.
    """
    allocates = getattr(function, "allocates", False)
    return {"error_model": "numpy", "fastmath": False, "_nrt": allocates}


class Callee(types.Callable, types.Dummy):
    """The Numba type of a function, or of a method whose value is then its `owner`'s address."""

    def __init__(self, function: Callable[..., Any], owner: types.Type | None = None) -> None:
        self.function, self.owner = function, owner
        super().__init__(function.__qualname__)

    @property
    def key(self) -> tuple[Any, ...]:
        return self.function, self.owner

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        """A constant argument counts as any other of its type, unless the function needs it."""
        try:
            plain = {name: types.unliteral(each) for name, each in keywords.items()}
            return self._signature(context, tuple(map(types.unliteral, args)), plain)
        except TypingError:
            return self._signature(context, args, keywords)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return _dispatcher(self.function).get_overload(signature.args)

    def _signature(self, context: Any, args: Any, keywords: Any) -> Any:
        given = (self.owner, *args) if self.owner else args
        signature = _compile(self.function, context, tuple(given), tuple(keywords.items()))
        return signature.as_method() if self.owner else signature


register_model(Callee)(models.OpaqueModel)


@functools.cache
def _compile(function: Callable[..., Any], context: Any, args: Any, keywords: Any) -> Any:
    return types.Dispatcher(_dispatcher(function)).get_call_type(context, args, dict(keywords))


@functools.cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    return numba.njit(
        function,
        pipeline_class=InnerCompiler,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        forceinline=getattr(function, "inlined", False),
        **options(function),
    )

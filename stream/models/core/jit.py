"""How our code is handed to Numba: the decorators, and the names that it is cached under."""

import functools
import hashlib
import logging
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc

from stream.models.core.cache import QuickCache
from stream.models.core.calls import Callee, options
from stream.models.core.compiler import OuterCompiler

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("stream.compiler")

_IMPORT = re.compile(rb"\nfrom ([\w.]+) import")
_DIGEST_LENGTH = 10


def inlined(function: F) -> F:
    """Copy a function into its callers even if it is large. For a hot path, after measuring."""
    function.inlined = True  # type: ignore[attr-defined]
    return function


def seldom(function: F) -> F:
    """Keep a function that is seldom called out of the way of its callers' usual path."""
    function.seldom = True  # type: ignore[attr-defined]
    return function


def allocates(function: F) -> F:
    """Let a compiled function create arrays for its own use. It may not return one."""
    function.allocates = True  # type: ignore[attr-defined]
    return function


def compiled(function: F) -> F:
    """Make a function callable from compiled code. Called from Python, it stays Python."""
    function._numba_type_ = Callee(function)  # type: ignore[attr-defined]
    return function


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, cached on disk, free of the GIL."""
    twin, cache = _cacheable(function, function.__module__, function.__qualname__)
    dispatcher = numba.njit(
        twin, nogil=True, no_cfunc_wrapper=True, pipeline_class=OuterCompiler, **options(function)
    )
    dispatcher._cache = cache
    return cast(F, dispatcher)


def awaits_caching(compiled_kernel: Any) -> bool:
    """Whether a kernel has a place in the disk cache, and nothing is there yet."""
    cache = compiled_kernel._cache
    return isinstance(cache, QuickCache) and cache.is_empty()


def entry_point(function: Callable[..., Any], signature: Any, owner: type) -> Any:
    """Compile a method of `owner` so that compiled code can call it by address."""
    twin, cache = _cacheable(function, owner.__module__, f"{owner.__name__}.{function.__name__}")
    point: Any = CFunc(
        twin, (signature.args, signature.return_type), {}, options(function), OuterCompiler
    )
    point._cache = cache
    point.compile()
    return point


def _cacheable(function: Any, module: str, name: str) -> tuple[FunctionType, Any]:
    # Numba checks only a function's own file for changes. A digest in the name, and so in the
    # cache file's name, extends that to the files whose code is compiled into it.
    twin = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    digest = _source_digest(module)
    twin.__qualname__ = f"{name}_{digest}"
    try:
        return twin, QuickCache(twin) if digest else NullCache()
    except RuntimeError:
        _warn_uncached()
        return twin, NullCache()


@functools.cache
def _warn_uncached() -> None:
    log.warning("No writable folder for compiled code, so each start is slow; set NUMBA_CACHE_DIR.")


@functools.cache
def _source_digest(module: str) -> str | None:
    """A digest of a module and all that it imports from its own package and from ours."""
    if module == "__main__" or not _source(module):
        return None
    packages = {"stream", module.partition(".")[0]}
    found = [module]
    for name in found:
        found += [m for m in _imports(name) if m.partition(".")[0] in packages and m not in found]
    return hashlib.sha256(b"".join(map(_source, found))).hexdigest()[:_DIGEST_LENGTH]


@functools.cache
def _imports(module: str) -> list[str]:
    return list(dict.fromkeys(name.decode() for name in _IMPORT.findall(b"\n" + _source(module))))


@functools.cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path and Path(path).is_file() else b""

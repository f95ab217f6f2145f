"""Shortcuts that lean on Numba's internals, and are why its minor version is pinned."""

# mypy: allow-subclassing-any
import functools
import logging
import zlib
from pathlib import Path
from typing import Any

from llvmlite.binding import add_symbol
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.runtime._nrt_python import c_helpers
from numba.core.typed_passes import NativeLowering
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = ["InnerCompiler", "QuickCache", "trailing_zeros"]

log = logging.getLogger("stream.compiler")

_CHECKSUM_BYTES = 4


class _UnemittedLibrary(CPUCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As Numba does it, but with no pipeline built for a function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerOnly(NativeLowering):
    _name = "lower_only"

    def run_pass(self, state: Any) -> bool:
        state.library = _UnemittedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        # Callers find the code by a handle that must be a built-in function, and is never called.
        handle = object().__sizeof__
        state.targetctx.insert_user_function(handle, state.cr.fndesc, [state.library])
        state["cr"] = state.cr._replace(cfunc=handle)
        return True


class InnerCompiler(Compiler):
    """For functions that only compiled code calls.

    Numba optimises and emits machine code for every function, then does it all again in each
    caller. Ours are small and deeply nested, so both are left to the outermost caller.
    """

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LowerOnly if step is NativeLowering else step, text) for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so its function is compiled again and the file replaced.

    Machine code has a checksum, since damage inside it would load, and then crash or miscalculate.
    """

    def _dump(self, contents: Any) -> bytes:
        data: bytes = super()._dump(contents)
        return data + _checksum(data)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        data, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
        return super()._load_data(name) if data and checksum == _checksum(data) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # A damaged pickle can raise anything.
            return {}


class _Reducer(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        """Empty environments of inner functions do nothing, yet loading imports their modules."""
        *rest, environments = super().reduce(compiled)
        return *rest, tuple(each for each in environments if each.consts)


@functools.cache
def _name_the_runtime() -> None:
    """Cached code has its own copy of the rest of Numba's runtime, which is slow to compile."""
    for name, address in c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class QuickCache(FunctionCache):
    """Loads machine code without first importing all that compiling would need."""

    _impl_class = _Reducer

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        _name_the_runtime()
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            log.warning("Compiled code could not be kept, so the next start is slow: %s", error)

    def is_empty(self) -> bool:
        return not self._cache_file._load_index()

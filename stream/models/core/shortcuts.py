"""Shortcuts that lean on Numba's internals, and are why its minor version is pinned."""

# mypy: allow-subclassing-any
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.runtime import rtsys
from numba.core.typed_passes import NativeLowering
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = ["InnerCompiler", "QuickCache", "trailing_zeros"]


class _UnemittedLibrary(CPUCodeLibrary):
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


class QuickCache(FunctionCache):
    """Loads machine code without first importing all that compiling would need."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def is_empty(self) -> bool:
        return not self._cache_file._load_index()

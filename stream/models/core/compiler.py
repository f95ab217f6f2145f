"""Numba's compiler, less the work that our code has no use for.

Left to itself, Numba optimises each function and emits its machine code, and then does both again
in every caller. Ours are small and deeply nested, so here all of that waits for the outermost one.

This module and `cache` lean on Numba's internals, and are why its minor version is pinned.
"""

# mypy: allow-subclassing-any, allow-untyped-decorators
import functools
import inspect
import logging
import operator
from typing import Any, ClassVar

from llvmlite import binding, ir
from numba import types
from numba.core import typed_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.untyped_passes import InlineClosureLikes
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin

log = logging.getLogger("stream.compiler")


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if function.blocks:
                _leave_call_slots_unset(function)
            if function.name.startswith("cfunc."):
                _allow_inlining(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _InnerLibrary(_Library):
    """The code of one function, as Numba wrote it."""

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        return _in_link_order([self, *self._linking_libraries])


class _OuterLibrary(_Library):
    """The code of a function and of all that it calls, optimised once."""

    def finalize(self) -> None:
        self._linking_libraries: list[Any] = _in_link_order(self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def serialize_using_object_code(self) -> tuple[Any, ...]:
        """Numba would keep all the code a second time for callers, and parse it on each load."""
        self._ensure_finalized()
        names = ir.Module()
        for each in self._final_module.functions:
            if not each.is_declaration and each.linkage == binding.Linkage.external:
                stub = ir.Function(names, ir.FunctionType(ir.VoidType(), []), each.name)
                ir.IRBuilder(stub.append_basic_block()).ret_void()
        bitcode = binding.parse_assembly(str(names)).as_bitcode()
        return self.name, "object", (self._get_compiled_object(), bitcode)

    def _get_module_for_linking(self) -> Any:
        raise TypeError(f"compiled code cannot call the kernel {self.name}; use @compiled")


def _leave_call_slots_unset(function: ir.Function) -> None:
    """Numba zeroes each call's result and error on entry, even if the call is then never made."""
    steps = (each for block in function.blocks for each in block.instructions)
    calls = (each.args for each in steps if isinstance(each, ir.CallInstr) and len(each.args) > 1)
    slots = {id(slot) for args in calls if _is_error_slot(args[1]) for slot in args[:2]}
    entry = function.entry_basic_block
    entry.instructions = [
        each
        for each in entry.instructions
        if not (isinstance(each, ir.StoreInstr) and id(each.operands[1]) in slots)
    ]


def _allow_inlining(wrapper: ir.Function) -> None:
    """Numba forbids it at the wrapper's call, whatever the function itself asks for."""
    for each in wrapper.entry_basic_block.instructions:
        if isinstance(each, ir.CallInstr):
            each.attributes.discard("noinline")


def _is_error_slot(value: ir.Value) -> bool:
    return isinstance(value, ir.AllocaInstr) and value.name.startswith("excinfo")


def _in_link_order(libraries: list[Any]) -> list[Any]:
    """Each once, after all of its callers: the linker takes only what has been asked for."""
    return list(dict.fromkeys(reversed(libraries)))[::-1]


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerInner(typed_passes.NativeLowering):
    _name = "lower_inner"

    def run_pass(self, state: Any) -> bool:
        state.library = _InnerLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        if getattr(state.func_id.func, "seldom", False):
            body = state.library.get_function(state.cr.fndesc.llvm_func_name)
            body.add_function_attribute("cold")
            body.add_function_attribute("noinline")
        # Callers find the code by a handle that must be a built-in function, and is never called.
        handle = object().__sizeof__
        state.targetctx.insert_user_function(handle, state.cr.fndesc, state.library.with_callees())
        state["cr"] = state.cr._replace(cfunc=handle)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerOuter(typed_passes.NativeLowering):
    _name = "lower_outer"

    def run_pass(self, state: Any) -> bool:
        state.library = _OuterLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if not state.flags.no_cfunc_wrapper:
            # Only its wrapper is called, so the two become one, and no argument is passed twice.
            body = state.library.get_function(state.cr.fndesc.llvm_func_name)
            body.linkage = binding.Linkage.internal
            body.add_function_attribute("alwaysinline")
        return True


_resolved: dict[tuple[Any, ...], tuple[Any, Any]] = {}


def _resolve_once(function: Any, context: Any, args: Any, keywords: Any) -> Any:
    """What `+`, `[]` or `abs` means for these types. Numba would try dozens of rules each time."""
    flags = ConfigStack().top()
    inherited = flags.nrt, flags.error_model, bool(flags.fastmath)
    key = function, tuple(args), tuple(dict(keywords).items()), inherited
    if key not in _resolved:
        signature = types.BaseFunction.get_call_type(function, context, args, keywords)
        _resolved[key] = signature, function.get_impl_key(signature)
    signature, function._impl_keys[signature.args] = _resolved[key]
    return signature


@functools.cache
def _announce() -> None:
    """Say once why nothing seems to happen."""
    log.info("Compiling. This takes some seconds, once for each new model or kind of work.")


class OuterCompiler(Compiler):
    """For functions that Python calls, or that are called by address."""

    lowering: type = _LowerOuter

    def compile_extra(self, function: Any) -> Any:
        _announce()
        # Numba compiles under one lock, so nobody else's code meets the exchange.
        usual, types.Function.get_call_type = types.Function.get_call_type, _resolve_once
        try:
            return super().compile_extra(function)
        finally:
            types.Function.get_call_type = usual

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        needless = self._needless_passes()
        pipeline.passes = [
            (self.lowering if step is typed_passes.NativeLowering else step, text)
            for step, text in pipeline.passes
            if step not in needless
        ]
        pipeline.finalize()
        return [pipeline]

    def _needless_passes(self) -> list[type]:
        needless = [typed_passes.AnnotateTypes]
        if not self.state.flags.nrt:
            # These fuse the arrays of an expression, and free each array after its last use.
            needless += [typed_passes.NopythonRewrites, typed_passes.IRLegalization]
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            needless.append(InlineClosureLikes)
        return needless


class InnerCompiler(OuterCompiler):
    """For functions that only compiled code calls."""

    lowering = _LowerInner


def _compile_in_place(choose: Any, is_better: Any) -> None:
    """Numba would compile `min` or `max` of two numbers as a function, for each pair of types."""

    @infer_global(choose)
    class OfTwoNumbers(AbstractTemplate):
        metadata: ClassVar = {"target": "cpu"}  # This puts it ahead of Numba's own.

        def generic(self, args: Any, _: Any) -> Any:
            if len(args) == 2 and all(isinstance(each, types.Number) for each in args):
                return self.context.unify_types(*args)(*args)
            return None

    @lower_builtin(choose, types.Number, types.Number)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return do_minmax(context, builder, signature.args, args, is_better)


_compile_in_place(min, operator.lt)
_compile_in_place(max, operator.gt)

"""A quicker way through Numba's compiler, for the plain loops that kernels are.

Numba optimises each function and makes its machine code, and then does both again within every
caller. Here an inner function stays as it was translated, and a kernel is optimised once, together
with all that it calls. This rests on Numba's private parts, so `compiler.py` tries it before use.
"""

import copy
import gc
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core import ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import ArgPacker, PrimitiveModel
from numba.core.lowering import Lower
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering

_IDLE_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables"),
    *("RewriteSemanticConstants", "DeadBranchPrune", "RewriteDynamicRaises", "NopythonRewrites"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"),
}
"""These serve what no kernel has: `with`, `raise`, closures, array expressions, tests of types."""
_NOT_INLINED = "find_prices"
"""It is large, and one kernel calls it in two places."""

_signatures: dict[object, Any] = {}


class QuickCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        with _remembering_signatures():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _InnerLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.targetctx = copy.copy(state.targetctx)
        state.targetctx.get_arg_packer = partial(ArgPacker, _WholeRecords(state.targetctx))
        if library is _InnerLibrary:
            # Numba wants a distinct built-in function as the entry, which nothing calls.
            state.targetctx.get_executable = lambda *_: object().__dir__
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_PlainLowering if step is NativeLowering and not state.flags.nrt else step, text)
            for step, text in manager.passes
            if step.__name__ not in _IDLE_PASSES
        ]
        manager.finalize()
        return [manager]


class _WholeRecords:
    """Has a named tuple passed as one value, not as the seventy numbers of its arrays."""

    def __init__(self, context: Any) -> None:
        self._models = context.data_model_manager

    def lookup(self, kind: Any) -> Any:
        model = self._models.lookup(kind)
        if isinstance(kind, types.BaseNamedTuple):
            return PrimitiveModel(self._models, kind, model.get_value_type())
        return model


class _PlainLower(Lower):
    """Without reference counts, a variable that is set once, at the start, needs no memory."""

    def pre_lower(self) -> None:
        super().pre_lower()
        targets = {
            label: [line.target.name for line in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = Counter(name for names in targets.values() for name in names)
        self._fixed = {name: None for name in targets[min(targets)] if counts[name] == 1}

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._fixed:
            self._fixed[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._fixed[name] if name in self._fixed else super().loadvar(name)

    def delvar(self, name: str) -> None:
        pass


@register_pass(mutates_CFG=True, analysis_only=False)
class _PlainLowering(NativeLowering):
    _name, lowering_class = "edgero_lowering", _PlainLower


class _Library(JITCodeLibrary):
    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _InnerLibrary):
            self._linking_libraries += dict.fromkeys(library._linking_libraries)

    def _optimize_functions(self, module: Any) -> None:
        """Only move variables into registers, which leaves far less to copy into callers."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.run(function, self._codegen._pass_builder())


class _InnerLibrary(_Library):
    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        self._entries = {f.name for f in self._final_module.functions if not f.is_declaration}
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_shared = function.name in self._entries or function.name.startswith("NRT")
            if not (function.is_declaration or is_shared):
                function.linkage = "internal"
                if _NOT_INLINED not in function.name:  # Inlined, a record costs nothing to pass.
                    function.add_function_attribute("alwaysinline")
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = False  # Most loops are short, and run no faster for it.
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Resolve each operator once for its types, not at each use, and collect no garbage meanwhile.

    Numba compiles one function at a time, so no other code meets the replaced method.
    """
    if "get_call_type" in vars(types.Function):  # a caller is being compiled
        yield
        return
    resolve, was_collecting = types.Function.get_call_type, gc.isenabled()

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        key = function, tuple(arguments), ConfigStack().top().nrt
        if key not in _signatures:
            _signatures[key] = resolve(function, context, arguments, keywords)
        return _signatures[key]

    try:
        types.Function.get_call_type = remembered
        gc.disable()
        yield
    finally:
        del types.Function.get_call_type
        if was_collecting:
            gc.enable()

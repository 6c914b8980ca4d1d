"""Compile a call tree of kernels once, not once per level.

numba optimises and assembles every function together with all that it calls, and optimises twice in
order to prune reference counts, which kernels do not have. That takes minutes for a colony. These
classes override private methods of numba, which is why the package pins its minor version.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.postproc import PostProcessor
from numba.core.typed_passes import InlineOverloads, IRLegalization, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing, WithLifting

from mabc_core.garbage import collector_paused

# Kernels have no array expressions, closures, `with` blocks or references to release.
NEEDLESS_PASSES = (NopythonRewrites, InlineClosureLikes, InlineOverloads, WithLifting, IRLegalization)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def link_callees_into(self, module: Any) -> None:
        """Each helper once, however many others call it, and after the first that does."""
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            if isinstance(library, _HelperLibrary):
                libraries += [callee for callee in dict.fromkeys(library._linking_libraries) if callee not in libraries]
            module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)


class _HelperLibrary(_Library):
    """LLVM code that is only ever linked into its callers."""

    inlining = "noinline"

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add(self.inlining)
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way, which expects the callees to come along."""
        module = super()._get_module_for_linking().clone()
        self.link_callees_into(module)
        return module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """numba asks for this only to bind Python objects to machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _EntryLibrary(_Library):
    def finalize(self) -> None:
        self.link_callees_into(self._final_module)
        self._linking_libraries.clear()
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Private helpers can be dropped once inlined, and called with only the arguments they use.
            # "internal" would not do: it leaves a symbol, to which code compiled later binds with the old arguments.
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "private"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _type_of(state: Any, variable: Any) -> Any:
    """Of an argument, or of a chain of fields from one. None for anything else."""
    source = guard(get_definition, state.func_ir, variable)
    if isinstance(source, ir.Arg):
        return state.args[source.index]
    if getattr(source, "op", None) == "getattr" and (target := getattr(_type_of(state, source.value), "target", None)):
        return dict(zip(target.fields, target.types, strict=True)).get(source.attr)
    return None


@register_pass(mutates_CFG=True, analysis_only=False)
class _DecideSwitches(FunctionPass):
    """Drops the branches that an argument's switches rule out, before anything in them is typed."""

    _name = "decide_switches"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        for block in code.blocks.values():
            branch = block.terminator
            if not isinstance(branch, ir.Branch):
                continue
            test = block.find_variable_assignment(branch.cond.name)
            is_call = getattr(test.value, "op", None) == "call"
            field: Any = guard(get_definition, code, test.value.args[0]) if is_call else None
            if getattr(field, "op", None) == "getattr":
                switches = getattr(_type_of(state, field.value), "switches", {})
                if field.attr in switches:
                    test.value = ir.Const(switches[field.attr], test.loc)
                    block.body[-1] = ir.Jump(branch.truebr if switches[field.attr] else branch.falsebr, branch.loc)
        for dead in compute_cfg_from_blocks(code.blocks).dead_nodes():
            del code.blocks[dead]
        code._definitions = build_definitions(code.blocks)
        PostProcessor(code).run()
        return True


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.passes = [entry for entry in passes.passes if entry[0] not in NEEDLESS_PASSES]
        passes.add_pass_after(_DecideSwitches, IRProcessing)
        passes.finalize()
        return [passes]


class HelperCompiler(_Compiler):
    inlining = "noinline"

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.inlining = self.inlining
        return super().compile_extra(func)


class InlinedCompiler(HelperCompiler):
    """numba's `forceinline` would do, but it compiles each callee anew for callers whose options differ."""

    inlining = "alwaysinline"


class EntryCompiler(_Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with collector_paused():
            return super().compile_extra(func)

"""numba's compiler, cut down to what kernels need.

numba optimises and assembles every function together with all that it calls, which takes minutes for a search. Here
a helper only becomes LLVM code, and an entry's whole call tree is linked and optimised once. These classes override
private methods of numba, which is why the package pins its minor version.
"""

import operator
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from numba.core import compiler, ir, typed_passes, types, untyped_passes
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.errors import NumbaError, NumbaWarning, WarningsFixer
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.typeinfer import TypeInferer

from mabc_core.compiling.intrinsics import BUILTINS, TYPE_QUESTIONS
from mabc_core.garbage import collector_paused


class Helper(NamedTuple):
    """A kernel for one set of types, as LLVM code that its callers link in."""

    name: str
    result: Any  # its type
    bitcode: bytes
    callees: tuple[str, ...]


# By name: the helpers that the function being compiled calls.
CALLED: ContextVar[dict[str, Helper]] = ContextVar("called")
_SIGNATURES: dict[Any, Any] = {}


def _type_of(state: Any, variable: Any) -> Any:
    """Of an argument, or of a chain of fields from one. None for anything else."""
    source = guard(get_definition, state.func_ir, variable)
    if isinstance(source, ir.Arg):
        return state.args[source.index]
    if getattr(source, "op", None) == "getattr":
        return getattr(_type_of(state, source.value), "fields", {}).get(source.attr, [None])[0]
    return None


def _decided(state: Any, condition: Any) -> bool | None:
    """What a condition comes to, if the types of the arguments decide it."""
    source: Any = guard(get_definition, state.func_ir, condition)
    operation = getattr(source, "op", None)
    if operation == "getattr":
        return getattr(_type_of(state, source.value), "switches", {}).get(source.attr)
    if operation != "call":
        return None
    called: Any = guard(get_definition, state.func_ir, source.func)
    function = called.value if isinstance(called, ir.Global) else None
    if function is bool:
        return _decided(state, source.args[0])
    if function in TYPE_QUESTIONS:
        kind = _type_of(state, source.args[0])
        if kind is None:
            raise TypeError(f"{called.name} needs an argument that is never assigned, or a field of one")
        return TYPE_QUESTIONS[function](kind)
    return None


@register_pass(mutates_CFG=True, analysis_only=False)
class _Specialise(FunctionPass):
    """Drops the branches that the arguments' types rule out, before anything in them is typed."""

    _name = "specialise"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        for block in code.blocks.values():
            branch = block.terminator
            if isinstance(branch, ir.Branch) and (outcome := _decided(state, branch.cond)) is not None:
                test = block.find_variable_assignment(branch.cond.name)
                _drop(block, test.value.args[0].name)
                test.value = ir.Const(outcome, test.loc)
                block.body[-1] = ir.Jump(branch.truebr if outcome else branch.falsebr, branch.loc)
        for dead in compute_cfg_from_blocks(code.blocks).dead_nodes():
            del code.blocks[dead]
        for assignment in (each for block in code.blocks.values() for each in block.find_insts(ir.Assign)):
            value = assignment.value
            if isinstance(value, ir.Global) and callable(value.value):
                if value.value in TYPE_QUESTIONS:
                    assignment.value = ir.Const(None, value.loc)
                else:
                    value.value = BUILTINS.get(value.value) or getattr(value.value, "kernel_source", value.value)
        code._definitions = build_definitions(code.blocks)
        return True


def _drop(block: Any, name: str) -> None:
    """A question about a type cannot be asked as the kernel runs."""
    assignment = block.find_variable_assignment(name)
    if assignment is not None and getattr(assignment.value, "op", None) == "call":
        assignment.value = ir.Const(None, assignment.loc)


class _Inferer(TypeInferer):
    """Indices are stored in 32 bits and computed with in 64. numba would turn a mix of signed and unsigned to float."""

    def add_type(self, var: str, tp: Any, loc: Any, unless_locked: bool = False) -> None:
        super().add_type(var, types.int64 if tp in (types.uint32, types.int32) else tp, loc, unless_locked)

    def resolve_call(self, fnty: Any, pos_args: Any, kw_args: Any) -> Any:
        """numba would try every form that an operator has, each time that it meets one."""
        key = (fnty, tuple(pos_args), tuple(kw_args.items()))
        if key not in _SIGNATURES:
            _SIGNATURES[key] = super().resolve_call(fnty, pos_args, kw_args)
        return _SIGNATURES[key]


@register_pass(mutates_CFG=True, analysis_only=False)
class _InferTypes(FunctionPass):
    _name = "infer_kernel_types"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        inferer = _Inferer(state.typingctx, state.func_ir, WarningsFixer(NumbaWarning))
        for place, (name, kind) in enumerate(zip(state.func_ir.arg_names, state.args, strict=True)):
            inferer.seed_argument(name, place, kind)
        with state.typingctx.callstack.register(state.targetctx.target, inferer, state.func_id, state.args):
            inferer.build_constraint()
            inferer.propagate()
            state.typemap, state.return_type, state.calltypes = inferer.unify()
        return True


class _Lower(Lower):
    """Reads and writes an array's elements directly. An index is never counted from the end."""

    def _element(self, array: Any, index: Any) -> Any:
        """Its address, or None for a slice, a row, a record or an array with gaps."""
        kind = self.typeof(array.name)
        index_kind = self.typeof(index.name)
        if not (isinstance(kind, types.Array) and kind.layout == "C" and not isinstance(kind.dtype, types.Record)):
            return None
        is_tuple = isinstance(index_kind, types.BaseTuple)
        builder = self.builder
        kinds = list(index_kind) if is_tuple else [index_kind]
        if len(kinds) != kind.ndim or not all(isinstance(each, types.Integer) for each in kinds):
            return None
        fields = self.loadvar(array.name)
        places = self.loadvar(index.name)
        model = self.context.data_model_manager[kind]
        for axis, own in enumerate(kinds):
            place = self.context.cast(
                builder, builder.extract_value(places, axis) if is_tuple else places, own, types.intp
            )
            if axis == 0:
                offset = place
            else:
                length = builder.extract_value(model.get(builder, fields, "shape"), axis)
                offset = builder.add(builder.mul(offset, length), place)
        return builder.gep(model.get(builder, fields, "data"), [offset], inbounds=True)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._element(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        element = self.context.unpack_value(self.builder, signature.return_type, address)
        return self.context.cast(self.builder, element, signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (address := self._element(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        kind = self.typeof(target_var.name).dtype
        value = self.context.cast(self.builder, self.loadvar(value_var.name), self.typeof(value_var.name), kind)
        return self.context.pack_value(self.builder, kind, value, address)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """By the signature that typing found. numba would first look for a form with a constant, as a power has."""
        if op is operator.pow:
            return super().lower_binop(resty, expr, op)
        call = self.fndesc.calltypes[expr]
        cast = partial(self.context.cast, self.builder)
        sides = zip((expr.lhs.name, expr.rhs.name), call.args, strict=True)
        values = [cast(self.loadvar(name), self.typeof(name), kind) for name, kind in sides]
        return cast(self.context.get_function(op, call)(self.builder, values), call.return_type, resty)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        value = super().lower_expr(resty, expr)
        if expr.op == "pair_first":  # a loop's next element, which `_Inferer` may have widened
            return self.context.cast(self.builder, value, self.typeof(expr.value.name).first_type, resty)
        return value

    def incref(self, typ: Any, val: Any) -> None:
        """Kernels own nothing."""

    decref = incref


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name = "kernel_lowering"
    lowering_class = _Lower


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            _Specialise,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            _InferTypes,
            typed_passes.PreLowerStripPhis,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class _Library(JITCodeLibrary):
    """LLVM code as it was lowered."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def link_numbas_own(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._linking_libraries.clear()


class _EntryLibrary(_Library):
    find: Callable[[str], Helper]

    def finalize(self) -> None:
        self.link_numbas_own()
        module = self._final_module
        exported = {function.name for function in module.functions if function.linkage == llvm.Linkage.external}
        names = list(CALLED.get())
        exported -= set(names)
        for name in names:
            helper = self.find(name)
            names += [callee for callee in helper.callees if callee not in names]
            module.link_in(llvm.parse_bitcode(helper.bitcode))
        for function in module.functions:
            # Private helpers can be dropped once inlined, and called with only the arguments they use.
            # "internal" would not do: it leaves a symbol, to which code compiled later binds with the old arguments.
            if not function.is_declaration and function.name not in exported:
                function.linkage = "private"
        super().finalize()

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _run(function: Callable[..., Any], kinds: tuple[Any, ...], library: _Library) -> tuple[Any, tuple[str, ...]]:
    """numba's result, and the helpers that it calls."""
    flags = compiler.Flags()
    # Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
    flags.nrt = False
    flags.error_model = "numpy"
    flags.no_cfunc_wrapper = True
    flags.release_gil = True
    flags.no_compile = flags.no_cpython_wrapper = not isinstance(library, _EntryLibrary)
    outer = CALLED.set({})
    try:
        with collector_paused():
            contexts = (cpu_target.typing_context, cpu_target.target_context)
            return _Compiler(*contexts, library, kinds, None, flags, {}).compile_extra(function), tuple(CALLED.get())
    except NumbaError as error:  # numba would try each caller again, and wrap the message once for each
        raise TypeError(f"the kernel {function.__module__}.{function.__name__} does not compile: {error}") from None
    finally:
        CALLED.reset(outer)


def compile_helper(function: Callable[..., Any], kinds: tuple[Any, ...], name: str, is_inlined: bool) -> Helper:
    library = _Library(cpu_target.target_context.codegen(), name)
    compiled, callees = _run(function, kinds, library)
    library.link_numbas_own()
    code = library._final_module.get_function(compiled.fndesc.llvm_func_name)
    code.name = name
    code.add_function_attribute("alwaysinline" if is_inlined else "noinline")
    return Helper(name, compiled.signature.return_type, library._final_module.as_bitcode(), callees)


def compile_entry(function: Callable[..., Any], kinds: tuple[Any, ...], find: Callable[[str], Helper]) -> Any:
    """`find` gives a helper by its name."""
    library = _EntryLibrary(cpu_target.target_context.codegen(), function.__qualname__)
    library.find = find
    library.enable_object_caching()
    return _run(function, kinds, library)[0]

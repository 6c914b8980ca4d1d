"""The three decorators that make kernels. Compiled code is kept on disk, under a digest of its own call tree."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

from numba.core import cgutils, types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from mabc_core.compiling import cache
from mabc_core.compiling.compilers import CALLED, Helper, compile_entry, compile_helper
from mabc_core.compiling.reference import describe, kind_of, passed

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_HELPERS: dict[str, Helper] = {}


def kernel(function: Function) -> Function:
    """Compiled when a kernel calls it, plain Python otherwise. It may be called with keywords."""
    return _as_helper(function, is_inlined=False)


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where a call would cost more than its work."""
    return _as_helper(function, is_inlined=True)


def entry(function: Callable[Arguments, Result]) -> Entry[Arguments, Result]:
    """A kernel that is compiled when Python calls it too. It runs without the GIL."""
    return Entry(kernel(function))


class Entry(Generic[Arguments, Result]):
    is_inlined = False

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        update_wrapper(self, function, updated=())
        self.kernel_source = function
        self._loaded: dict[tuple[Any, ...], Any] = {}

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        given = inspect.signature(self.kernel_source).bind(*arguments, **keywords).args if keywords else arguments
        kinds = tuple(map(kind_of, given))
        compiled = self._loaded.get(kinds) or Build(self, kinds).load()
        return compiled.entry_point(*map(passed, given))

    def __reduce__(self) -> str:
        return self.kernel_source.__qualname__

    def build(self, *arguments: Any) -> Build:
        """The machine code that a call with such arguments needs."""
        return Build(self, tuple(map(kind_of, arguments)))


class Build(NamedTuple):
    """An entry for one set of types. It can be sent to another process, to be compiled there."""

    entry: Entry[Any, Any]
    kinds: tuple[Any, ...]

    @property
    def name(self) -> str:
        return f"{_name_of(self.entry.kernel_source, self.kinds)}.entry"

    @property
    def is_ready(self) -> bool:
        """Whether loading it needs no compiling."""
        return self.kinds in self.entry._loaded or cache.is_stored(self.name)

    def load(self) -> Any:
        with global_compiler_lock:
            if self.kinds not in self.entry._loaded:
                if stored := cache.fetch(self.name):
                    compiled = CompileResult._rebuild(cpu_target.target_context, *stored)
                else:
                    compiled = compile_entry(self.entry.kernel_source, self.kinds, _HELPERS.__getitem__)
                    cache.store(self.name, compiled._reduce())
                self.entry._loaded[self.kinds] = compiled
            return self.entry._loaded[self.kinds]


def _name_of(function: Callable[..., Any], kinds: tuple[Any, ...]) -> str:
    described = [
        cache.call_tree_digest(kind.typing_key) if isinstance(kind, types.Function) else describe(kind)
        for kind in kinds
    ]
    return (
        f"{function.__name__}.{cache.digest(cache.call_tree_digest(function), vars(function)['is_inlined'], described)}"
    )


def _fetched(name: str) -> Helper | None:
    """From memory or from disk, with all that it calls."""
    if name not in _HELPERS and (helper := cache.fetch(name)) and all(map(_fetched, helper.callees)):
        _HELPERS[name] = helper
    return _HELPERS.get(name)


def _widened(kind: Any) -> Any:
    """So that a helper is compiled once, whatever tables its numbers came from."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Integer):
        return types.int64
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_widened(part) for part in kind], getattr(kind, "instance_class", None))
    return types.float64 if isinstance(kind, types.Float) else kind


def _as_helper(function: Function, is_inlined: bool) -> Function:
    vars(function).update(kernel_source=function, is_inlined=is_inlined)
    by_kinds: dict[tuple[Any, ...], Helper] = {}

    def helper_for(kinds: tuple[Any, ...]) -> Helper:
        if kinds not in by_kinds:
            name = _name_of(function, kinds)
            if not _fetched(name):
                _HELPERS[name] = compile_helper(function, kinds, name, is_inlined)
                cache.store(name, _HELPERS[name])
            by_kinds[kinds] = _HELPERS[name]
        return by_kinds[kinds]

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, given: Any, keywords: Any) -> Any:
            parameters = inspect.signature(function)
            kinds = tuple(map(_widened, parameters.bind(*given, **keywords).args))
            return signature(helper_for(kinds).result, *kinds).replace(pysig=parameters)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        helper = helper_for(tuple(call.args))
        convention = context.call_conv
        CALLED.get()[helper.name] = helper
        declared = convention.get_function_type(helper.result, call.args)
        callee = cgutils.get_or_insert_function(builder.module, declared, helper.name)
        # Kernels raise nothing, so the status is not looked at.
        return convention.call_function(builder, callee, helper.result, call.args, arguments)[1]

    return function

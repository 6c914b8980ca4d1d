"""Named tuples that kernels receive by pointer, and the types that Python's values have in a kernel.

numba would take a tuple of arrays apart at every call from Python, and pass seven arguments per array to every
helper. These tuples are laid out in memory once, in words of 8 bytes, and only their address is passed.
"""

import struct
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, TypeVar, cast, get_args

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import NativeValue, infer_getattr, lower_builtin, lower_getattr_generic, models, register_model
from numba.extending import unbox as unboxes

from mabc_core.compiling.cache import digest

Value = TypeVar("Value")
_WORD = ir.IntType(64)
# Marks a field that kernels do not see, as in `Annotated[Weeks, PYTHON_ONLY]`. It has no part in the type.
PYTHON_ONLY = object()


class Reference(types.Type):
    """The type of such a tuple. `fields` gives each one's type and first word; word 0 says whether it is present."""

    def __init__(self, title: str, fields: dict[str, tuple[Any, int]], switches: dict[str, bool]) -> None:
        self.fields = fields
        self.switches = switches
        layout = [(name, describe(kind)) for name, (kind, _) in fields.items()]
        super().__init__(f"{title}_{digest(layout, switches)}")


class _Referenced:
    _seen: tuple[str, ...]  # the fields that kernels see
    _is_present: bool | None = None  # None: it is a switch

    def __bool__(self) -> bool:
        return self._is_present is not False

    def __getstate__(self) -> dict[str, Any]:
        """An address means nothing in another process."""
        return {"_is_present": self._is_present}

    @cached_property
    def _layout(self) -> tuple[Reference, int, np.ndarray]:
        """Its type, its address, and the memory there."""
        words = [int(bool(self))]
        fields = {}
        switches = {}
        for name in self._seen:
            value = getattr(self, name)
            fields[name] = (kind_of(_without_bools(value)), len(words))
            if value is None or isinstance(value, bool | np.bool_):
                switches[name] = bool(value)
            elif isinstance(value, _Referenced) and value._is_present is None:
                switches[name] = True
            words += _words(value)
        memory = np.array(words, np.int64)
        return Reference(type(self).__name__, fields, switches), memory.ctypes.data, memory


def by_reference(cls: type[Value]) -> type[Value]:
    """Kernels can read this named tuple's fields and pass it on, but not build or return one.

    A field that is a bool, None or another such tuple is a *switch*: `if argument.field:` is decided when the
    kernel is compiled, so a shop pays neither time nor compilation for what it does not use.
    """
    about = {"__module__": cls.__module__, "__qualname__": cls.__qualname__, "__doc__": cls.__doc__}
    seen = tuple(name for name, kind in cls.__annotations__.items() if PYTHON_ONLY not in get_args(kind))
    return cast(type[Value], type(cls.__name__, (_Referenced, cls), about | {"_seen": seen}))


def as_data(value: Value | None, blank: Value) -> Value:
    """For a field that is tested as the kernel runs, so that shops with and without it share their code.

    Without a `value` the result is false, and `blank` only lends it a type.
    """
    marked = cast(Any, blank if value is None else value)._replace()
    marked._is_present = bool(value)
    return cast(Value, marked)


def _without_bools(value: Any) -> Any:
    """In a plain tuple they take a word each, as numbers do."""
    if type(value) is tuple:
        return tuple(int(part) if isinstance(part, bool) else part for part in value)
    return value


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, _Referenced):
        yield value._layout[1]
    elif isinstance(value, np.ndarray):  # as numba has it, with no owner and no parent
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, tuple):
        for part in value:
            yield from _words(part)
    elif isinstance(value, float | np.floating):
        yield struct.unpack("q", struct.pack("d", value))[0]
    elif value is not None:
        yield int(value)


def kind_of(value: Any) -> Any:
    """Its type in a kernel. All whole numbers have one type there, and so have all floats."""
    if isinstance(value, _Referenced):
        return value._layout[0]
    if isinstance(value, np.ndarray):
        return _array_kind(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, bool | np.bool_):
        return types.boolean
    if isinstance(value, int | np.integer):
        return types.int64
    if isinstance(value, float | np.floating):
        return types.float64
    if isinstance(value, tuple):
        return _tuple_kind(type(value), tuple(map(kind_of, value)))
    if value is None:
        return types.none
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


@cache
def _array_kind(dtype: np.dtype, dimensions: int, is_contiguous: bool) -> Any:
    return types.Array(from_dtype(dtype), dimensions, "C" if is_contiguous else "A")


@cache
def _tuple_kind(cls: type, parts: tuple[Any, ...]) -> Any:
    return types.BaseTuple.from_types(parts, cls)


def passed(value: Any) -> Any:
    """What the machine code is called with."""
    return value._layout[1] if isinstance(value, _Referenced) else value


def describe(kind: Any) -> object:
    """All of a type that machine code depends on, the same in every process."""
    if isinstance(kind, types.BaseTuple):
        return str(kind), getattr(kind, "fields", None), [describe(part) for part in kind]
    return str(kind)


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


@unboxes(Reference)
def _unbox(reference: Reference, address: Any, context: Any) -> NativeValue:
    return NativeValue(context.builder.inttoptr(context.pyapi.long_as_longlong(address), _WORD.as_pointer()))


def _load(builder: Any, pointer: Any, word: int, kind: Any) -> Any:
    value = builder.load(builder.bitcast(builder.gep(pointer, [_WORD(word)], inbounds=True), kind.as_pointer()))
    # A tuple never changes, so the load may leave loops that write into the arrays.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.fields[name][0] if name in reference.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    kind, word = reference.fields[name]
    if kind == types.boolean:
        return context.get_constant(types.boolean, reference.switches[name])
    if kind == types.none:
        return context.get_dummy_value()
    return _load(builder, pointer, word, context.get_value_type(kind))


@infer_global(bool)
class _Presence(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        return signature(types.boolean, *kinds) if kinds and isinstance(kinds[0], Reference) else None


@lower_builtin(bool, Reference)
def _is_present(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.icmp_unsigned("!=", _load(builder, arguments[0], 0, _WORD), _WORD(0))

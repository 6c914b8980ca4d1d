"""Named tuples that kernels receive by pointer.

numba spreads a tuple of arrays into seven arguments per array at every call. With small helpers and
tuples of twenty arrays that multiplies compile time, and makes each call that is not inlined expensive.
"""

import zlib
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox
from numba.extending import typeof_impl as typeof

TupleClass = TypeVar("TupleClass", bound=type)


class Reference(types.Type):
    def __init__(self, target: Any, switches: dict[str, bool]) -> None:
        self.target = target
        self.switches = switches
        super().__init__(f"{target.instance_class.__name__}_{zlib.crc32(f'{target.name}{switches}'.encode()):x}")


def by_reference(cls: TupleClass) -> TupleClass:
    """Kernels can read this named tuple's fields and pass it on, but not build or return one.

    A field that is a bool, None or another such tuple is a *switch*: `if argument.field:` is decided when the
    kernel is compiled, so a shop pays neither time nor compilation for what it does not use.
    """

    @typeof.register(cls)
    def typeof_reference(value: Any, context: Any) -> Reference:
        kinds = [typeof(field, context) for field in value]
        switches = {
            name: bool(field)
            for name, field, kind in zip(value._fields, value, kinds, strict=True)
            if isinstance(kind, Reference | types.Boolean | types.NoneType)
        }
        return Reference(types.NamedTuple(kinds, cls), switches)

    return cls


def switches_on(value: Any) -> list[str]:
    return [name for name, is_on in typeof(value, None).switches.items() if is_on]


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


@unbox(Reference)
def _unbox(reference: Reference, value: Any, context: Any) -> NativeValue:
    """The tuple lives in the frame of the wrapper that Python calls, which outlasts the kernel."""
    native = context.unbox(reference.target, value)
    return NativeValue(cgutils.alloca_once_value(context.builder, native.value), native.is_error, native.cleanup)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    if isinstance(reference.target.types[index], types.Boolean):
        return context.get_constant(types.boolean, reference.switches[name])
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    # A tuple never changes, so the load may leave loops that write into the arrays.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, reference.target.types[index], field)

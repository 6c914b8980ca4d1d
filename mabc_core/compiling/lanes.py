"""Lanes: a few floats that go through every sum side by side, one for each scenario.

In a kernel they are one LLVM vector, so they compile to vector instructions without a loop that the optimiser
would have to see through. In plain Python they are a numpy array. Arithmetic mixes them freely with numbers.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from mabc_core.compiling import Array

Lanes = Any
CACHE_LINE = 64
_INT = ir.IntType(32)


def lanes_type(width: int, precision: Any = np.float32) -> np.dtype:
    """Of a table's entries. A kernel is compiled for each width and precision."""
    return np.dtype([("lanes", precision, (width,))])


def new_table(shape: tuple[int, ...], kind: np.dtype) -> Array:
    """Zeros."""
    size = int(np.prod(shape)) * kind.itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % CACHE_LINE
    return memory[first : first + size].view(kind).reshape(shape)


def table_of(values: Array) -> Array:
    """The last axis of `values` becomes the lanes."""
    table = new_table(values.shape[:-1], lanes_type(values.shape[-1], values.dtype))
    table["lanes"] = values
    return table


def width_of(table: Array) -> int:
    return int(table["lanes"].shape[-1])


def load(table: Array, index: int) -> Lanes:
    return table["lanes"][index].copy()


def store(table: Array, index: int, value: Lanes | float) -> None:
    table["lanes"][index] = value


def spread(table: Array, value: float) -> Lanes:
    """One number in as many lanes as the table has."""
    return np.full(width_of(table), value, table["lanes"].dtype)


def larger(a: Lanes, b: Lanes | float) -> Lanes:
    return np.maximum(a, b, dtype=a.dtype)


def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    return np.minimum(a, b, dtype=a.dtype)


def if_below(a: Lanes, b: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(a < b, then, otherwise).astype(a.dtype)


def root(a: Lanes) -> Lanes:
    return np.sqrt(a)


def ceiling(a: Lanes) -> Lanes:
    return np.ceil(a)


def mean(a: Lanes) -> float:
    return float(a.mean())


def least(a: Lanes) -> float:
    return float(a.min())


def any_below(a: Lanes, b: Lanes | float) -> bool:
    return bool((a < b).any())


def any_differ(a: Lanes, b: Lanes) -> bool:
    return bool((a != b).any())


def look_up(values: Array, places: Lanes) -> Lanes:
    """Of a row of 32-bit floats. A place is rounded down, and kept within the row."""
    return values[np.clip(places, 0, len(values) - 1).astype(int)]


class _Lanes(types.Type):
    def __init__(self, width: int, precision: Any) -> None:
        self.width = width
        self.precision = precision
        super().__init__(f"lanes{width}_{precision}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.precision == types.float32 else ir.DoubleType(), self.width)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def lanes_among(kinds: Any) -> _Lanes | None:
    for kind in kinds:
        if isinstance(kind, _Lanes):
            return kind
        if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Record):
            row = kind.dtype.typeof("lanes")
            return _Lanes(row.shape[0], row.dtype)
    return None


class _Code:
    """What the compiled form of one call is built with."""

    def __init__(self, context: Any, builder: Any, kinds: Any, arguments: Any) -> None:
        lanes = lanes_among(kinds)
        assert lanes
        self.context = context
        self.builder = builder
        self._kinds = kinds
        self._arguments = arguments
        self.width = lanes.width
        self.vector = lanes.vector
        self.precision = lanes.precision

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(self.vector(None), number, _INT(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INT, self.width)(None))

    def lanes(self, place: int) -> Any:
        kind = self._kinds[place]
        value = self._arguments[place]
        if isinstance(kind, _Lanes):
            return value
        return self.spread(self.context.cast(self.builder, value, kind, self.precision))

    def array(self) -> Any:
        return self.context.make_array(self._kinds[0])(self.context, self.builder, self._arguments[0])

    def address(self) -> Any:
        """Of the entry that the first two arguments name."""
        index = self.context.cast(self.builder, self._arguments[1], self._kinds[1], types.intp)
        return self.builder.bitcast(self.builder.gep(self.array().data, [index]), self.vector.as_pointer())

    def choose(self, test: str, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(test, a, b), a, b)

    def any(self, test: str) -> Any:
        results = self.builder.fcmp_ordered(test, self.lanes(0), self.lanes(1))
        bits = self.builder.bitcast(results, ir.IntType(self.width))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def call(self, name: str) -> Any:
        kind = ir.FunctionType(self.vector, [self.vector])
        intrinsic = f"llvm.{name}.v{self.width}f{self.precision.bitwidth}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, intrinsic)
        return self.builder.call(function, [self.lanes(0)])


def _compile(function: Any, emit: Callable[[_Code], Any], result: Any = None) -> None:
    """It applies where an argument is lanes or a table of them, and gives lanes unless a `result` is named."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            lanes = lanes_among(kinds)
            return signature(result or lanes, *kinds) if lanes else None

    def lower(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        return emit(_Code(context, builder, call.args, arguments))

    if function.__module__ == __name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
    else:
        for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(function, *kinds)(lower)


def _store(code: _Code) -> Any:
    code.builder.store(code.lanes(2), code.address(), align=4)
    return code.context.get_dummy_value()


def _if_below(code: _Code) -> Any:
    is_below = code.builder.fcmp_ordered("<", code.lanes(0), code.lanes(1))
    return code.builder.select(is_below, code.lanes(2), code.lanes(3))


def _fold(code: _Code, combine: Callable[[Any, Any], Any]) -> Any:
    """By halves, in a fixed order, so that every processor gives the same sum."""
    builder = code.builder
    total = code.lanes(0)
    half = code.width // 2
    while half:
        turned = ir.VectorType(_INT, code.width)([(lane + half) % code.width for lane in range(code.width)])
        total = combine(total, builder.shuffle_vector(total, total, turned))
        half = half // 2
    return code.context.cast(builder, builder.extract_element(total, _INT(0)), code.precision, types.float64)


def _mean(code: _Code) -> Any:
    return code.builder.fmul(_fold(code, code.builder.fadd), ir.DoubleType()(1 / code.width))


def _look_up(code: _Code) -> Any:
    builder = code.builder
    row = code.array()
    last = code.spread(builder.sitofp(builder.sub(row.nitems, row.nitems.type(1)), code.vector.element))
    within = code.choose("<", code.choose(">", code.lanes(1), code.vector(None)), last)
    places = builder.fptosi(within, ir.VectorType(_INT, code.width))
    found = code.vector(None)
    for lane in map(_INT, range(code.width)):
        place = builder.zext(builder.extract_element(places, lane), ir.IntType(64))
        found = builder.insert_element(found, builder.load(builder.gep(row.data, [place])), lane)
    return found


_compile(operator.add, lambda code: code.builder.fadd(code.lanes(0), code.lanes(1)))
_compile(operator.sub, lambda code: code.builder.fsub(code.lanes(0), code.lanes(1)))
_compile(operator.mul, lambda code: code.builder.fmul(code.lanes(0), code.lanes(1)))
_compile(operator.truediv, lambda code: code.builder.fdiv(code.lanes(0), code.lanes(1)))
_compile(load, lambda code: code.builder.load(code.address(), align=4))
_compile(store, _store, types.none)
_compile(spread, lambda code: code.lanes(1))
_compile(larger, lambda code: code.choose(">", code.lanes(0), code.lanes(1)))
_compile(smaller, lambda code: code.choose("<", code.lanes(0), code.lanes(1)))
_compile(if_below, _if_below)
_compile(root, lambda code: code.call("sqrt"))
_compile(ceiling, lambda code: code.call("ceil"))
_compile(mean, _mean, types.float64)
_compile(least, lambda code: _fold(code, partial(code.choose, "<")), types.float64)
_compile(any_below, lambda code: code.any("<"), types.boolean)
_compile(any_differ, lambda code: code.any("!="), types.boolean)
_compile(look_up, _look_up)

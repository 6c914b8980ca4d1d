"""Functions that the compiler knows itself: questions about a value's type, and stand-ins for Python's builtins."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from mabc_core.compiling.lanes import lanes_among


def is_triple(value: Any) -> bool:
    """Whether it is three numbers, or a table with three in a row."""
    return isinstance(value, tuple) or (isinstance(value, np.ndarray) and value.ndim == 2)


def is_lanes(value: Any) -> bool:
    """Of a value, and not of a table."""
    return isinstance(value, np.ndarray)


def is_float(value: Any) -> bool:
    """Whether it is one number that need not be whole."""
    return isinstance(value, float | np.floating)


def holds_lanes(table: Any) -> bool:
    return table.dtype.names is not None


# `if question(argument):` is decided as a switch is, and so is the same question about an argument's field.
TYPE_QUESTIONS: dict[Any, Callable[[Any], bool]] = {
    is_triple: lambda kind: isinstance(kind, types.BaseTuple) or getattr(kind, "ndim", 0) == 2,
    is_lanes: lambda kind: lanes_among([kind]) is not None,
    is_float: lambda kind: isinstance(kind, types.Float),
    holds_lanes: lambda kind: lanes_among([kind]) is not None,
}


def _stand_in(emit: Callable[[Any, Any, list[Any]], Any], result: Any = None) -> Callable[..., None]:
    """A function of numbers, which are first cast to the type of the `result`: by default the one that holds all."""

    def function() -> None: ...

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, kinds: Any, keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            if not all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
                return None
            common = result or (types.float64 if any(isinstance(each, types.Float) for each in kinds) else types.int64)
            return signature(common, *[common] * len(kinds))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        compare = builder.fcmp_ordered if call.return_type == types.float64 else builder.icmp_signed
        return emit(builder, compare, list(arguments))

    return function


def _extreme(test: str) -> Callable[[Any, Any, list[Any]], Any]:
    return lambda builder, compare, values: reduce(lambda a, b: builder.select(compare(test, b, a), b, a), values)


# numba compiles its own `min`, `max` and `int` from Python source, for each mix of types.
BUILTINS = {
    min: _stand_in(_extreme("<")),
    max: _stand_in(_extreme(">")),
    int: _stand_in(lambda builder, compare, values: values[0], types.int64),
}

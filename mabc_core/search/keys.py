"""Between triangles, ticks and keys."""

from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.model.arithmetic import Time
from mabc_core.model.fuzzy import Ticks
from mabc_core.search.problem import KeyLayout, Problem


@inlined
def unpack(layout: KeyLayout, key: Any) -> Ticks:
    spread = key & ((1 << layout.mode_shift) - 1)
    mode = (key & ((1 << layout.sum_shift) - 1)) >> layout.mode_shift
    low = ((key >> layout.sum_shift) - 2 * mode - spread) >> 1
    return low, mode, low + spread


@inlined
def pack(layout: KeyLayout, time: Ticks) -> int:
    low, mode, high = time
    return (
        ((low + 2 * mode + high) << layout.sum_shift)
        + (mode >> layout.mode_drop << layout.mode_shift)
        + ((high - low) >> layout.spread_drop)
    )


@inlined
def ticks_to_key(problem: Problem, ticks: float) -> float:
    """The key of a crisp time, up to its tie-breaking fields. A scenario's keys have none."""
    if problem.hours:
        return ticks * (4 << problem.layout.sum_shift)
    return ticks * ((4 << problem.layout.sum_shift) + (1 << problem.layout.mode_shift >> problem.layout.mode_drop))


@inlined
def typical_ticks(problem: Problem) -> float:
    return problem.typical_key / (4 << problem.layout.sum_shift)


@inlined
def key_of(problem: Problem, time: Time) -> int:
    if problem.wide:
        return pack(problem.layout, time)
    return time


@inlined
def corners_of(problem: Problem, time: Time) -> Ticks:
    if problem.wide:
        return time
    return unpack(problem.layout, time)


def ticks_per_key(problem: Problem) -> float:
    return 1 / (4 << problem.layout.sum_shift)


def triangles_of(problem: Problem, table: Array) -> Array:
    """A table of times in the network's arithmetic, as triangles."""
    return table if problem.wide else np.column_stack(unpack(problem.layout, table))

"""Arithmetic on a problem's `times`, which are keys, or triangles if it is wide."""

from typing import Any

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.model.fuzzy import Ticks, fuzzy_max, fuzzy_sum, row, set_row
from mabc_core.search.problem import KeyLayout, Problem

Time = Any


@inlined
def unpack(layout: KeyLayout, key: int) -> Ticks:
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
def get(problem: Problem, table: Array, index: int) -> Time:
    if problem.wide:
        return row(table, index)
    return table[index]


@inlined
def put(problem: Problem, table: Array, index: int, time: Time) -> None:
    if problem.wide:
        set_row(table, index, time)
    else:
        table[index] = time


@inlined
def plus(problem: Problem, a: Time, b: Time) -> Time:
    if problem.wide:
        return fuzzy_sum(a, b)
    return a + b


@inlined
def later(problem: Problem, a: Time, b: Time) -> Time:
    if problem.wide:
        return fuzzy_max(a, b, problem.componentwise != 0)
    return max(a, b)


@inlined
def key_of(problem: Problem, time: Time) -> int:
    if problem.wide:
        return pack(problem.layout, time)
    return time


@inlined
def likely(problem: Problem, time: Time) -> int:
    """One number to compare by. With closures it is in ticks."""
    if problem.wide:
        return time[1]
    return time


@inlined
def corners_of(problem: Problem, time: Time) -> Ticks:
    if problem.wide:
        return time
    return unpack(problem.layout, time)

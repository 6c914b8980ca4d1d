"""Triangular numbers as three integers: low, mode, high."""

from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined

Ticks = tuple[Any, Any, Any]


def rank(time: Ticks) -> Ticks:
    """Four times the expected value, the mode and the spread: what triangles are ranked by."""
    low, mode, high = time
    return low + 2 * mode + high, mode, high - low


def crisp(numbers: Array) -> Array:
    """Each number as a triangle without spread."""
    return np.repeat(numbers[:, None], 3, axis=1)


def expected_times_four(triangles: Array) -> Array:
    return triangles[..., 0] + 2 * triangles[..., 1] + triangles[..., 2]


@inlined
def row(table: Array, index: int) -> Ticks:
    return table[index, 0], table[index, 1], table[index, 2]


@inlined
def set_row(table: Array, index: int, values: Ticks) -> None:
    table[index, 0], table[index, 1], table[index, 2] = values


@inlined
def fuzzy_sum(a: Ticks, b: Ticks) -> Ticks:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def fuzzy_max(a: Ticks, b: Ticks, componentwise: bool) -> Ticks:
    if componentwise:
        return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])
    lead = (a[0] + 2 * a[1] + a[2]) - (b[0] + 2 * b[1] + b[2])
    if lead == 0:
        lead = a[1] - b[1] if a[1] != b[1] else (a[2] - a[0]) - (b[2] - b[0])
    return a if lead > 0 else b


@inlined
def fuzzy_largest(table: Array, componentwise: bool) -> Ticks:
    most = row(table, 0)
    for index in range(1, len(table)):
        most = fuzzy_max(most, row(table, index), componentwise)
    return most


def delay(table: Array, rows: Array, instants: Array, componentwise: bool) -> None:
    """Make some `rows` of a table no earlier than their `instants`. A row may come more than once."""
    if componentwise:
        np.maximum.at(table, rows, instants)
        return
    for index, instant in zip(rows.tolist(), instants.tolist(), strict=True):
        table[index] = fuzzy_max(tuple(table[index]), tuple(instant), False)

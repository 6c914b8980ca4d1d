"""Array operations whose numpy versions allocate."""

from typing import Any

from mabc_core.compiling import Array
from mabc_core.compiling.jit import kernel


@kernel
def copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def fill(target: Array, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@kernel
def largest(values: Array) -> Any:
    most = values[0]
    for index in range(len(values)):
        most = max(most, values[index])
    return most


@kernel
def sort_by(items: Array, priority: Array, buffer: Array) -> None:
    """Merge sort of `items` by `priority[item]`. It is stable, so ties keep a feasible order feasible."""
    count = len(items)
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle = min(start + width, count)
            stop = min(start + 2 * width, count)
            left = start
            right = middle
            for place in range(start, stop):
                if right == stop or (left < middle and priority[items[left]] <= priority[items[right]]):
                    buffer[place] = items[left]
                    left += 1
                else:
                    buffer[place] = items[right]
                    right += 1
        copy(buffer[:count], items)
        width *= 2

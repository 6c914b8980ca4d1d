"""Triangular numbers as three integers."""

from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.reference import by_reference

Ticks = tuple[Any, Any, Any]

# Vanishes beside any real time, and makes 0 / 0 a 1 without a branch, which would often be mispredicted.
NUDGE = 1e-200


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


@by_reference
class Clocks(NamedTuple):
    """Scratch space of the decoders: keys, then the same as triangles."""

    job_end: Array
    machine_end: Array
    load: Array
    wide_job_end: Array
    wide_machine_end: Array
    wide_load: Array


@inlined
def start_wide_clocks(release: Array, ready: Array, clocks: Clocks) -> None:
    for job in range(len(release)):
        set_row(clocks.wide_job_end, job, (release[job], release[job], release[job]))
    for machine in range(len(ready)):
        set_row(clocks.wide_machine_end, machine, (ready[machine], ready[machine], ready[machine]))
        set_row(clocks.wide_load, machine, (0, 0, 0))


@inlined
def run_next_wide(clocks: Clocks, job: int, machine: int, time: Ticks, componentwise: bool) -> Ticks:
    """Append an operation to its job and machine, and return its start."""
    start = fuzzy_max(row(clocks.wide_job_end, job), row(clocks.wide_machine_end, machine), componentwise)
    end = fuzzy_sum(start, time)
    set_row(clocks.wide_job_end, job, end)
    set_row(clocks.wide_machine_end, machine, end)
    set_row(clocks.wide_load, machine, fuzzy_sum(row(clocks.wide_load, machine), time))
    return start


@inlined
def degree(share: float) -> float:
    return min(max(share, 0.0), 1.0)


@inlined
def satisfaction(end: Ticks, due: Array, job: int) -> tuple[float, float, float]:
    """The degrees `early`, `late` and `relative` of a completion in the job's window."""
    low, mode, high = end
    since_open, opening = mode - due[job, 0] + NUDGE, due[job, 1] - due[job, 0] + NUDGE
    until_closed, closing = due[job, 3] - mode + NUDGE, due[job, 3] - due[job, 2] + NUDGE
    return (
        degree(since_open / ((mode - low) + opening)),
        degree(until_closed / ((high - mode) + closing)),
        degree(min(since_open / opening, until_closed / closing)),
    )

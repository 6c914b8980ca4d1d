"""From a solution to its three objectives.

A solution is a *sequence* of modes, one per operation, with each job's in order. It names the job
sequence and the machines at once. A *score* is three integers to minimise: two keys and minus the agreement.
"""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.instance import Array
from mabc_core.kernels.arrays import copy, fill, largest
from mabc_core.kernels.jit import inlined, kernel
from mabc_core.kernels.reference import by_reference
from mabc_core.problem import AGREEMENT, AGREEMENT_UNIT, KeyLayout, Problem

by_reference(Problem)

Score = tuple[int, int, int]
Ticks = tuple[Any, Any, Any]

# Vanishes beside any real time, and makes 0 / 0 a 1 without a branch, which would often be mispredicted.
NUDGE = 1e-200


@by_reference
class Clocks(NamedTuple):
    """Scratch space of the decoders: keys, then the same as triangles."""

    job_end: Array
    machine_end: Array
    load: Array
    wide_job_end: Array
    wide_machine_end: Array
    wide_load: Array


def new_clocks(problem: Problem) -> Clocks:
    sizes = (len(problem.release), len(problem.ready), len(problem.ready))
    return Clocks(*(np.zeros(shape, np.int64) for shape in (*sizes, *((size, 3) for size in sizes))))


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


@inlined
def start_clocks(problem: Problem, clocks: Clocks) -> None:
    copy(problem.release_key, clocks.job_end)
    copy(problem.ready_key, clocks.machine_end)
    fill(clocks.load, 0)


@inlined
def end_if_next(problem: Problem, clocks: Clocks, mode: int) -> int:
    return (
        max(clocks.job_end[problem.mode_job[mode]], clocks.machine_end[problem.mode_machine[mode]])
        + (problem.mode_key[mode])
    )


@inlined
def run_next(problem: Problem, clocks: Clocks, mode: int) -> None:
    job, machine, key = problem.mode_job[mode], problem.mode_machine[mode], problem.mode_key[mode]
    clocks.job_end[job] = clocks.machine_end[machine] = end_if_next(problem, clocks, mode)
    clocks.load[machine] += key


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
def agreement_score(agreement: float) -> int:
    return -int(agreement * AGREEMENT_UNIT + 0.5)


@inlined
def job_agreement(problem: Problem, job: int, end: Ticks) -> float:
    early, late, relative = satisfaction(end, problem.due, job)
    return problem.share[job] * (early + late + relative)


@inlined
def score_of(problem: Problem, job_end: Array, load: Array) -> Score:
    if not problem.chosen[AGREEMENT]:
        return largest(job_end), largest(load), 0
    makespan, agreement = 0, 0.0
    for job in range(len(job_end)):
        makespan = max(makespan, job_end[job])
        agreement += job_agreement(problem, job, unpack(problem.layout, job_end[job]))
    return makespan, largest(load), agreement_score(agreement)


@kernel
def evaluate_wide(problem: Problem, clocks: Clocks, sequence: Array) -> Score:
    start_wide_clocks(problem.release, problem.ready, clocks)
    for mode in sequence:
        time = row(problem.mode_time, mode)
        run_next_wide(clocks, problem.mode_job[mode], problem.mode_machine[mode], time, problem.componentwise)
    agreement = 0.0
    if problem.chosen[AGREEMENT]:
        for job in range(len(problem.release)):
            agreement += job_agreement(problem, job, row(clocks.wide_job_end, job))
    return (
        pack(problem.layout, fuzzy_largest(clocks.wide_job_end, problem.componentwise)),
        pack(problem.layout, fuzzy_largest(clocks.wide_load, problem.componentwise)),
        agreement_score(agreement),
    )


@kernel
def evaluate(problem: Problem, clocks: Clocks, sequence: Array) -> Score:
    if problem.wide:
        return evaluate_wide(problem, clocks, sequence)
    start_clocks(problem, clocks)
    for position in range(len(sequence)):
        run_next(problem, clocks, sequence[position])
    return score_of(problem, clocks.job_end, clocks.load)

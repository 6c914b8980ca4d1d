"""From a solution to its three objectives.

A solution is a *sequence* of modes, one per operation, with each job's in order. It names the job
sequence and the machines at once. A *score* is three integers to minimise: two keys and minus the agreement.
"""

import numpy as np

from mabc_core.compiling.arrays import copy, fill, largest
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.kernels.problem import AGREEMENT, AGREEMENT_UNIT, KeyLayout, Problem
from mabc_core.model.fuzzy import Clocks, Ticks, fuzzy_largest, row, run_next_wide, satisfaction, start_wide_clocks
from mabc_core.model.instance import Array

by_reference(Problem)

Score = tuple[int, int, int]


def new_clocks(problem: Problem) -> Clocks:
    sizes = (len(problem.release), len(problem.ready), len(problem.ready))
    return Clocks(*(np.zeros(shape, np.int64) for shape in (*sizes, *((size, 3) for size in sizes))))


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

"""The decoder. A solution is a *sequence* of modes, one per operation, in an order that respects jobs and links."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.reference import by_reference
from mabc_core.kernels.keys import Time, get, later, plus, put
from mabc_core.kernels.lateness import Replay, lateness_score, new_replay
from mabc_core.kernels.problem import Baseline, Problem, Score
from mabc_core.kernels.scoring import score_of
from mabc_core.model.changeovers import entry_between
from mabc_core.model.timing import finish, fuzzy_finish


@by_reference
class Clocks(NamedTuple):
    """Scratch space of the decoder. Times are of the kind that the problem's `times` are."""

    job_end: Array  # with the lag
    machine_end: Array
    load: Array
    done: Array  # per operation: its end with the lag
    last: Array  # per machine: its state for changeovers, or an operation
    jobs: Array  # all of them
    replay: Replay | None


def new_clocks(problem: Problem) -> Clocks:
    times = problem.times
    tables = map(np.zeros_like, (times.release, times.ready, times.ready, times.lag, problem.keys.ready))
    replay = new_replay(problem, problem.weeks) if problem.weeks else None
    return Clocks(*tables, np.arange(len(problem.share), dtype=np.uint32), replay)  # type: ignore[call-arg, arg-type]


@inlined
def end_of(problem: Problem, mode: int, free: Time, setup: int, ready: Time) -> Time:
    """A mode's end, after an entry of the table of changeovers."""
    times, machine = problem.times, problem.mode_machine[mode]
    if problem.holds:
        ready = later(problem, ready, get(problem, times.earliest, mode))
    if problem.wide:
        setup_time, time = get(problem, times.setup, setup), get(problem, times.mode, mode)
        return fuzzy_finish(problem, machine, free, setup_time, ready, time, problem.componentwise != 0)
    if problem.changeovers:
        return finish(problem, machine, free, times.setup[setup], ready, times.mode[mode])
    return finish(problem, machine, free, 0, ready, times.mode[mode])


@kernel
def start_clocks(problem: Problem, clocks: Clocks) -> None:
    for job in range(len(clocks.job_end)):
        put(problem, clocks.job_end, job, get(problem, problem.times.release, job))
    for machine in range(len(clocks.load)):
        put(problem, clocks.machine_end, machine, get(problem, problem.times.ready, machine))
        put(problem, clocks.load, machine, get(problem, problem.times.load, machine))
        if problem.changeovers:
            clocks.last[machine] = len(problem.mode_job) + machine


@inlined
def setup_if_next(problem: Problem, clocks: Clocks, mode: int) -> int:
    if problem.changeovers:
        return entry_between(problem.changeovers, np.uint32(clocks.last[problem.mode_machine[mode]]), mode)  # type: ignore[arg-type]
    return 0


@inlined
def end_if_next(problem: Problem, clocks: Clocks, mode: int) -> Time:
    ready = get(problem, clocks.job_end, problem.mode_job[mode])
    if problem.links:
        links, operation = problem.links, problem.mode_operation[mode]
        for place in range(links.first_before[operation], links.first_before[operation + 1]):
            ready = later(problem, ready, get(problem, clocks.done, links.before[place]))
    free = get(problem, clocks.machine_end, problem.mode_machine[mode])
    return end_of(problem, mode, free, setup_if_next(problem, clocks, mode), ready)


@inlined
def load_if_next(problem: Problem, clocks: Clocks, mode: int) -> Time:
    load = plus(problem, get(problem, clocks.load, problem.mode_machine[mode]), get(problem, problem.times.mode, mode))
    if problem.changeovers:
        return plus(problem, load, get(problem, problem.times.setup, setup_if_next(problem, clocks, mode)))
    return load


@inlined
def run_next(problem: Problem, clocks: Clocks, mode: int) -> None:
    job, machine = problem.mode_job[mode], problem.mode_machine[mode]
    end, load = end_if_next(problem, clocks, mode), load_if_next(problem, clocks, mode)
    put(problem, clocks.machine_end, machine, end)
    put(problem, clocks.load, machine, load)
    if problem.changeovers:
        clocks.last[machine] = mode
    if problem.links:
        end = plus(problem, end, get(problem, problem.times.lag, problem.mode_operation[mode]))
        put(problem, clocks.done, problem.mode_operation[mode], end)
    put(problem, clocks.job_end, job, end)


@kernel
def count_changes(problem: Problem, baseline: Baseline, previous: Array, sequence: Array) -> int:
    fill(previous, -1)
    changes = 0
    for mode in sequence:
        operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
        if baseline.counted[operation]:
            changes += baseline.moved[mode] or previous[machine] != baseline.previous[operation]
            previous[machine] = operation
    return changes


@kernel
def evaluate(problem: Problem, clocks: Clocks, sequence: Array) -> Score:
    start_clocks(problem, clocks)
    for position in range(len(sequence)):
        run_next(problem, clocks, sequence[position])
    changes = lateness = signed(0)
    if problem.baseline:
        changes = count_changes(problem, problem.baseline, clocks.last, sequence)
    if problem.weeks and clocks.replay:
        lateness = lateness_score(problem, problem.weeks, clocks.replay, sequence)
    return score_of(problem, clocks.job_end, clocks.load, changes, lateness, clocks.jobs)

"""Exact times and objectives of a solution. Everything that a run reports comes from here."""

from dataclasses import dataclass
from math import fsum

import numpy as np

from mabc_core.compiling.jit import entry
from mabc_core.model.exact import ExactTimes
from mabc_core.model.fuzzy import (
    NUDGE,
    Clocks,
    Ticks,
    fuzzy_largest,
    row,
    run_next_wide,
    satisfaction,
    set_row,
    start_wide_clocks,
)
from mabc_core.model.instance import Array, Instance

Rank = tuple[int, int, int]


@dataclass(frozen=True)
class Timetable:
    """Arrays are per operation or per job. Times are integers in the unit of `ExactTimes`."""

    machine: Array
    position: Array  # on the machine, from 1
    start: Array
    end: Array
    job_end: Array
    degrees: Array  # early, late, relative; NaN without a window
    makespan: Ticks
    workload: Ticks
    agreement: float | None


def rank(time: Ticks) -> Rank:
    low, mode, high = map(int, time)
    return low + 2 * mode + high, mode, high - low


@entry
def _decode(
    jobs: Array,
    machines: Array,
    times: Array,
    fixed: tuple[Array, Array, Array],
    componentwise: bool,
    clocks: Clocks,
    start: Array,
    degrees: Array,
) -> tuple[Ticks, Ticks]:
    release, ready, due = fixed
    start_wide_clocks(release, ready, clocks)
    for index in range(len(jobs)):
        set_row(start, index, run_next_wide(clocks, jobs[index], machines[index], row(times, index), componentwise))
    for job in range(len(release)):
        set_row(degrees, job, satisfaction(row(clocks.wide_job_end, job), due, job))
    return fuzzy_largest(clocks.wide_job_end, componentwise), fuzzy_largest(clocks.wide_load, componentwise)


class Timetabler:
    def __init__(self, instance: Instance, exact: ExactTimes, componentwise: bool) -> None:
        self._instance, self._exact, self._componentwise = instance, exact, componentwise
        self._mode_operation, self._operation_job = instance.mode_operation, instance.operation_job
        # Integers too large for a kernel go through the same code, uncompiled.
        self._decode = getattr(_decode, "py_func", _decode) if exact.mode_time.dtype == object else _decode

    def __call__(self, sequence: Array) -> Timetable:
        instance, exact = self._instance, self._exact
        operations, machines = self._mode_operation[sequence], instance.mode_machine[sequence]
        times, unused = exact.mode_time[sequence], np.zeros(0, np.int64)
        sizes = (instance.num_jobs, instance.num_machines, instance.num_machines)
        clocks = Clocks(unused, unused, unused, *(np.zeros((size, 3), times.dtype) for size in sizes))
        start, degrees = np.zeros_like(times), np.zeros((instance.num_jobs, 3))
        fixed = (exact.release, exact.ready, exact.due)
        jobs = self._operation_job[operations]
        makespan, workload = self._decode(jobs, machines, times, fixed, self._componentwise, clocks, start, degrees)

        by_machine = np.argsort(machines, kind="stable")
        position = np.empty(len(sequence), np.int64)
        position[by_machine] = (
            np.arange(len(sequence)) + 1 - np.searchsorted(machines[by_machine], machines[by_machine])
        )
        degrees[degrees < NUDGE**0.5] = 0.0  # what the nudge leaves of an exact 0
        share = instance.agreement_share
        agreement = round(fsum(share * degrees.sum(axis=1)), 12) if share.any() else None
        degrees[~instance.has_window] = np.nan
        where = np.argsort(operations)
        return Timetable(
            machines[where],
            position[where],
            start[where],
            (start + times)[where],
            clocks.wide_job_end,
            degrees,
            makespan,
            workload,
            agreement,
        )

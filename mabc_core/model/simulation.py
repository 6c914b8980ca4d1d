"""Replay a schedule's machine orders under sampled processing times."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from mabc_core.compiling.arrays import copy, largest
from mabc_core.compiling.jit import entry, inlined
from mabc_core.compiling.rng import seeded, uniform
from mabc_core.model.exact import ExactTimes
from mabc_core.model.instance import Array, Instance
from mabc_core.model.timetable import Timetabler

EARLY, IDEAL, LATE = range(3)


@dataclass(frozen=True)
class Simulation:
    makespans: Array  # per draw
    worst_makespan: float
    worst_job_end: Array
    chances: Array  # per job: before its window, in the window's core, after its window; NaN without one


@inlined
def triangular(low: float, mode: float, high: float, quantile: float) -> float:
    span = high - low
    if quantile * span < mode - low:
        return low + sqrt(quantile * span * (mode - low))
    return high - sqrt((1 - quantile) * span * (high - mode))


@entry
def _replay(
    steps: Array,
    times: Array,
    fixed: tuple[Array, Array, Array],
    scratch: tuple[Array, Array, Array],
    rng: Array,
    makespans: Array,
    counts: Array,
) -> None:
    release, ready, due = fixed
    job_end, machine_end, quantiles = scratch
    for draw in range(len(makespans)):
        # Drawn per operation and not per position, so that all schedules of a run meet the same luck.
        for operation in range(len(quantiles)):
            quantiles[operation] = uniform(rng)
        copy(release, job_end)
        copy(ready, machine_end)
        for index in range(len(steps)):
            operation, job, machine = steps[index, 0], steps[index, 1], steps[index, 2]
            time = triangular(times[index, 0], times[index, 1], times[index, 2], quantiles[operation])
            job_end[job] = machine_end[machine] = max(job_end[job], machine_end[machine]) + time
        makespans[draw] = largest(job_end)
        for job in range(len(job_end)):
            counts[job, EARLY] += job_end[job] < due[job, 0]
            counts[job, IDEAL] += due[job, 1] <= job_end[job] <= due[job, 2]
            counts[job, LATE] += job_end[job] > due[job, 3]


def simulate(instance: Instance, exact: ExactTimes, sequence: Array, draws: int, seed: int) -> Simulation:
    operations = instance.mode_operation[sequence]
    steps = np.column_stack([operations, instance.operation_job[operations], instance.mode_machine[sequence]])
    # In whole units, so that a crisp 0.1 + 0.2 is on time for 0.3.
    times, *fixed = (
        np.asarray(part, float) for part in (exact.mode_time[sequence], exact.release, exact.ready, exact.due)
    )
    scratch = (np.zeros(instance.num_jobs), np.zeros(instance.num_machines), np.zeros(len(sequence)))
    makespans, counts = np.zeros(draws), np.zeros((instance.num_jobs, 3), np.int64)
    rng, chunk = seeded(seed), max(1, 10_000_000 // len(sequence))
    for first in range(0, draws, chunk):
        _replay(steps.astype(np.uint32), times, tuple(fixed), scratch, rng, makespans[first : first + chunk], counts)  # type: ignore[arg-type]
    # Ends never fall when a time grows, so the worst case is the component-wise `high`.
    worst = exact.to_float(Timetabler(instance, exact, componentwise=True)(sequence).job_end[:, 2])
    chances = np.where(instance.has_window[:, None], counts / draws, np.nan)
    return Simulation(makespans / float(exact.scale), float(worst.max()), worst, chances)

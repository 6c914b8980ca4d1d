"""Replay a schedule's machine orders under sampled times."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, inlined
from mabc_core.compiling.rng import seeded, uniform
from mabc_core.model.calendars import as_type
from mabc_core.model.timetable import Solution, Steps, Timetabler
from mabc_core.model.timing import finish

EARLY, IDEAL, LATE, OVERDUE = range(4)
NOTHING = -1


@dataclass(frozen=True)
class Simulation:
    makespans: Array  # per draw
    worst_makespan: float
    worst_job_end: Array
    # Per job, NaN without a window: the chances of ending before it, in its core, after it, and after its core.
    chances: Array
    late_by: Array  # per job: the mean time by which it passes its core
    holding: Array  # per machine: its share of the time on the path to the job that is latest, or else ends last


@inlined
def triangular(low: float, mode: float, high: float, quantile: float) -> float:
    span = high - low
    if quantile * span < mode - low:
        return low + sqrt(quantile * span * (mode - low))
    return high - sqrt((1 - quantile) * span * (high - mode))


@inlined
def _sample(times: Array, index: int, quantile: float) -> float:
    return triangular(times[index, 0], times[index, 1], times[index, 2], quantile)


@entry
def replay(steps: Steps, quantiles: Array, free: Array, end: Array, done: Array) -> None:
    """One week as it might go. `quantiles` are per operation: of its time, its changeover and its lag."""
    copy(steps.ready, free)
    for index in range(len(steps.operation)):
        operation, machine = steps.operation[index], steps.machine[index]
        ready = previous = steps.earliest[index]
        if index >= steps.started:
            previous = free[machine]
            for place in range(steps.first_before[operation], steps.first_before[operation + 1]):
                ready = max(ready, done[steps.before[place]])
        setup = lag = 0.0
        if len(quantiles) > 1:
            setup = _sample(steps.setup, index, quantiles[1, operation])
            lag = _sample(steps.lag, index, quantiles[2, operation])
        time = _sample(steps.time, index, quantiles[0, operation])
        end[operation] = finish(steps, machine, previous, setup, ready, time)
        free[machine], done[operation] = max(free[machine], end[operation]), end[operation] + lag


@entry
def _draw(
    steps: Steps,
    links: tuple[Array, Array],
    scratch: tuple[Array, Array, Array, Array],
    rng: Array,
    makespans: Array,
    tallies: tuple[Array, Array, Array],
) -> None:
    (machine_of, machine_prev), (quantiles, free, end, done), (counts, late_by, holding) = links, scratch, tallies
    for draw in range(len(makespans)):
        # Drawn per operation and not per position, so that all schedules of a run meet the same luck.
        for kind in range(len(quantiles)):
            for operation in range(len(end)):
                quantiles[kind, operation] = uniform(rng)
        replay(steps, quantiles, free, end, done)
        last, overdue, most_late = steps.last_operation[0], NOTHING, 0.0
        for job in range(len(steps.due)):
            completion = done[steps.last_operation[job]]
            last = steps.last_operation[job] if completion > done[last] else last
            counts[job, EARLY] += completion < steps.due[job, 0]
            counts[job, IDEAL] += steps.due[job, 1] <= completion <= steps.due[job, 2]
            counts[job, LATE] += completion > steps.due[job, 3]
            counts[job, OVERDUE] += completion > steps.due[job, 2]
            late_by[job] += max(0.0, completion - steps.due[job, 2])
            if completion - steps.due[job, 2] > most_late:
                overdue, most_late = steps.last_operation[job], completion - steps.due[job, 2]
        makespans[draw] = done[last]
        last = last if overdue == NOTHING else overdue
        for _ in range(len(end)):
            previous = machine_prev[last]
            since = 0.0 if previous == NOTHING else end[previous]
            for place in range(steps.first_before[last], steps.first_before[last + 1]):
                if done[steps.before[place]] > since:
                    previous, since = np.int64(steps.before[place]), done[steps.before[place]]
            holding[machine_of[last]] += max(0.0, end[last] - since)
            if previous == NOTHING:
                break
            last = previous


def in_floats(steps: Steps) -> Steps:
    """Still in whole units, so that a crisp 0.1 + 0.2 is on time for 0.3."""
    times = {name: getattr(steps, name).astype(float) for name in ("setup", "time", "lag", "earliest", "ready", "due")}
    return steps._replace(**times, hours=steps.hours and as_type(steps.hours, float))


def simulate(timetabler: Timetabler, solution: Solution, draws: int, seed: int) -> Simulation:
    instance, exact = timetabler.instance, timetabler.exact
    steps, count = in_floats(timetabler.steps(solution)), instance.num_operations
    order = np.argsort(steps.machine, kind="stable")
    machine_of, machine_prev = np.zeros((2, count), np.int64)
    machine_of[steps.operation] = steps.machine
    follows = np.diff(steps.machine[order].astype(int), prepend=-1) == 0
    machine_prev[steps.operation[order]] = np.where(follows, np.roll(steps.operation[order].astype(int), 1), NOTHING)

    steps = steps._replace(due=np.where(instance.has_window[:, None], steps.due, np.inf))
    kinds = 3 if steps.setup.any() or steps.lag.any() else 1
    scratch = (np.zeros((kinds, count)), np.zeros(instance.num_machines), np.zeros(count), np.zeros(count))
    counts, late_by, holding = np.zeros((instance.num_jobs, 4)), np.zeros(instance.num_jobs), np.zeros_like(scratch[1])
    makespans, rng, chunk = np.zeros(draws), seeded(seed), max(1, 10_000_000 // count)
    for first in range(0, draws, chunk):
        _draw(
            steps,
            (machine_of, machine_prev),
            scratch,
            rng,
            makespans[first : first + chunk],
            (counts, late_by, holding),
        )
    # Ends never fall when a time grows, so the worst case is the component-wise `high`.
    componentwise = timetabler if timetabler.componentwise else Timetabler(instance, exact, True, timetabler.progress)
    worst = exact.to_float(componentwise.decode(componentwise.steps(solution))[2][steps.last_operation, 2])
    has_window, scale = instance.has_window, float(exact.scale)
    return Simulation(
        makespans / scale,
        float(worst.max()),
        worst,
        np.where(has_window[:, None], counts / draws, np.nan),
        np.where(has_window, late_by / draws / scale, np.nan),
        holding / (holding.sum() or 1.0),
    )

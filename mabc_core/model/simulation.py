"""Replay a schedule's machine orders under sampled times."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import seeded, uniform
from mabc_core.model.calendars import as_type
from mabc_core.model.needs import NOBODY
from mabc_core.model.rota import rota_as_type
from mabc_core.model.steps import Duties, Steps
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.model.timing import finish, ready_at, serve
from mabc_core.model.trips import trip_between

EARLY, IDEAL, LATE, OVERDUE = range(4)
NOTHING = -1
# Rows of a week's quantiles. A trip's is the sum of the last two, from where it leaves and where it arrives, less 1.
TIME, SETUP, LAG, LEAVING, ARRIVING = range(5)
# Completions that are kept for their percentiles, but of no fewer draws.
KEPT_ENDS, FEWEST_KEPT = 4_000_000, 1000


@dataclass(frozen=True)
class Simulation:
    makespans: Array  # per draw
    lateness: Array  # likewise, weighted
    worst_makespan: float
    worst_job_end: Array
    # Per job, NaN without a window: the chances of ending before it, in its core, after it, and after its core.
    chances: Array
    late_by: Array  # per job: the mean time by which it passes its core
    job_ends: Array  # per draw and job, of as many draws as are kept
    holding: Array  # per machine: its share of the time on the paths to late jobs, by their weight, or else to the end


class Shared(NamedTuple):
    """Lets plans of different shops meet the same luck in the operations that they have in common."""

    slot: Array  # per operation: its number among those of all the shops
    slots: int


@by_reference
class Tally(NamedTuple):
    """What the draws add up to, and the scratch space of one."""

    weight: Array  # per job
    machine_prev: Array  # per operation
    counts: Array  # per job: of EARLY, IDEAL, LATE and OVERDUE
    late_by: Array  # per job
    job_ends: Array
    holding: Array  # (2, machines): in weeks with a late job, and in the others
    luck: Array  # a week's quantiles
    slot: Array  # per operation: its column of those
    quantiles: Array
    free: Array
    end: Array
    done: Array
    stake: Array  # per operation: the weight that it holds up


@inlined
def triangular(low: float, mode: float, high: float, quantile: float) -> float:
    span = high - low
    if quantile * span < mode - low:
        return low + sqrt(quantile * span * (mode - low))
    return high - sqrt((1 - quantile) * span * (high - mode))


@inlined
def _sample(times: Array, index: int, quantile: float) -> float:
    return triangular(times[index, 0], times[index, 1], times[index, 2], quantile)


@kernel
def _part_ready(steps: Steps, duties: Duties, quantiles: Array, done: Array, index: int) -> float:
    operation, ready = steps.operation[index], steps.earliest[index]
    for earlier in steps.before[steps.first_before[operation] : steps.first_before[operation + 1]]:
        trip = trip_between(duties.sites, duties.machine_of[earlier], steps.machine[index])
        quantile = (quantiles[LEAVING, earlier] + quantiles[ARRIVING, operation]) % 1
        ready = max(ready, done[earlier] + _sample(duties.trip, trip, quantile))
    return ready


@kernel
def _replay_with_crews(steps: Steps, duties: Duties, quantiles: Array, free: Array, end: Array, done: Array) -> None:
    for turn in duties.turns:
        index, is_run = turn >> 1, turn & 1
        operation, machine, ready = steps.operation[index], steps.machine[index], steps.earliest[index]
        crew = duties.staff[index, : duties.run_slots] if is_run else duties.staff[index, duties.run_slots :]
        time = _sample(steps.time if is_run else steps.setup, index, quantiles[TIME if is_run else SETUP, operation])
        if index >= steps.started:
            ready = max(free[machine], _part_ready(steps, duties, quantiles, done, index)) if is_run else free[machine]
            for holder in crew:
                if holder != NOBODY:
                    ready = max(ready, free[holder])
        ends = serve(duties, machine, crew, ready, time, duties.unbroken[index] * is_run)
        free[machine] = max(free[machine], ends)
        for holder in crew:
            if holder != NOBODY:
                free[holder] = max(free[holder], ends - duties.relief[holder] * (ends - ready))
        if is_run:
            end[operation], done[operation] = ends, ends + _sample(steps.lag, index, quantiles[LAG, operation])


@entry
def replay(steps: Steps, quantiles: Array, free: Array, end: Array, done: Array) -> None:
    """One week as it might go. `quantiles` has a column per operation. A shop without crews may leave rows out."""
    copy(steps.ready, free)
    if steps.duties:
        return _replay_with_crews(steps, steps.duties, quantiles, free, end, done)
    for index in range(len(steps.operation)):
        operation, machine = steps.operation[index], steps.machine[index]
        ready = previous = steps.earliest[index]
        if index >= steps.started:
            previous = free[machine]
            ready = ready_at(steps, done, operation, ready)
        setup = lag = 0.0
        if len(quantiles) > 1:
            setup = _sample(steps.setup, index, quantiles[SETUP, operation])
            lag = _sample(steps.lag, index, quantiles[LAG, operation])
        time = _sample(steps.time, index, quantiles[TIME, operation])
        end[operation] = finish(steps, machine, previous, setup, ready, time)
        free[machine], done[operation] = max(free[machine], end[operation]), end[operation] + lag


@kernel
def _blame(steps: Steps, tally: Tally, holding: Array) -> None:
    """Pass the stakes back along whatever held each operation up, and charge its machine for the time since."""
    for index in range(len(steps.operation) - 1, -1, -1):
        operation = steps.operation[index]
        if tally.stake[operation] == 0 or index < steps.started:
            continue
        previous = tally.machine_prev[operation]
        since = 0.0 if previous == NOTHING else tally.end[previous]
        for place in range(steps.first_before[operation], steps.first_before[operation + 1]):
            if tally.done[steps.before[place]] > since:
                previous, since = np.int64(steps.before[place]), tally.done[steps.before[place]]
        if steps.earliest[index] > since:
            previous, since = NOTHING, steps.earliest[index]
        holding[steps.machine[index]] += tally.stake[operation] * max(0.0, tally.end[operation] - since)
        if previous != NOTHING:
            tally.stake[previous] += tally.stake[operation]


@entry
def _draw(steps: Steps, tally: Tally, rng: Array, first: int, makespans: Array, lateness: Array) -> None:
    """The draws from number `first` on."""
    counts = tally.counts
    for draw in range(len(makespans)):
        # Drawn per operation and not per position, so that all schedules of a run meet the same luck.
        for kind in range(len(tally.quantiles)):
            for slot in range(tally.luck.shape[1]):
                tally.luck[kind, slot] = uniform(rng)
            for operation in range(len(tally.end)):
                tally.quantiles[kind, operation] = tally.luck[kind, tally.slot[operation]]
        replay(steps, tally.quantiles, tally.free, tally.end, tally.done)
        fill(tally.stake, 0.0)
        last = steps.last_operation[0]
        for job in range(len(steps.due)):
            own, completion = steps.last_operation[job], tally.done[steps.last_operation[job]]
            last = own if completion > tally.done[last] else last
            counts[job, EARLY] += completion < steps.due[job, 0]
            counts[job, IDEAL] += steps.due[job, 1] <= completion <= steps.due[job, 2]
            counts[job, LATE] += completion > steps.due[job, 3]
            if completion > steps.due[job, 2]:
                counts[job, OVERDUE] += 1
                tally.late_by[job] += completion - steps.due[job, 2]
                lateness[draw] += tally.weight[job] * (completion - steps.due[job, 2])
                tally.stake[own] = tally.weight[job]
            if first + draw < len(tally.job_ends):
                tally.job_ends[first + draw, job] = completion
        makespans[draw] = tally.done[last]
        if lateness[draw] == 0:
            tally.stake[last] = 1.0
        _blame(steps, tally, tally.holding[int(lateness[draw] == 0)])


def in_floats(steps: Steps) -> Steps:
    """Still in whole units, so that a crisp 0.1 + 0.2 is on time for 0.3."""
    times = {name: getattr(steps, name).astype(float) for name in ("setup", "time", "lag", "earliest", "ready", "due")}
    if duties := steps.duties:
        rota = duties.rota and rota_as_type(duties.rota, float)
        duties = duties._replace(unbroken=duties.unbroken.astype(float), trip=duties.trip.astype(float), rota=rota)
    return steps._replace(**times, hours=steps.hours and as_type(steps.hours, float), duties=duties)


def kinds_of_draws(steps: Steps) -> int:
    """How many rows of quantiles a week takes."""
    return 1 + (ARRIVING if steps.duties else LAG)


def _run(
    timetabler: Timetabler, steps: Steps, draws: int, seed: int, kept: int, shared: Shared | None = None
) -> tuple[Tally, Array, Array]:
    """With each draw's makespan and weighted lateness. All are in whole units."""
    instance, count = timetabler.instance, timetabler.instance.num_operations
    order = np.argsort(steps.machine, kind="stable")
    machine_prev = np.zeros(count, np.int64)
    follows = np.diff(steps.machine[order].astype(int), prepend=-1) == 0
    machine_prev[steps.operation[order]] = np.where(follows, np.roll(steps.operation[order].astype(int), 1), NOTHING)
    steps = steps._replace(due=np.where(instance.has_window[:, None], steps.due, np.inf))
    kinds = kinds_of_draws(steps) if shared or steps.duties or steps.setup.any() or steps.lag.any() else 1
    slot, slots = shared or (np.arange(count), count)
    tally = Tally(
        weight=np.array(instance.weight, float),
        machine_prev=machine_prev,
        counts=np.zeros((instance.num_jobs, 4)),
        late_by=np.zeros(instance.num_jobs),
        job_ends=np.zeros((kept, instance.num_jobs)),
        holding=np.zeros((2, instance.num_machines)),
        luck=np.zeros((kinds, slots)),
        slot=slot,
        quantiles=np.zeros((kinds, count)),
        free=np.zeros(len(steps.ready)),
        end=np.zeros(count),
        done=np.zeros(count),
        stake=np.zeros(count),
    )
    (makespans, lateness), rng, chunk = np.zeros((2, draws)), seeded(seed), max(1, 10_000_000 // count)
    for first in range(0, draws, chunk):
        _draw(steps, tally, rng, first, makespans[first : first + chunk], lateness[first : first + chunk])
    return tally, makespans, lateness


def outcomes(timetabler: Timetabler, solution: Solution, draws: int, seed: int, pace: Array) -> tuple[Array, Array]:
    """Each draw's makespan and weighted lateness, with a `pace` for each holder.

    A machine works faster by it. A resource is free for its next duty that much sooner.
    """
    steps = in_floats(timetabler.steps(solution))
    own = pace[steps.machine, None]
    steps = steps._replace(time=steps.time / own, setup=steps.setup / own)
    if steps.duties:
        steps = steps._replace(duties=steps.duties._replace(relief=1 - 1 / pace))
    _, makespans, lateness = _run(timetabler, steps, draws, seed, 0)
    return makespans / float(timetabler.exact.scale), lateness / float(timetabler.exact.scale)


def simulate(
    timetabler: Timetabler, solution: Solution, draws: int, seed: int, shared: Shared | None = None
) -> Simulation:
    instance, exact, steps = timetabler.instance, timetabler.exact, in_floats(timetabler.steps(solution))
    kept = min(draws, max(FEWEST_KEPT, KEPT_ENDS // instance.num_jobs))
    tally, makespans, lateness = _run(timetabler, steps, draws, seed, kept, shared)
    # Ends never fall when a time grows, so the worst case is the component-wise `high`.
    componentwise = timetabler if timetabler.componentwise else Timetabler(instance, exact, True, timetabler.progress)
    worst = exact.to_float(componentwise.decode(componentwise.steps(solution)).done[steps.last_operation, 2])
    has_window, scale, holding = instance.has_window, float(exact.scale), tally.holding[0 if lateness.any() else 1]
    return Simulation(
        makespans=makespans / scale,
        lateness=lateness / scale,
        worst_makespan=float(worst.max()),
        worst_job_end=worst,
        chances=np.where(has_window[:, None], tally.counts / draws, np.nan),
        late_by=np.where(has_window, tally.late_by / draws / scale, np.nan),
        job_ends=tally.job_ends / scale,
        holding=holding / (holding.sum() or 1.0),
    )

"""The decoder. A solution is a *sequence* of modes, one per operation, in an order that respects jobs and links.

In a shop with crews, these follow the modes in the same array.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.changeovers import entry_between
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import finish, fuzzy_finish, fuzzy_serve
from mabc_core.model.trips import trip_between
from mabc_core.search.crews import Hiring, crew_of, mend_crew, new_hiring, order_turns
from mabc_core.search.keys import Time, get, later, likely, plus, put
from mabc_core.search.lateness import Replay, lateness_score, new_replay
from mabc_core.search.problem import Baseline, Crews, Problem, Score
from mabc_core.search.scoring import score_of


@by_reference
class Decoder(NamedTuple):
    """Scratch space of the decoder. Times are of the kind that the problem's `times` are."""

    job_end: Array  # with the lag
    machine_end: Array
    load: Array
    done: Array  # per operation: its end with the lag
    last: Array  # per machine: its state for changeovers, or an operation
    jobs: Array  # all of them
    replay: Replay | None
    hiring: Hiring | None
    free: Array  # per holder


def new_decoder(problem: Problem) -> Decoder:
    times = problem.times
    tables = map(np.zeros_like, (times.release, times.ready, times.ready, times.lag, problem.keys.ready))
    replay = new_replay(problem, problem.weeks) if problem.weeks else None
    free = np.concatenate([times.ready, times.resource_ready])
    return Decoder(*tables, np.arange(len(problem.share), dtype=np.uint32), replay, new_hiring(problem), free)  # type: ignore[call-arg, arg-type]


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
def start_decoding(problem: Problem, decoder: Decoder) -> None:
    for job in range(len(decoder.job_end)):
        put(problem, decoder.job_end, job, get(problem, problem.times.release, job))
    for machine in range(len(decoder.load)):
        put(problem, decoder.machine_end, machine, get(problem, problem.times.ready, machine))
        put(problem, decoder.load, machine, get(problem, problem.times.load, machine))
        if problem.changeovers:
            decoder.last[machine] = len(problem.mode_job) + machine


@inlined
def setup_if_next(problem: Problem, decoder: Decoder, mode: int) -> int:
    if problem.changeovers:
        return entry_between(problem.changeovers, decoder.last[problem.mode_machine[mode]], mode)
    return 0


@inlined
def end_if_next(problem: Problem, decoder: Decoder, mode: int) -> Time:
    ready = get(problem, decoder.job_end, problem.mode_job[mode])
    if problem.links:
        links, operation = problem.links, problem.mode_operation[mode]
        for place in range(links.first_before[operation], links.first_before[operation + 1]):
            ready = later(problem, ready, get(problem, decoder.done, links.before[place]))
    free = get(problem, decoder.machine_end, problem.mode_machine[mode])
    return end_of(problem, mode, free, setup_if_next(problem, decoder, mode), ready)


@inlined
def load_if_next(problem: Problem, decoder: Decoder, mode: int) -> Time:
    load = plus(problem, get(problem, decoder.load, problem.mode_machine[mode]), get(problem, problem.times.mode, mode))
    if problem.changeovers:
        return plus(problem, load, get(problem, problem.times.setup, setup_if_next(problem, decoder, mode)))
    return load


@inlined
def run_next(problem: Problem, decoder: Decoder, mode: int) -> None:
    job, machine = problem.mode_job[mode], problem.mode_machine[mode]
    end, load = end_if_next(problem, decoder, mode), load_if_next(problem, decoder, mode)
    put(problem, decoder.machine_end, machine, end)
    put(problem, decoder.load, machine, load)
    if problem.changeovers:
        decoder.last[machine] = mode
    if problem.links:
        end = plus(problem, end, get(problem, problem.times.lag, problem.mode_operation[mode]))
        put(problem, decoder.done, problem.mode_operation[mode], end)
    put(problem, decoder.job_end, job, end)


@inlined
def _serve(
    problem: Problem,
    crews: Crews,
    decoder: Decoder,
    hiring: Hiring,
    mode: int,
    crew: Array,
    is_run: bool,
    ready: Time,
    time: Time,
) -> Time:
    """A changeover or a run, which holds its machine and its crew until the end."""
    machine = problem.mode_machine[mode]
    serving = crew[
        mend_crew(problem, crews, hiring, mode, crew, is_run, likely(problem, ready), likely(problem, time), True)
    ]
    for holder in serving:
        if holder != NOBODY:
            ready = later(problem, ready, get(problem, decoder.free, holder))
    end = plus(problem, ready, time)
    if crews.rota:
        end = fuzzy_serve(crews, machine, serving, ready, time, crews.unbroken[mode] * is_run)
    for holder in serving:
        put(problem, decoder.free, holder, end)
        hiring.free[holder] = likely(problem, end)
    put(problem, decoder.machine_end, machine, end)
    put(problem, decoder.load, machine, plus(problem, get(problem, decoder.load, machine), time))
    return end


@inlined
def _after_trip(problem: Problem, crews: Crews, decoder: Decoder, hiring: Hiring, earlier: int, machine: int) -> Time:
    trip = get(problem, problem.times.trip, trip_between(crews.sites, hiring.machine_of[earlier], machine))
    return plus(problem, get(problem, decoder.done, earlier), trip)


@inlined
def _part_arrives(problem: Problem, crews: Crews, decoder: Decoder, hiring: Hiring, mode: int) -> Time:
    operation, job, machine = problem.mode_operation[mode], problem.mode_job[mode], problem.mode_machine[mode]
    ready = get(problem, decoder.job_end, job)
    if operation > problem.first_operation[job]:
        ready = _after_trip(problem, crews, decoder, hiring, operation - 1, machine)
    if problem.links:
        for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
            ready = later(
                problem, ready, _after_trip(problem, crews, decoder, hiring, problem.links.before[place], machine)
            )
    if problem.holds:
        ready = later(problem, ready, get(problem, problem.times.earliest, mode))
    return ready


@kernel
def _run_with_crews(problem: Problem, crews: Crews, decoder: Decoder, hiring: Hiring, sequence: Array) -> None:
    times, machines = problem.times, len(problem.price)
    for resource in range(len(times.resource_ready)):
        put(problem, decoder.free, machines + resource, get(problem, times.resource_ready, resource))
        hiring.free[machines + resource] = likely(problem, get(problem, times.resource_ready, resource))
    order_turns(problem, crews, hiring, sequence)
    for turn in hiring.turns:
        mode = sequence[turn >> 1]
        operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
        crew, free = sequence[crew_of(problem, crews, operation)], get(problem, decoder.machine_end, machine)
        if turn & 1:
            ready = later(problem, free, _part_arrives(problem, crews, decoder, hiring, mode))
            end = _serve(problem, crews, decoder, hiring, mode, crew, True, ready, get(problem, times.mode, mode))
            done = plus(problem, end, get(problem, times.lag, operation))
            put(problem, decoder.done, operation, done)
            put(problem, decoder.job_end, problem.mode_job[mode], done)
        elif problem.changeovers:
            entry, decoder.last[machine] = setup_if_next(problem, decoder, mode), mode
            if problem.keys.setup[entry] > 0:
                _serve(problem, crews, decoder, hiring, mode, crew, False, free, get(problem, times.setup, entry))
            else:  # a later move may give it a changeover
                mend_crew(problem, crews, hiring, mode, crew, False, likely(problem, free), 0, True)


@kernel
def count_changes(problem: Problem, baseline: Baseline, previous: Array, sequence: Array) -> int:
    fill(previous, -1)
    changes = 0
    for mode in sequence[: len(problem.order)]:
        operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
        if baseline.counted[operation]:
            changes += baseline.moved[mode] or previous[machine] != baseline.previous[operation]
            previous[machine] = operation
    return changes


@kernel
def evaluate(problem: Problem, decoder: Decoder, sequence: Array) -> Score:
    start_decoding(problem, decoder)
    if problem.crews:
        _run_with_crews(problem, problem.crews, decoder, decoder.hiring, sequence)  # type: ignore[arg-type]
    else:
        for position in range(len(sequence)):
            run_next(problem, decoder, sequence[position])
    changes = lateness = 0
    if problem.baseline:
        changes = count_changes(problem, problem.baseline, decoder.last, sequence)
    if problem.weeks and decoder.replay:
        lateness = lateness_score(problem, problem.weeks, decoder.replay, sequence)
    return score_of(problem, decoder.job_end, decoder.load, changes, lateness, decoder.jobs)

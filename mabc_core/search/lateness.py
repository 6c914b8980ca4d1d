"""The score for lateness: a sequence replayed in all of a problem's weeks, which are the same on every island."""

from math import ceil
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import Lanes, lanes_type, larger, load, mean, new_table, spread, store, width_of
from mabc_core.compiling.reference import by_reference
from mabc_core.model.changeovers import entry_between
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import finish_in_lanes, on_clock, ready_in_lanes, serve_in_lanes
from mabc_core.model.trips import trip_between
from mabc_core.model.weeks import LAG, NO_TRIP, SETUP, TIME, Weeks, drawn, trip_row, worst_row
from mabc_core.search.crews import Hiring, crew_of, new_hiring, order_turns
from mabc_core.search.problem import Crews, Problem


@by_reference
class Replay(NamedTuple):
    """Scratch space for one block."""

    done: Array  # lanes per node
    clock: Array  # lanes per machine
    free: Array  # lanes per holder, as instants
    last: Array  # per machine: its state for changeovers
    hiring: Hiring | None


def new_replay(problem: Problem, weeks: Weeks) -> Replay:
    machines, width = len(problem.price), width_of(weeks.given)
    done = new_table((len(problem.order) + weeks.given.shape[1],), lanes_type(width))
    clock, free = (
        new_table((machines,), lanes_type(width)),
        new_table((machines + len(problem.keys.resource_ready),), lanes_type(width)),
    )
    return Replay(done, clock, free, np.zeros(machines, np.uint32), new_hiring(problem))


@inlined
def setup_entry(problem: Problem, before: int, mode: int) -> int:
    """The place in the table of changeovers, between a machine's state and a mode."""
    if problem.changeovers:
        return entry_between(problem.changeovers, before, mode)
    return 0


@inlined
def run_in_lanes(
    problem: Problem, weeks: Weeks, quantiles: Array, row: int, before: int, mode: int, clock: Lanes, ready: Lanes
) -> tuple[Lanes, Lanes]:
    """The clock and the instant at a mode's end, behind the state `before`, with the draws at a row."""
    setup = drawn(weeks, quantiles, row + SETUP, weeks.setup, setup_entry(problem, before, mode))
    duration = drawn(weeks, quantiles, row + TIME, weeks.time, mode)
    return finish_in_lanes(weeks, problem.mode_machine[mode], clock, setup, ready, duration)


@kernel
def begin_replay(problem: Problem, weeks: Weeks, replay: Replay, block: int) -> None:
    given = weeks.given[block]
    for node in range(len(given)):
        store(replay.done, len(problem.order) + node, load(given, node))
    for holder in range(len(replay.free)):
        store(replay.free, holder, load(given, holder))
    for machine in range(len(replay.last)):
        store(replay.clock, machine, on_clock(weeks, machine, load(given, machine)))
        replay.last[machine] = len(problem.mode_job) + machine


@inlined
def replay_next(problem: Problem, weeks: Weeks, replay: Replay, quantiles: Array, row: int, mode: int) -> Lanes:
    """Run a mode next on its machine. Returns when its lag is over."""
    operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
    ready = ready_in_lanes(weeks, replay.done, operation, weeks.wait[mode])
    if weeks.time[mode, 0] == 0:
        ready = larger(ready, load(replay.free, machine))
    before, clock = replay.last[machine], load(replay.clock, machine)
    clock, end = run_in_lanes(problem, weeks, quantiles, row, before, mode, clock, ready)
    done = end + drawn(weeks, quantiles, row + LAG, weeks.lag, operation)
    store(replay.clock, machine, clock)
    store(replay.free, machine, end)
    store(replay.done, operation, done)
    replay.last[machine] = mode
    return done


@inlined
def arrival_in_lanes(
    problem: Problem, crews: Crews, weeks: Weeks, quantiles: Array, row: int, done: Array, machine_of: Array, mode: int
) -> Lanes:
    """When all that a mode waits for has come to its machine."""
    operation, ready = problem.mode_operation[mode], spread(done, weeks.wait[mode])
    for place in range(weeks.first_before[operation], weeks.first_before[operation + 1]):
        node = weeks.before[place]
        origin = machine_of[node] if node < len(machine_of) else weeks.source[place]
        trip = 0 if origin == NO_TRIP else trip_between(crews.sites, origin, problem.mode_machine[mode])
        ready = larger(ready, load(done, node) + drawn(weeks, quantiles, trip_row(weeks, row, place), weeks.trip, trip))
    return ready


@inlined
def _serve(
    weeks: Weeks, replay: Replay, machine: int, crew: Array, ready: Lanes, time: Lanes, unbroken: float
) -> Lanes:
    for holder in crew:
        if holder != NOBODY:
            ready = larger(ready, load(replay.free, holder))
    end = serve_in_lanes(weeks, machine, crew, ready, time, unbroken)
    store(replay.free, machine, end)
    for holder in crew:
        if holder != NOBODY:
            store(replay.free, holder, end)
    return end


@kernel
def change_over(
    problem: Problem, weeks: Weeks, replay: Replay, quantiles: Array, row: int, mode: int, setters: Array
) -> None:
    """With crews: the first of a mode's two turns."""
    machine = problem.mode_machine[mode]
    entry, replay.last[machine] = setup_entry(problem, replay.last[machine], mode), mode
    if weeks.setup[entry, 2] > 0:
        time = drawn(weeks, quantiles, row + SETUP, weeks.setup, entry)
        _serve(weeks, replay, machine, setters, load(replay.free, machine), time, 0.0)


@kernel
def run_with_crew(
    problem: Problem, crews: Crews, weeks: Weeks, replay: Replay, quantiles: Array, row: int, mode: int, crew: Array
) -> Lanes:
    """The second. Returns when its lag is over."""
    operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
    arrival = arrival_in_lanes(problem, crews, weeks, quantiles, row, replay.done, replay.hiring.machine_of, mode)  # type: ignore[union-attr]
    ready, time = larger(arrival, load(replay.free, machine)), drawn(weeks, quantiles, row + TIME, weeks.time, mode)
    end = _serve(weeks, replay, machine, crew, ready, time, float(crews.unbroken[mode]))
    done = end + drawn(weeks, quantiles, row + LAG, weeks.lag, operation)
    store(replay.done, operation, done)
    return done


@inlined
def _row_of(weeks: Weeks, operation: int, at_worst: bool) -> int:
    return worst_row(weeks) if at_worst else 3 * operation % weeks.rows


@kernel
def _replay_with_crews(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    replay: Replay,
    hiring: Hiring,
    sequence: Array,
    block: int,
    at_worst: bool,
) -> Lanes:
    quantiles, total = weeks.quantiles[block], spread(replay.done, 0)
    order_turns(problem, crews, hiring, sequence)
    for turn in hiring.turns:
        mode = sequence[turn >> 1]
        operation = problem.mode_operation[mode]
        crew, row = sequence[crew_of(problem, crews, operation)], _row_of(weeks, operation, at_worst)
        if turn & 1:
            done = run_with_crew(problem, crews, weeks, replay, quantiles, row, mode, crew[: crews.run_slots])
            total = total + larger(done - weeks.due[operation], 0) * weeks.weight[operation]
        else:
            change_over(problem, weeks, replay, quantiles, row, mode, crew[crews.run_slots :])
    return total


@kernel
def late_in(problem: Problem, weeks: Weeks, replay: Replay, sequence: Array, block: int, at_worst: bool) -> Lanes:
    """The weighted lateness in each week of a block, of the jobs that have work left."""
    begin_replay(problem, weeks, replay, block)
    if problem.crews:
        return _replay_with_crews(problem, problem.crews, weeks, replay, replay.hiring, sequence, block, at_worst)  # type: ignore[arg-type]
    quantiles, total = weeks.quantiles[block], spread(replay.done, 0)
    for mode in sequence:
        operation = problem.mode_operation[mode]
        done = replay_next(problem, weeks, replay, quantiles, _row_of(weeks, operation, at_worst), mode)
        if weeks.weight[operation] > 0:
            total = total + larger(done - weeks.due[operation], 0) * weeks.weight[operation]
    return total


@kernel
def lateness_score(problem: Problem, weeks: Weeks, replay: Replay, sequence: Array) -> int:
    """It is 0 only for a plan that is late in no week at all, and 1 if no such week is among those drawn."""
    blocks, total = len(weeks.quantiles), weeks.settled
    for block in range(blocks):
        total += mean(late_in(problem, weeks, replay, sequence, block, False)) / blocks
    if total == 0:
        return int(mean(late_in(problem, weeks, replay, sequence, 0, True)) > 0)
    return ceil(total * weeks.points)

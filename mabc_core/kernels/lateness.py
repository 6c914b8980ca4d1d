"""The score for lateness: a sequence replayed in all of a problem's weeks, which are the same on every island."""

from math import ceil
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.lanes import Lanes, larger, load, mean, new_table, spread, store, width_of
from mabc_core.compiling.reference import by_reference
from mabc_core.kernels.problem import Problem
from mabc_core.model.changeovers import entry_between
from mabc_core.model.timing import finish_in_lanes, on_clock, ready_in_lanes
from mabc_core.model.weeks import LAG, SETUP, TIME, Weeks, drawn, worst_row


@by_reference
class Replay(NamedTuple):
    """Scratch space for one block."""

    done: Array  # lanes per node
    clock: Array  # lanes per machine
    free: Array  # likewise, as instants
    last: Array  # per machine: its state for changeovers


def new_replay(problem: Problem, weeks: Weeks) -> Replay:
    machines, width = len(problem.price), width_of(weeks.given)
    done = new_table((len(problem.order) + weeks.given.shape[1],), width)
    return Replay(done, new_table((machines,), width), new_table((machines,), width), np.zeros(machines, np.uint32))


@inlined
def setup_entry(problem: Problem, before: int, mode: int) -> int:
    """The place in the table of changeovers, between a machine's state and a mode."""
    if problem.changeovers:
        return np.uint64(entry_between(problem.changeovers, before, mode))  # type: ignore[return-value]
    return np.uint64(0)  # type: ignore[return-value]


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
    for machine in range(len(replay.last)):
        store(replay.free, machine, load(given, machine))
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


@kernel
def late_in(problem: Problem, weeks: Weeks, replay: Replay, sequence: Array, block: int, at_worst: bool) -> Lanes:
    """The weighted lateness in each week of a block, of the jobs that have work left."""
    begin_replay(problem, weeks, replay, block)
    quantiles, total = weeks.quantiles[block], spread(replay.done, 0)
    for mode in sequence:
        operation = problem.mode_operation[mode]
        row = worst_row(weeks) if at_worst else 3 * signed(operation) % weeks.rows
        done = replay_next(problem, weeks, replay, quantiles, row, mode)
        if weeks.weight[operation] > 0:
            total = total + larger(done - weeks.due[operation], 0) * weeks.weight[operation]
    return total


@kernel
def lateness_score(problem: Problem, weeks: Weeks, replay: Replay, sequence: Array) -> int:
    """It is 0 only for a plan that is late in no week at all, and 1 if no such week is among those drawn."""
    blocks, total = len(weeks.quantiles), weeks.settled
    for block in range(blocks):
        total += mean(late_in(problem, weeks, replay, sequence, block, np.bool_(False))) / blocks  # type: ignore[arg-type]
    if total == 0:
        return int(mean(late_in(problem, weeks, replay, sequence, signed(0), np.bool_(True))) > 0)  # type: ignore[arg-type]
    return ceil(total * weeks.points)

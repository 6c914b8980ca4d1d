"""From priced starts to a schedule, by dispatching in a block of weeks at once.

The machine that can begin first takes the operation with the least priced start plus a multiple of the time that it
would lose: the changeover, the mean wait for the part, and what the work takes longer there than elsewhere.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill, sort_by
from mabc_core.compiling.jit import entry, inlined, kernel, signed
from mabc_core.compiling.lanes import larger, load, mean, new_table, spread, store, width_of
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform
from mabc_core.kernels.lateness import Replay, begin_replay, new_replay, replay_next, setup_entry
from mabc_core.kernels.problem import Problem
from mabc_core.kernels.tournament import NEVER, announce, new_tournament, winner
from mabc_core.model.timing import off_clock, on_clock, ready_in_lanes
from mabc_core.model.weeks import Weeks

# Only the front of a longer queue is looked at, or dispatching would be quadratic.
SIGHT = 96


@by_reference
class Queues(NamedTuple):
    """Each machine's is a ring of modes by priced start, through a sentinel that follows the last mode."""

    replay: Replay
    ahead: Array
    behind: Array
    ready: Array  # lanes per mode, on its machine's clock
    mean_ready: Array
    surplus: Array  # per mode: by how much it takes longer than its operation's quickest
    missing: Array  # per operation: how many of those that it waits for are still to be placed
    soonest: Array  # a tournament of the machines' next possible starts
    order: Array
    buffer: Array


class Rule(NamedTuple):
    """The priced time that is worth one tick: of a changeover, of waiting for the part, and of slower work."""

    changeover: float
    waiting: float
    surplus: float


def new_queues(problem: Problem, weeks: Weeks) -> Queues:
    machines, operations, modes = len(problem.price), len(problem.order), len(problem.mode_job)
    time = weeks.time.mean(axis=1, dtype=float)
    return Queues(
        new_replay(problem, weeks),
        *np.zeros((2, modes + machines), np.uint32),
        ready=new_table((modes,), width_of(weeks.given)),
        mean_ready=np.zeros(modes),
        surplus=time - np.minimum.reduceat(time, problem.first_mode[:-1])[problem.mode_operation],
        missing=np.zeros(operations, np.int64),
        soonest=new_tournament(machines),
        order=np.zeros(operations, np.uint32),
        buffer=np.zeros(operations, np.uint32),
    )  # type: ignore[misc]


def draw_rule(problem: Problem, rng: Array) -> Rule:
    tuning = problem.tuning
    waiting = log_uniform(rng, tuning.least_waiting_price, tuning.most_waiting_price)
    changeover = log_uniform(rng, tuning.least_changeover_price, tuning.most_changeover_price)
    return Rule(changeover, waiting, log_uniform(rng, tuning.least_surplus_price, tuning.most_surplus_price))


@kernel
def _announce_start(weeks: Weeks, queues: Queues, machine: int) -> None:
    sentinel = len(queues.ready) + machine
    mode, free, ready = queues.behind[sentinel], mean(load(queues.replay.clock, machine)), np.inf
    for _ in range(SIGHT):
        if mode == sentinel or ready <= free:
            break
        ready, mode = min(ready, queues.mean_ready[mode]), queues.behind[mode]
    start = NEVER
    if ready < np.inf:  # a tick later, so that it is when the machine opens, and not when it closes
        start = int(mean(off_clock(weeks, machine, spread(queues.ready, max(ready, free) + 1))))
    announce(queues.soonest, machine, start)


@inlined
def _waits_not(problem: Problem, mode: int) -> bool:
    if problem.holds:
        return problem.holds.prompt[mode] == mode
    return True


@kernel
def _arrive(problem: Problem, weeks: Weeks, queues: Queues, priced: Array, operation: int) -> None:
    """One thing that the operation waits for has been placed. After the last it joins its queues."""
    queues.missing[operation] -= 1
    if queues.missing[operation] > 0:
        return
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if _waits_not(problem, mode):
            machine = signed(problem.mode_machine[mode])
            ready = on_clock(weeks, machine, ready_in_lanes(weeks, queues.replay.done, operation, 0.0))
            store(queues.ready, mode, ready)
            queues.mean_ready[mode] = mean(ready)
            sentinel = len(queues.ready) + machine
            behind = queues.behind[sentinel]
            while behind != sentinel and priced[problem.mode_operation[behind]] < priced[operation]:
                behind = queues.behind[behind]
            queues.ahead[mode], queues.behind[mode] = queues.ahead[behind], behind
            queues.behind[queues.ahead[mode]] = queues.ahead[behind] = mode
            _announce_start(weeks, queues, machine)


@kernel
def _leave(problem: Problem, weeks: Weeks, queues: Queues, operation: int) -> None:
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if _waits_not(problem, mode):
            ahead, behind = queues.ahead[mode], queues.behind[mode]
            queues.behind[ahead], queues.ahead[behind] = behind, ahead
            _announce_start(weeks, queues, signed(problem.mode_machine[mode]))


@kernel
def _most_urgent(problem: Problem, weeks: Weeks, queues: Queues, priced: Array, rule: Rule, machine: int) -> int:
    sentinel, clock = len(queues.ready) + machine, load(queues.replay.clock, machine)
    best = mode = queues.behind[sentinel]
    least = np.inf
    for _ in range(SIGHT):
        if mode == sentinel or priced[problem.mode_operation[mode]] >= least:
            break
        entry = setup_entry(problem, queues.replay.last[machine], mode)
        setup = (weeks.setup[entry, 0] + weeks.setup[entry, 1] + weeks.setup[entry, 2]) / 3
        waiting = mean(larger(load(queues.ready, mode) - clock - setup, 0))
        lost = rule.changeover * setup + rule.waiting * waiting + rule.surplus * queues.surplus[mode]
        if priced[problem.mode_operation[mode]] + lost < least:
            best, least = mode, priced[problem.mode_operation[mode]] + lost
        mode = queues.behind[mode]
    return best


@entry
def dispatch(
    problem: Problem, weeks: Weeks, queues: Queues, priced: Array, rule: Rule, rng: Array, sequence: Array
) -> None:
    """`priced` holds each operation's start, in ticks."""
    block = below(rng, len(weeks.quantiles))
    begin_replay(problem, weeks, queues.replay, block)
    for sentinel in range(len(queues.ready), len(queues.ahead)):
        queues.ahead[sentinel] = queues.behind[sentinel] = sentinel
    fill(queues.soonest, NEVER)
    fill(queues.missing, 1)
    for operation in weeks.after:
        queues.missing[operation] += 1
    # From the last to the first, so that each finds its place at the front of its queues.
    copy(problem.order, queues.order)
    sort_by(queues.order, priced, queues.buffer)
    for rank in range(len(sequence) - 1, -1, -1):
        _arrive(problem, weeks, queues, priced, queues.order[rank])

    for position in range(len(sequence)):
        mode = sequence[position] = _most_urgent(problem, weeks, queues, priced, rule, winner(queues.soonest))
        replay_next(problem, weeks, queues.replay, weeks.quantiles[block], below(rng, weeks.rows), mode)
        operation = problem.mode_operation[mode]
        _leave(problem, weeks, queues, operation)
        for place in range(weeks.first_after[operation], weeks.first_after[operation + 1]):
            _arrive(problem, weeks, queues, priced, weeks.after[place])

"""From priced starts to a schedule, by dispatching in a block of weeks at once.

The machine that can begin first takes the operation with the least priced start plus a multiple of the time that it
would lose: the changeover, the mean wait for the part, and what the work takes longer there than elsewhere.
Where machines wait for the same people, the one with the most urgent work gets them first.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill, sort_by
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.lanes import Lanes, larger, load, mean, new_table, spread, store
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import off_clock, on_clock, ready_in_lanes
from mabc_core.model.weeks import Weeks
from mabc_core.search.crews import Hiring, crew_of, dismiss_all, members, mend_crew
from mabc_core.search.keys import typical_ticks
from mabc_core.search.lateness import (
    Replay,
    arrival_in_lanes,
    begin_replay,
    change_over,
    new_replay,
    replay_next,
    run_with_crew,
    setup_entry,
)
from mabc_core.search.operators.dispatching.tournament import NEVER, announce, new_tournament, winner
from mabc_core.search.problem import Crews, Problem

# Only the front of a longer queue is looked at, or dispatching would be quadratic.
SIGHT = 96
UNKNOWN = -1
# The tournament counts in these parts of a tick, so that urgency can decide among machines that wait for one person.
FINE = 256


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
    first_free: Array  # per pool: when its first member is free, or UNKNOWN


class Rule(NamedTuple):
    """The priced time that is worth one tick: of a changeover, of waiting for the part, and of slower work."""

    changeover: float = 0.0
    waiting: float = 0.0
    surplus: float = 0.0
    patience: float = 0.0  # ticks for which people stay free for more urgent work at another machine
    foresight: float = 0.0  # ticks before its people come, in which a machine can change over for nothing


def new_queues(problem: Problem, weeks: Weeks) -> Queues:
    machines, operations, modes = len(problem.price), len(problem.order), len(problem.mode_job)
    time = weeks.time.mean(axis=1, dtype=float)
    return Queues(
        new_replay(problem, weeks),
        *np.zeros((2, modes + machines), np.uint32),
        ready=new_table((modes,), weeks.given.dtype),
        mean_ready=np.zeros(modes),
        surplus=time - np.minimum.reduceat(time, problem.first_mode[:-1])[problem.mode_operation],
        missing=np.zeros(operations, np.int64),
        soonest=new_tournament(machines),
        order=np.zeros(operations, np.uint32),
        buffer=np.zeros(operations, np.uint32),
        first_free=np.zeros(len(problem.crews.serves) if problem.crews else 0, np.int64),
    )  # type: ignore[misc]


def draw_rule(problem: Problem, rng: Array) -> Rule:
    tuning = problem.tuning
    waiting = log_uniform(rng, tuning.least_waiting_price, tuning.most_waiting_price)
    changeover = log_uniform(rng, tuning.least_changeover_price, tuning.most_changeover_price)
    rule = Rule(changeover, waiting, log_uniform(rng, tuning.least_surplus_price, tuning.most_surplus_price))
    if not problem.crews:
        return rule
    patience = log_uniform(rng, tuning.least_crew_patience, tuning.most_crew_patience) * typical_ticks(problem)
    return rule._replace(patience=patience, foresight=tuning.foresight * typical_ticks(problem))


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
        start = FINE * int(mean(off_clock(weeks, machine, spread(queues.ready, max(ready, free) + 1))))
    announce(queues.soonest, machine, start)


@inlined
def _waits_not(problem: Problem, mode: int) -> bool:
    if problem.holds:
        return problem.holds.prompt[mode] == mode
    return True


@inlined
def _arrival(problem: Problem, weeks: Weeks, replay: Replay, mode: int) -> Lanes:
    if problem.crews and replay.hiring:
        return arrival_in_lanes(
            problem, problem.crews, weeks, weeks.quantiles[0], 0, replay.done, replay.hiring.machine_of, mode
        )
    return ready_in_lanes(weeks, replay.done, problem.mode_operation[mode], 0.0)


@kernel
def _arrive(problem: Problem, weeks: Weeks, queues: Queues, priced: Array, operation: int) -> None:
    """One thing that the operation waits for has been placed. After the last it joins its queues."""
    queues.missing[operation] -= 1
    if queues.missing[operation] > 0:
        return
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if _waits_not(problem, mode):
            machine = problem.mode_machine[mode]
            ready = on_clock(weeks, machine, _arrival(problem, weeks, queues.replay, mode))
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
            _announce_start(weeks, queues, problem.mode_machine[mode])


@kernel
def _crew_free(crews: Crews, hiring: Hiring, queues: Queues, mode: int, first: int, stop: int) -> int:
    """When the last of some slots could be filled."""
    free = 0
    for slot in range(first, stop):
        pool = crews.pool[mode, slot]
        if pool > 0 and queues.first_free[pool] == UNKNOWN:
            queues.first_free[pool] = NEVER
            for holder in crews.member[members(crews, mode, slot)]:
                queues.first_free[pool] = min(queues.first_free[pool], hiring.free[holder])
        free = max(free, queues.first_free[pool])
    return free


@inlined
def _waiting(problem: Problem, weeks: Weeks, queues: Queues, mode: int, clock: Lanes, setup: float) -> float:
    """How long the machine would stand idle."""
    ready = load(queues.ready, mode)
    if problem.crews and queues.replay.hiring:
        crews, hiring, machine = problem.crews, queues.replay.hiring, problem.mode_machine[mode]
        free = _crew_free(crews, hiring, queues, mode, 0, crews.run_slots)
        ready = larger(ready, on_clock(weeks, machine, spread(queues.ready, free)))
        if setup > 0:
            free = _crew_free(crews, hiring, queues, mode, crews.run_slots, crews.pool.shape[1])
            ready = larger(ready, on_clock(weeks, machine, spread(queues.ready, free)) + setup)
    return mean(larger(ready - clock - setup, 0))


@kernel
def _most_urgent(
    problem: Problem, weeks: Weeks, queues: Queues, priced: Array, rule: Rule, machine: int
) -> tuple[int, float]:
    """With its priced start plus the price of its losses."""
    sentinel, clock = len(queues.ready) + machine, load(queues.replay.clock, machine)
    if problem.crews:  # the wait for its first people is no operation's fault
        clock = larger(
            clock, on_clock(weeks, machine, spread(queues.ready, queues.soonest[1] // FINE)) - rule.foresight
        )
    best = mode = queues.behind[sentinel]
    least = np.inf
    for _ in range(SIGHT):
        if mode == sentinel or priced[problem.mode_operation[mode]] >= least:
            break
        entry = setup_entry(problem, queues.replay.last[machine], mode)
        setup = (weeks.setup[entry, 0] + weeks.setup[entry, 1] + weeks.setup[entry, 2]) / 3
        waiting = _waiting(problem, weeks, queues, mode, clock, setup)
        lost = rule.changeover * setup + rule.waiting * waiting + rule.surplus * queues.surplus[mode]
        if priced[problem.mode_operation[mode]] + lost < least:
            best, least = mode, priced[problem.mode_operation[mode]] + lost
        mode = queues.behind[mode]
    return best, least


@inlined
def _next_mode(problem: Problem, weeks: Weeks, queues: Queues, priced: Array, rule: Rule) -> int:
    while True:
        machine = winner(queues.soonest)
        mode, urgency = _most_urgent(problem, weeks, queues, priced, rule, machine)
        if problem.crews and queues.replay.hiring:
            free = _crew_free(problem.crews, queues.replay.hiring, queues, mode, 0, problem.crews.run_slots)
            free = int(mean(off_clock(weeks, machine, on_clock(weeks, machine, spread(queues.ready, free)) + 1)))
            slack = (urgency - free) / problem.tuning.urgency_range / typical_ticks(problem)
            start = int(FINE * (free + rule.patience * (1 + slack / (1 + abs(slack)))))
            if start > queues.soonest[1]:
                announce(queues.soonest, machine, start)
                continue
        return mode


@inlined
def _note_free(replay: Replay, hiring: Hiring, serving: Array, machine: int) -> None:
    for holder in serving:
        if holder != NOBODY:
            hiring.free[holder], hiring.at_machine[holder] = int(mean(load(replay.free, holder))), machine


@inlined
def _run_next(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    queues: Queues,
    hiring: Hiring,
    quantiles: Array,
    row: int,
    mode: int,
    crew: Array,
) -> None:
    """With those who are best placed for it."""
    replay, machine = queues.replay, problem.mode_machine[mode]
    setup = weeks.setup[setup_entry(problem, replay.last[machine], mode), 1]
    free = int(mean(load(replay.free, machine)))
    setters = crew[mend_crew(problem, crews, hiring, mode, crew, False, free, int(setup), False)]
    change_over(problem, weeks, replay, quantiles, row, mode, setters)
    if setup > 0:
        _note_free(replay, hiring, setters, machine)
    ready = int(max(mean(load(replay.free, machine)), mean(_arrival(problem, weeks, replay, mode))))
    serving = crew[mend_crew(problem, crews, hiring, mode, crew, True, ready, int(weeks.time[mode, 1]), False)]
    run_with_crew(problem, crews, weeks, replay, quantiles, row, mode, serving)
    _note_free(replay, hiring, serving, machine)
    hiring.machine_of[problem.mode_operation[mode]] = machine
    store(replay.clock, machine, on_clock(weeks, machine, load(replay.free, machine)))
    fill(queues.first_free[1:], UNKNOWN)


@entry
def dispatch(
    problem: Problem, weeks: Weeks, queues: Queues, priced: Array, rule: Rule, rng: Array, sequence: Array
) -> None:
    """`priced` holds each operation's start, in ticks."""
    block = below(rng, len(weeks.quantiles))
    begin_replay(problem, weeks, queues.replay, block)
    if queues.replay.hiring:
        dismiss_all(problem, sequence)
        fill(queues.first_free[1:], UNKNOWN)
        for holder in range(len(queues.replay.free)):
            queues.replay.hiring.free[holder] = int(mean(load(queues.replay.free, holder)))
        fill(queues.replay.hiring.at_machine, UNKNOWN)
    for sentinel in range(len(queues.ready), len(queues.ahead)):
        queues.ahead[sentinel] = queues.behind[sentinel] = sentinel
    fill(queues.soonest, NEVER)
    fill(queues.missing, 1)
    for operation in weeks.after:
        queues.missing[operation] += 1
    # From the last to the first, so that each finds its place at the front of its queues.
    copy(problem.order, queues.order)
    sort_by(queues.order, priced, queues.buffer)
    for rank in range(len(problem.order) - 1, -1, -1):
        _arrive(problem, weeks, queues, priced, queues.order[rank])

    for position in range(len(problem.order)):
        mode = sequence[position] = _next_mode(problem, weeks, queues, priced, rule)
        operation, quantiles, row = problem.mode_operation[mode], weeks.quantiles[block], below(rng, weeks.rows)
        if problem.crews and queues.replay.hiring:
            crew = sequence[crew_of(problem, problem.crews, operation)]
            _run_next(problem, problem.crews, weeks, queues, queues.replay.hiring, quantiles, row, mode, crew)
        else:
            replay_next(problem, weeks, queues.replay, quantiles, row, mode)
        _leave(problem, weeks, queues, operation)
        for place in range(weeks.first_after[operation], weeks.first_after[operation + 1]):
            _arrive(problem, weeks, queues, priced, weeks.after[place])

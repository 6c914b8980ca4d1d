"""The crews in a sequence: where they stand, whether they will do, and whom to take where they will not.

Blind operators may leave a crew that does not suit its mode, or none. Decoding mends that in place.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.arithmetic import get, likely
from mabc_core.model.crews import Crews, first_of_role, members, suits
from mabc_core.model.needs import NOBODY
from mabc_core.model.replay import Replay
from mabc_core.model.timing import serve
from mabc_core.model.turns import add_turns
from mabc_core.search.problem import Problem

NO_END = 2**63 - 1


@by_reference
class Hiring(NamedTuple):
    """Scratch space for choosing crews on the way through a sequence."""

    machines: Array  # by position
    free: Array  # per holder: when it is most likely free, as one number
    at_machine: Array  # per holder: where it last worked


def new_hiring(problem: Problem) -> Hiring | None:
    if not problem.crews:
        return None
    free, at_machine = np.zeros((2, problem.network.holders), np.int64)
    return Hiring(np.zeros(len(problem.order), np.uint32), free, at_machine)


@inlined
def note_free(hiring: Hiring, replay: Replay, serving: Array, machine: int) -> None:
    """Note when, and at which machine, those who have just served a turn are free again."""
    for holder in serving:
        if holder != NOBODY:
            hiring.free[holder] = likely(get(replay.free, holder))
            hiring.at_machine[holder] = machine


@inlined
def crew_of(problem: Problem, crews: Crews, operation: int) -> slice:
    """Where an operation's crew stands in a sequence. A kernel cannot return a part of an array, so it is a slice."""
    first = len(problem.order) + operation * crews.pool.shape[1]
    return slice(first, first + crews.pool.shape[1])


@inlined
def all_leads(problem: Problem, crews: Crews) -> slice:
    """Where the operations' leads stand in a sequence. One without setters ends before them."""
    first = len(problem.order) * (1 + crews.pool.shape[1])
    return slice(first, first + len(problem.order))


@inlined
def dismiss_all(problem: Problem, sequence: Array) -> None:
    if problem.crews:
        fill(sequence[len(problem.order) :], NOBODY)


@kernel
def take_crew(problem: Problem, crews: Crews, source: Array, target: Array, operation: int) -> None:
    """Copy an operation's crew and its lead from one sequence to another."""
    copy(source[crew_of(problem, crews, operation)], target[crew_of(problem, crews, operation)])
    if len(source[all_leads(problem, crews)]) > 0:
        target[all_leads(problem, crews)][operation] = source[all_leads(problem, crews)][operation]


@kernel
def order_turns(problem: Problem, crews: Crews, hiring: Hiring, sequence: Array, turns: Array) -> None:
    leads = sequence[all_leads(problem, crews)]
    for position in range(len(problem.order)):
        operation = problem.mode_operation[sequence[position]]
        hiring.machines[position] = problem.mode_machine[sequence[position]]
        add_turns(turns, hiring.machines, position, leads[operation] if len(leads) > 0 else 0)


@inlined
def _hire(
    problem: Problem, crews: Crews, hiring: Hiring, mode: int, crew: Array, slot: int, ready: int, time: int, snug: bool
) -> bool:
    """Fill a slot with whoever ends first.

    Of equals, a `snug` choice takes the last to come free, which keeps the others for earlier work. Otherwise it
    takes one who is at the machine, or else the first to come free: these are the least likely to be held up.
    """
    machine = problem.mode_machine[mode]
    first = first_of_role(crews, slot)
    best = NOBODY
    soonest = NO_END
    best_fit = 0
    for holder in crews.member[members(crews, mode, slot)]:
        end = max(ready, hiring.free[holder]) + time
        fit = hiring.free[holder] if snug else NO_END if hiring.at_machine[holder] == machine else -hiring.free[holder]
        if end > soonest or (end == soonest and fit <= best_fit):
            continue
        crew[slot] = holder
        if not suits(crews, problem.mode_machine[mode], mode, crew, slot):
            continue
        if crews.staffing.rota:
            unbroken = crews.staffing.unbroken[mode] if slot < crews.run_slots else 0
            end = serve(crews.staffing, machine, crew[first : slot + 1], end - time, time, unbroken)
        if end < soonest or (end == soonest and fit > best_fit):
            best = holder
            soonest = end
            best_fit = fit
    crew[slot] = best
    return best != NOBODY or crews.pool[mode, slot] == 0


@inlined
def mend_crew(
    problem: Problem,
    crews: Crews,
    hiring: Hiring,
    mode: int,
    crew: Array,
    is_run: bool,
    ready: int,
    time: int,
    snug: bool,
) -> slice:
    """Keep those who suit, and hire for the role's other slots. Returns the role's part of the crew."""
    first, stop = (0, crews.run_slots) if is_run else (crews.run_slots, len(crew))
    for slot in range(first, stop):
        is_kept = suits(crews, problem.mode_machine[mode], mode, crew, slot)
        if not (is_kept or _hire(problem, crews, hiring, mode, crew, slot, ready, time, snug)):
            copy(crews.usual[mode, first:stop], crew[first:stop])
            break
        if crew[slot] != NOBODY:
            ready = max(ready, hiring.free[crew[slot]])
    return slice(first, stop)

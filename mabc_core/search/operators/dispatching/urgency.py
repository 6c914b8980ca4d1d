"""Schedules as a shop floor makes them: whichever machine can start first takes the most urgent of its queue.

Urgency is apparent tardiness cost with set-ups (Lee, Bhaskaran and Pinedo). Its set-up term counts all the time
that the machine would lose: the changeover, waiting for the part, and a closure. That is what groups families.
An operation queues on all of its machines, and is less urgent on the dearer ones. For agreement, a job's last operation
gives way to all others until its window is near.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill, sort_by
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS
from mabc_core.search.graph.disjunctive import Graph, clear, end_behind, is_operation, link, part_ready
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.operators.dispatching.tournament import NEVER, announce, new_tournament, winner
from mabc_core.search.operators.gap_filling import PACED, latest_starts
from mabc_core.search.problem import Problem

# Only the front of a longer queue is looked at, or dispatching would be quadratic.
LONGEST_QUEUE, SHORTEST_SIGHT = 256, 64
# Less than any urgency.
GIVES_WAY = -1e9


@by_reference
class Floor(NamedTuple):
    """Each machine's queue is a ring of modes, through a sentinel that follows the last mode."""

    ahead: Array
    behind: Array
    queued: Array  # per machine: the work in its queue that is assigned to it
    ready: Array  # per mode
    missing: Array  # per operation: how many of those that it waits for are still to be placed
    appeal: Array  # per operation: the part of its urgency that does not depend on the time
    soonest: Array  # a tournament tree over the machines' next possible starts
    sight: int  # how much of a queue is looked at


class Rule(NamedTuple):
    """What a key takes from an operation's urgency: of slack, lost time, work at the next machine, and priced time."""

    slack: float
    loss: float
    queue: float
    thrift: float
    objective: int
    aim: float  # for agreement: the share of its window's core before which a job would rather not end


def new_floor(problem: Problem) -> Floor:
    machines, operations, modes = len(problem.price), len(problem.order), len(problem.mode_job)
    rings = np.zeros((2, modes + machines), np.uint32)
    tables = (np.zeros(size, np.int64) for size in (machines, modes, operations))
    tree = new_tournament(machines)
    sight = max(SHORTEST_SIGHT, LONGEST_QUEUE * operations // max(1, modes))
    return Floor(*rings, *tables, np.zeros(operations), tree, sight)  # type: ignore[call-arg]


@inlined
def _last_on(graph: Graph, machine: int) -> int:
    return graph.machine_prev[len(graph.order) + machine]


@inlined
def _queues_in(problem: Problem, mode: int, assigned: int) -> bool:
    """An operation queues on all of its machines, in the modes that wait if its assigned one does."""
    if problem.holds:
        return (problem.holds.prompt[mode] == mode) == (problem.holds.prompt[assigned] == assigned)
    return True


@kernel
def _arrive(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, operation: int, to_front: bool) -> None:
    """One thing that the operation waits for has been placed. After the last it joins its queues."""
    floor.missing[operation] -= 1
    if floor.missing[operation] > 0:
        return
    floor.queued[problem.mode_machine[mode_of[operation]]] += graph.keys.mode[mode_of[operation]]
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if _queues_in(problem, mode, mode_of[operation]):
            machine = problem.mode_machine[mode]
            sentinel = len(floor.ready) + machine
            ahead = sentinel if to_front else floor.ahead[sentinel]
            floor.ahead[mode], floor.behind[mode] = ahead, floor.behind[ahead]
            floor.ahead[floor.behind[mode]] = floor.behind[ahead] = mode
            floor.ready[mode] = part_ready(problem, graph, operation, mode)
            start = max(floor.ready[mode], graph.end[_last_on(graph, machine)])
            if start < floor.soonest[len(floor.soonest) // 2 + machine]:
                announce(floor.soonest, machine, start)


@kernel
def _leave(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, operation: int) -> None:
    """An operation that has been placed leaves its queues."""
    floor.queued[problem.mode_machine[mode_of[operation]]] -= graph.keys.mode[mode_of[operation]]
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if _queues_in(problem, mode, mode_of[operation]):
            machine = problem.mode_machine[mode]
            floor.behind[floor.ahead[mode]], floor.ahead[floor.behind[mode]] = floor.behind[mode], floor.ahead[mode]
            start, free, waiting = NEVER, graph.end[_last_on(graph, machine)], floor.behind[len(floor.ready) + machine]
            for _ in range(floor.sight):
                if waiting >= len(floor.ready) or start <= free:
                    break
                start, waiting = min(start, floor.ready[waiting]), floor.behind[waiting]
            announce(floor.soonest, machine, max(start, free))


@kernel
def _most_urgent(
    problem: Problem, graph: Graph, floor: Floor, rule: Rule, mode_of: Array, machine: int
) -> tuple[int, int]:
    """A mode in the machine's queue, and when it would end."""
    last, now, mode = _last_on(graph, machine), floor.soonest[1], floor.behind[len(floor.ready) + machine]
    best, best_end, most = mode, 0, -np.inf
    for _ in range(floor.sight):
        operation, job = problem.mode_operation[mode], problem.mode_job[mode]
        end, successor = (
            end_behind(problem, graph, last, graph.end[last], mode, floor.ready[mode]),
            graph.job_next[operation],
        )
        slack = 4.0 * graph.priority[operation] - now
        urgency = floor.appeal[operation] - rule.slack * (max(0.0, slack) if rule.objective == TARDINESS else slack)
        urgency -= rule.loss * (end - graph.keys.mode[mode] - now)
        urgency -= rule.thrift * (problem.mode_cost[mode] - problem.mode_cost[mode_of[operation]])
        if is_operation(graph, successor):
            urgency -= rule.queue * floor.queued[problem.mode_machine[mode_of[successor]]]
        elif rule.objective == AGREEMENT and problem.share[job] > 0:
            aim = ticks_to_key(problem, (1 - rule.aim) * problem.due[job, 1] + rule.aim * problem.due[job, 2])
            urgency += GIVES_WAY if end + graph.keys.lag[operation] < aim else 1.0
        if urgency > most:
            best, best_end, most = mode, end, urgency
        mode = floor.behind[mode]
        if mode >= len(floor.ready):
            break
    return best, best_end


@inlined
def _jobs_differ(problem: Problem) -> bool:
    """Among jobs of like length, most work remaining can look the better start, and then ends worse than pacing."""
    fewest, most = len(problem.order), 0
    for job in range(len(problem.share)):
        steps = problem.first_operation[job + 1] - problem.first_operation[job]
        fewest, most = min(fewest, steps), max(most, steps)
    return most > 2 * fewest


@kernel
def _draw_rule(problem: Problem, rng: Array, objective: int) -> tuple[Rule, float, float]:
    """With the stretch and the noise of the latest starts that it goes by."""
    stretch, noise = 1.0 + uniform(rng) * (objective != MAKESPAN), uniform(rng)
    slack, loss, queue = log_uniform(rng, 1.0, 16.0), log_uniform(rng, 0.05, 0.6), np.inf
    thrift = log_uniform(rng, 1.5, 12.0)
    if objective == AGREEMENT:
        stretch, noise, thrift = 1.15 * stretch, 0.0, log_uniform(rng, 16.0, 80.0)
        slack, loss, queue = 1.0, log_uniform(rng, 0.015, 0.15), log_uniform(rng, 0.5, 30.0)
    elif problem.in_windows and objective == MAKESPAN:
        thrift = log_uniform(rng, 5.0, 150.0)
        # With many jobs to a machine, keeping the machines fed decides the makespan; with few, keeping the jobs going.
        if len(problem.share) * uniform(rng) > 1.5 * len(problem.price):
            slack, loss, queue = log_uniform(rng, 3.0, 100.0), log_uniform(rng, 0.01, 0.3), log_uniform(rng, 1.0, 30.0)
        else:
            slack, loss = log_uniform(rng, 0.3, 3.0), log_uniform(rng, 0.3, 3.0)
            stretch, noise = stretch if below(rng, 2) == 0 and _jobs_differ(problem) else PACED, 0.0
    rate = 1 / problem.typical_key
    return Rule(rate / slack, rate / loss, rate / queue, rate * thrift, objective, uniform(rng) - 0.5), stretch, noise


@kernel
def dispatch(
    problem: Problem, graph: Graph, floor: Floor, rng: Array, mode_of: Array, objective: int, sequence: Array
) -> None:
    """For the makespan, agreement or tardiness, by a rule drawn at random. Priorities reckon with `mode_of`."""
    operations, by_due = len(sequence), objective != MAKESPAN
    rule, stretch, noise = _draw_rule(problem, rng, objective)
    latest_starts(problem, graph, rng, mode_of, by_due, stretch, noise)
    _weigh(problem, graph, floor, mode_of, objective == TARDINESS)
    clear(problem, graph)
    for sentinel in range(len(floor.ready), len(floor.ahead)):
        floor.ahead[sentinel] = floor.behind[sentinel] = sentinel
    fill(floor.queued, 0)
    fill(floor.soonest, NEVER)
    for operation in range(operations):
        floor.missing[operation] = 1 + is_operation(graph, graph.job_prev[operation])
        if problem.links:
            floor.missing[operation] += (
                problem.links.first_before[operation + 1] - problem.links.first_before[operation]
            )
    # Only the front of a long queue is seen. With due dates it must hold the jobs under way, then the most urgent.
    copy(problem.order, graph.order)
    if by_due:
        sort_by(graph.order, graph.priority, graph.buffer)
    for operation in graph.order:
        _arrive(problem, graph, floor, mode_of, operation, False)

    for position in range(operations):
        machine = winner(floor.soonest)
        mode, end = _most_urgent(problem, graph, floor, rule, mode_of, machine)
        chosen = problem.mode_operation[mode]
        link(problem, graph, chosen, mode, _last_on(graph, machine))
        sequence[position], graph.end[chosen] = mode, end
        _leave(problem, graph, floor, mode_of, chosen)
        if is_operation(graph, graph.job_next[chosen]):
            _arrive(problem, graph, floor, mode_of, graph.job_next[chosen], by_due)
        if problem.links:
            for place in range(problem.links.first_after[chosen], problem.links.first_after[chosen + 1]):
                _arrive(problem, graph, floor, mode_of, problem.links.after[place], by_due)


@kernel
def _weigh(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, by_due: bool) -> None:
    """The weight that waits for an operation, over the work that its job has left."""
    fill(floor.appeal, 0)
    if problem.tardiness and by_due:
        for rank in range(len(mode_of) - 1, -1, -1):
            operation = problem.order[rank]
            successor, own = graph.job_next[operation], problem.share[problem.mode_job[mode_of[operation]]]
            weight, left = own, graph.keys.mode[mode_of[operation]]
            if is_operation(graph, successor):
                weight, left = floor.appeal[successor], left + floor.ready[successor]
            if problem.links:
                for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
                    weight = min(1.0, weight + floor.appeal[problem.links.after[place]])
            floor.appeal[operation], floor.ready[operation] = weight, left
        for index in range(len(mode_of)):
            work = floor.ready[index] + graph.keys.mode[mode_of[index]] + 0.1 * problem.typical_key
            floor.appeal[index] = log((floor.appeal[index] + 1e-12) / work)

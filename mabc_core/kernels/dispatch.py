"""Schedules as a shop floor makes them: whichever machine can start first takes the most urgent of its queue.

Urgency is apparent tardiness cost with set-ups (Lee, Bhaskaran and Pinedo). Its set-up term counts all the time
that the machine would lose: the changeover, waiting for the part, and a closure. That is what groups families.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.kernels.construct import PACED, latest_starts
from mabc_core.kernels.graph import Graph, clear, end_behind, is_operation, link, part_ready
from mabc_core.kernels.problem import Problem

NEVER, NOBODY = 2**63 - 1, -1
# Only the front of a longer queue is looked at, or dispatching would be quadratic.
LONGEST_QUEUE = 256


@by_reference
class Floor(NamedTuple):
    first: Array  # per machine: the front of its queue
    last: Array
    queued: Array  # per machine: the work in its queue
    behind: Array  # per operation: the next in its queue
    ready: Array
    missing: Array  # per operation: how many of those that it waits for are still to be placed
    appeal: Array  # per operation: the part of its urgency that does not depend on the time
    soonest: Array  # a tournament tree over the machines' next possible starts


class Rule(NamedTuple):
    """What a key of slack, of lost time, and of work queued at the next machine takes from an operation's urgency."""

    slack: float
    loss: float
    queue: float
    floors: bool  # no slack counts as the least there is


def new_floor(problem: Problem) -> Floor:
    machines, operations = len(problem.price), len(problem.order)
    tables = (np.zeros(size, np.int64) for size in (machines, machines, machines, operations, operations, operations))
    return Floor(*tables, np.zeros(operations), np.zeros(2 << (machines - 1).bit_length(), np.int64))  # type: ignore[call-arg]


@kernel
def _announce(floor: Floor, machine: int, time: int) -> None:
    node = len(floor.soonest) // 2 + machine
    floor.soonest[node] = time
    while node > 1:
        node >>= 1
        floor.soonest[node] = min(floor.soonest[2 * node], floor.soonest[2 * node + 1])


@inlined
def _last_on(graph: Graph, machine: int) -> int:
    return graph.machine_prev[len(graph.order) + machine]


@kernel
def _arrive(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, operation: int) -> None:
    """One thing that the operation waits for has been placed. After the last it joins its queue."""
    floor.missing[operation] -= 1
    if floor.missing[operation] > 0:
        return
    machine = signed(problem.mode_machine[mode_of[operation]])
    floor.ready[operation], floor.behind[operation] = part_ready(problem, graph, operation, mode_of[operation]), NOBODY
    if floor.first[machine] == NOBODY:
        floor.first[machine] = operation
    else:
        floor.behind[floor.last[machine]] = operation
    floor.last[machine] = operation
    floor.queued[machine] += graph.keys.mode[mode_of[operation]]
    start = max(floor.ready[operation], graph.end[_last_on(graph, machine)])
    if start < floor.soonest[len(floor.soonest) // 2 + machine]:
        _announce(floor, machine, start)


@kernel
def _take_most_urgent(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, machine: int, rule: Rule) -> int:
    last, now = _last_on(graph, machine), floor.soonest[1]
    best, ahead_of_best, most, ahead, operation = NOBODY, NOBODY, -np.inf, NOBODY, floor.first[machine]
    for _ in range(LONGEST_QUEUE):
        mode, successor = mode_of[operation], graph.job_next[operation]
        end = end_behind(problem, graph, last, graph.end[last], mode, floor.ready[operation])
        slack = 4.0 * graph.priority[operation] - now
        urgency = floor.appeal[operation] - rule.slack * (max(0.0, slack) if rule.floors else slack)
        urgency -= rule.loss * (end - graph.keys.mode[mode] - now)
        if is_operation(graph, successor):
            urgency -= rule.queue * floor.queued[problem.mode_machine[mode_of[successor]]]
        if urgency > most:
            best, ahead_of_best, most, graph.end[operation] = operation, ahead, urgency, end
        ahead, operation = operation, floor.behind[operation]
        if operation == NOBODY:
            break
    if ahead_of_best == NOBODY:
        floor.first[machine] = floor.behind[best]
    else:
        floor.behind[ahead_of_best] = floor.behind[best]
    if floor.last[machine] == best:
        floor.last[machine] = ahead_of_best
    floor.queued[machine] -= graph.keys.mode[mode_of[best]]
    return best


@inlined
def _jobs_differ(problem: Problem) -> bool:
    """Among jobs of like length, most work remaining can look the better start, and then ends worse than pacing."""
    fewest, most = len(problem.order), 0
    for job in range(len(problem.share)):
        steps = problem.first_operation[job + 1] - problem.first_operation[job]
        fewest, most = min(fewest, steps), max(most, steps)
    return most > 2 * fewest


@kernel
def dispatch(
    problem: Problem, graph: Graph, floor: Floor, rng: Array, mode_of: Array, by_due: bool, sequence: Array
) -> None:
    """Sequence an assignment for tardiness if `by_due`, else for the makespan, with a rule drawn at random."""
    typical, operations = problem.typical_key, len(sequence)
    stretch, noise = 1.0 + by_due * uniform(rng), uniform(rng)
    slack, loss, queue = log_uniform(rng, 1.0, 16.0), log_uniform(rng, 0.05, 0.6), np.inf
    if problem.large and not by_due:
        # With many jobs to a machine, keeping the machines fed decides the makespan; with few, keeping the jobs going.
        if len(problem.share) * uniform(rng) > 1.5 * len(problem.price):
            slack, loss, queue = log_uniform(rng, 3.0, 100.0), log_uniform(rng, 0.01, 0.3), log_uniform(rng, 1.0, 30.0)
        else:
            slack, loss = log_uniform(rng, 0.3, 3.0), log_uniform(rng, 0.3, 3.0)
            stretch, noise = stretch if below(rng, 2) == 0 and _jobs_differ(problem) else PACED, 0.0
    latest_starts(problem, graph, rng, mode_of, by_due, stretch, noise)
    rule = Rule(1 / (slack * typical), 1 / (loss * typical), 1 / (queue * typical), by_due)
    _weigh(problem, graph, floor, mode_of, by_due)
    clear(problem, graph)
    fill(floor.first, NOBODY)
    fill(floor.queued, 0)
    fill(floor.soonest, NEVER)
    for operation in range(operations):
        floor.missing[operation] = 1 + is_operation(graph, graph.job_prev[operation])
        if problem.links:
            floor.missing[operation] += signed(
                problem.links.first_before[operation + 1] - problem.links.first_before[operation]
            )
        _arrive(problem, graph, floor, mode_of, np.uint32(operation))  # type: ignore[arg-type]

    for position in range(operations):
        machine = 1
        while machine < len(floor.soonest) // 2:
            machine = 2 * machine + (floor.soonest[2 * machine] > floor.soonest[machine])
        machine -= len(floor.soonest) // 2
        chosen = _take_most_urgent(problem, graph, floor, mode_of, machine, rule)
        link(problem, graph, chosen, signed(mode_of[chosen]), signed(_last_on(graph, machine)))
        sequence[position] = mode_of[chosen]
        start, waiting = NEVER, floor.first[machine]
        for _ in range(LONGEST_QUEUE):
            if waiting == NOBODY or start <= graph.end[chosen]:
                break
            start, waiting = min(start, floor.ready[waiting]), floor.behind[waiting]
        _announce(floor, machine, max(start, graph.end[chosen]))
        if is_operation(graph, graph.job_next[chosen]):
            _arrive(problem, graph, floor, mode_of, graph.job_next[chosen])
        if problem.links:
            for place in range(problem.links.first_after[chosen], problem.links.first_after[chosen + 1]):
                _arrive(problem, graph, floor, mode_of, problem.links.after[place])


@kernel
def _weigh(problem: Problem, graph: Graph, floor: Floor, mode_of: Array, by_due: bool) -> None:
    """The weight that waits for an operation, over the work that its job has left."""
    fill(floor.appeal, 0)
    if problem.lateness and by_due:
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

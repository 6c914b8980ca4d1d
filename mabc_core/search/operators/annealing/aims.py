"""Where a move can help: on the critical paths of all late jobs, and just before the end of a shift.

Those paths form a forest. An operation's *delay cost* is the weight of the jobs whose path runs through it, which is
what a delay of that operation costs for each unit of time. Costs price a reordering without decoding it.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, uniform
from mabc_core.search.graph.disjunctive import (
    Graph,
    completion,
    end_behind,
    free_ranks,
    head,
    is_operation,
    job_sentinel,
    part_ready,
    part_tail,
)
from mabc_core.search.graph.moves import Move
from mabc_core.search.graph.paths import holding_up, last_to_end
from mabc_core.search.graph.windows import longest_exit
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.problem import Problem

# An operation on a path that just misses a shift's end is aimed at this many times as often.
NEAR_MISS_TRIES = 3
FURTHER_CHANCE = 0.4


@by_reference
class Aims(NamedTuple):
    """The forest of critical paths, and the operations on it that are worth moving."""

    delay_cost: Array  # per node
    queued: Array  # per node: the part of its delay cost that goes on to the next operation of its machine
    urgent: Array  # per node: a little time gained here would save a closure further on
    operations: Array


def new_aims(problem: Problem) -> Aims:
    nodes = len(problem.keys.lag)
    operations = np.zeros(NEAR_MISS_TRIES * len(problem.order), np.uint32)
    return Aims(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, bool), operations)


@inlined
def _just_misses(problem: Problem, graph: Graph, operation: int) -> bool:
    """Whether it would end before a closure if it began half a typical operation sooner."""
    mode = graph.mode[operation]
    previous = graph.machine_prev[operation]
    sooner = int(problem.typical_key / 2)
    ready = part_ready(graph, operation, mode)
    return end_behind(problem, graph, previous, graph.end[previous] - sooner, mode, ready - sooner) < (
        graph.end[operation] - 3 * sooner
    )


@kernel
def take_aim(
    problem: Problem, graph: Graph, aims: Aims, rng: Array, makespan_rate: float, late_rate: float, jobs: Array
) -> int:
    """List the operations worth moving, and return how many entries there are. Costs are per unit of weight."""
    first, stop = free_ranks(graph)
    for operation in graph.order[first:stop]:
        aims.delay_cost[operation] = aims.queued[operation] = aims.urgent[operation] = False
    if problem.tardiness:
        for job in jobs:
            if completion(graph, job) > ticks_to_key(problem, problem.due[job, 2]):
                aims.delay_cost[graph.job_prev[job_sentinel(graph, job)]] = late_rate * problem.tardiness.weight[job]
    if makespan_rate > 0 and graph.window:
        aims.delay_cost[longest_exit(problem, graph, graph.window, rng)[0]] += makespan_rate
    elif makespan_rate > 0:
        aims.delay_cost[last_to_end(problem, graph, rng)] += makespan_rate
    count = 0
    for rank in range(stop - 1, first - 1, -1):
        operation = graph.order[rank]
        if aims.delay_cost[operation] > 0:
            cause = holding_up(problem, graph, rng, operation)
            queues = cause == graph.machine_prev[operation] and cause != graph.job_prev[operation]
            aims.delay_cost[cause] += aims.delay_cost[operation]
            aims.queued[cause] += aims.delay_cost[operation] * queues
            tries = int(queues or problem.first_mode[operation + 1] - problem.first_mode[operation] > 1)
            if problem.hours and (aims.urgent[operation] or _just_misses(problem, graph, operation)):
                aims.urgent[cause] = True
                tries *= NEAR_MISS_TRIES
            for _ in range(tries):
                aims.operations[count] = operation
                count += 1
    return count


@inlined
def jump_queue(problem: Problem, graph: Graph, rng: Array, operation: int) -> Move:
    """Put an operation ahead of some that it queues behind, or put one of those behind it."""
    ready = part_ready(graph, operation, graph.mode[operation])
    other = graph.machine_prev[operation]
    if not is_operation(graph, other):
        return Move(operation, graph.mode[operation], -1, -1, -1, -1)
    while (
        is_operation(graph, graph.machine_prev[other]) and head(graph, other) > ready and uniform(rng) < FURTHER_CHANCE
    ):
        other = graph.machine_prev[other]
    if below(rng, 2) == 0:
        return Move(other, graph.mode[other], operation, -1, -1, -1)
    return Move(operation, graph.mode[operation], graph.machine_prev[other], -1, -1, -1)


@kernel
def price_reordering(problem: Problem, graph: Graph, aims: Aims, move: Move, least_delay_cost: float) -> float:
    """What a move along one machine costs, if the paths stay the ones they are. It can only cost more.

    A job that is on no path through an operation begins to pay once that operation uses up its slack.
    """
    operation = move.operation
    after = move.after
    forward = is_operation(graph, after) and graph.rank[after] > graph.rank[operation]
    previous = graph.machine_prev[operation] if forward else after
    last = after if forward else operation  # of those that are reordered, as they stand now
    node = graph.machine_next[operation] if forward else operation
    end = graph.end[previous]
    price = 0.0
    overrun = 0
    while True:
        mode = graph.mode[node]
        end = end_behind(problem, graph, previous, end, mode, part_ready(graph, node, mode))
        own_cost = aims.delay_cost[node] - aims.queued[node]
        price += own_cost * (end - graph.end[node])
        if own_cost < 0.5 * least_delay_cost:
            overrun = max(overrun, end + part_tail(problem, graph, node))
        previous = node
        if forward:
            if node == operation:
                break
            node = operation if node == after else graph.machine_next[node]
        else:
            node = graph.machine_next[after if node == operation else node]
            if node == operation:
                break
    if aims.queued[last] == 0:
        overrun = max(overrun, end + graph.tail[graph.machine_next[last]])
    return price + aims.queued[last] * (end - graph.end[last]) + least_delay_cost * overrun

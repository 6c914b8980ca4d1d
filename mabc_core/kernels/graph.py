"""A schedule as a disjunctive graph on keys, with heads and tails that update incrementally.

Nodes are the operations, then a sentinel per machine, then one per job. Each machine and each job is
a ring through its sentinel, whose `end` is the ready or release time, so no loop tests for "first" or "last".
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling.arrays import copy, fill, sort_by
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.kernels.problem import Problem
from mabc_core.model.instance import Array

CYCLE = -1


@by_reference
class Graph(NamedTuple):
    job_prev: Array
    job_next: Array
    machine_prev: Array
    machine_next: Array
    mode: Array
    machine: Array
    duration: Array
    end: Array  # head plus duration
    tail: Array  # the longest path from the operation's start, its own duration included
    order: Array  # topological
    rank: Array  # position in `order`
    load: Array
    cursor: Array  # per machine: the node that the last look-up found
    marked: Array  # all False between calls
    buffer: Array
    priority: Array


def new_graph(problem: Problem) -> Graph:
    operations, machines, jobs = len(problem.first_mode) - 1, len(problem.ready), len(problem.release)
    nodes = operations + machines + jobs
    sentinels = np.arange(operations + machines, nodes)
    firsts, lasts = problem.first_operation[:-1], problem.first_operation[1:] - 1
    job_prev, job_next = np.arange(nodes) - 1, np.arange(nodes) + 1
    job_prev[firsts] = job_next[lasts] = sentinels
    job_prev[sentinels], job_next[sentinels] = lasts, firsts
    return Graph(
        job_prev=job_prev.astype(np.uint32),
        job_next=job_next.astype(np.uint32),
        machine_prev=np.zeros(nodes, np.uint32),
        machine_next=np.zeros(nodes, np.uint32),
        mode=np.zeros(operations, np.uint32),
        machine=np.zeros(operations, np.uint32),
        duration=np.zeros(operations, np.int64),
        end=np.concatenate([np.zeros(operations, np.int64), problem.ready_key, problem.release_key]),
        tail=np.zeros(nodes, np.int64),
        order=np.zeros(operations, np.uint32),
        rank=np.zeros(operations, np.int64),
        load=np.zeros(machines, np.int64),
        cursor=np.zeros(machines, np.uint32),
        marked=np.zeros(nodes, bool),
        buffer=np.zeros(operations, np.uint32),
        priority=np.zeros(operations, np.int64),
    )


@inlined
def is_operation(graph: Graph, node: int) -> bool:
    return node < len(graph.order)


@inlined
def head(graph: Graph, operation: int) -> int:
    return graph.end[operation] - graph.duration[operation]


@inlined
def job_sentinel(graph: Graph, job: int) -> int:
    return len(graph.order) + len(graph.load) + job


@kernel
def update_heads(graph: Graph, first_rank: int) -> None:
    for operation in graph.order[first_rank:]:
        ready = max(graph.end[graph.job_prev[operation]], graph.end[graph.machine_prev[operation]])
        graph.end[operation] = ready + graph.duration[operation]


@kernel
def update_tails(graph: Graph, last_rank: int) -> None:
    for rank in range(last_rank, -1, -1):
        operation = graph.order[np.uint64(rank)]
        after = max(graph.tail[graph.job_next[operation]], graph.tail[graph.machine_next[operation]])
        graph.tail[operation] = after + graph.duration[operation]


@inlined
def link(problem: Problem, graph: Graph, operation: int, mode: int, after: int) -> None:
    before = graph.machine_next[after]
    graph.machine_prev[operation], graph.machine_next[operation] = after, before
    graph.machine_next[after] = graph.machine_prev[before] = operation
    graph.mode[operation] = mode
    graph.machine[operation] = problem.mode_machine[mode]
    graph.duration[operation] = problem.mode_key[mode]
    graph.load[problem.mode_machine[mode]] += problem.mode_key[mode]


@inlined
def unlink(graph: Graph, operation: int) -> None:
    after, before = graph.machine_prev[operation], graph.machine_next[operation]
    graph.machine_next[after], graph.machine_prev[before] = before, after
    graph.load[graph.machine[operation]] -= graph.duration[operation]
    graph.cursor[graph.machine[operation]] = before


@kernel
def clear(graph: Graph) -> None:
    fill(graph.load, 0)
    fill(graph.tail, 0)
    for machine in range(len(graph.load)):
        sentinel = len(graph.order) + machine
        graph.machine_prev[sentinel] = graph.machine_next[sentinel] = graph.cursor[machine] = sentinel


@kernel
def load_sequence(problem: Problem, graph: Graph, sequence: Array) -> None:
    """Build the graph, with `order` sorted by start: moves then disturb only a short stretch of it."""
    clear(graph)
    for position in range(len(sequence)):
        mode = sequence[position]
        graph.order[position] = problem.mode_operation[mode]
        last = graph.machine_prev[len(sequence) + problem.mode_machine[mode]]
        link(problem, graph, problem.mode_operation[mode], mode, last)
    update_heads(graph, 0)
    for operation in range(len(sequence)):
        graph.priority[operation] = head(graph, operation)
    sort_by(graph.order, graph.priority, graph.buffer)
    for rank in range(len(sequence)):
        graph.rank[graph.order[rank]] = rank
    update_tails(graph, len(sequence) - 1)


@kernel
def store_sequence(graph: Graph, sequence: Array) -> None:
    for rank in range(len(sequence)):
        sequence[rank] = graph.mode[graph.order[rank]]


@inlined
def first_ending_after(graph: Graph, machine: int, time: int) -> int:
    """The machine's first operation that ends after `time`, or its sentinel."""
    node = graph.cursor[machine]
    while is_operation(graph, node) and graph.end[node] <= time:
        node = graph.machine_next[node]
    while is_operation(graph, graph.machine_prev[node]) and graph.end[graph.machine_prev[node]] > time:
        node = graph.machine_prev[node]
    graph.cursor[machine] = node
    return node


@inlined
def relocate(problem: Problem, graph: Graph, operation: int, mode: int, after: int) -> tuple[int, int]:
    """Put an operation behind `after`, in `mode`, and mend `order`.

    Returns the ranks from which heads, and down from which tails, are stale. If the move would close a
    cycle, nothing changes and the first is CYCLE.
    """
    old_mode, old_after = graph.mode[operation], graph.machine_prev[operation]
    unlink(graph, operation)
    link(problem, graph, operation, mode, after)
    before, own = graph.machine_next[operation], graph.rank[operation]
    if is_operation(graph, after) and graph.rank[after] > own:
        far, job_link, machine_link = graph.rank[after], graph.job_prev, graph.machine_prev
    elif is_operation(graph, before) and graph.rank[before] < own:
        far, job_link, machine_link = graph.rank[before], graph.job_next, graph.machine_next
    else:
        return own, own
    if _carry_past(graph.order, graph.rank, graph.marked, graph.buffer, job_link, machine_link, own, far):
        return min(own, far), max(own, far)
    unlink(graph, operation)
    link(problem, graph, operation, old_mode, old_after)
    return CYCLE, CYCLE


@kernel
def _carry_past(
    order: Array, rank: Array, marked: Array, buffer: Array, job_link: Array, machine_link: Array, own: int, far: int
) -> bool:
    """Move the operation at rank `own`, with all that hangs on it, past rank `far`. False if `far` hangs on it."""
    step = 1 if far > own else -1
    marked[order[own]] = True
    for place in range(own + step, far + step, step):
        node = order[place]
        marked[node] = marked[job_link[node]] | marked[machine_link[node]]
    acyclic = not marked[order[far]]
    carried, free = 0, own
    for place in range(own, far + step, step):
        node = order[place]
        if marked[node]:
            marked[node] = False
            buffer[carried] = node
            carried += 1
        elif acyclic:
            order[free], rank[node] = node, free
            free += step
    if acyclic:
        for node in buffer[:carried]:
            order[free], rank[node] = node, free
            free += step
    return acyclic


@inlined
def sort_by_start(problem: Problem, graph: Graph, sequence: Array) -> None:
    load_sequence(problem, graph, sequence)
    store_sequence(graph, sequence)


@inlined
def save_ends(graph: Graph, saved: Array) -> None:
    copy(graph.end[: len(saved)], saved)

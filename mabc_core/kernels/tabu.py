"""Tabu search on the makespan, with Mastrolilli and Gambardella's insertion neighbourhood.

A move takes an operation of one critical path to another place on one of its machines. It is judged by
the longest path through it, estimated from heads and tails without decoding. What becomes tabu is the
return to a machine, or to an order of two operations on one.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below
from mabc_core.kernels.graph import (
    CYCLE,
    Graph,
    first_ending_after,
    head,
    is_operation,
    job_sentinel,
    load_sequence,
    relocate,
    store_sequence,
    update_heads,
    update_tails,
)
from mabc_core.kernels.problem import Problem
from mabc_core.model.instance import Array

NO_PLACE = 2**63 - 1
# Orders are hashed into a table this small. A collision only forbids one more move for a while.
ORDER_SLOTS = 2**14
# Of a longer critical path each iteration tries only a random stretch, or its cost would be quadratic.
LONGEST_STRETCH = 128


@by_reference
class Memory(NamedTuple):
    """The iterations until which things are tabu, and the critical path, last operation first."""

    mode_until: Array
    order_until: Array
    operation_until: Array
    path: Array


def new_memory(problem: Problem) -> Memory:
    operations = len(problem.first_mode) - 1
    modes, orders, resting = (np.zeros(size, np.int32) for size in (len(problem.mode_key), ORDER_SLOTS, operations))
    return Memory(modes, orders, resting, np.zeros(operations, np.uint32))


@kernel
def tabu_search(
    problem: Problem,
    graph: Graph,
    memory: Memory,
    rng: Array,
    sequence: Array,
    iterations: int,
    most_work: int,
    thrift: float,
) -> tuple[int, int]:
    """Replace `sequence` by the shortest schedule met. Returns the iterations made and the operations visited.

    A move's score is its estimated path length plus `thrift` times its change in priced processing time.
    """
    load_sequence(problem, graph, sequence)
    fill(memory.mode_until, 0)
    fill(memory.order_until, 0)
    fill(memory.operation_until, 0)
    best, work = NO_PLACE, 0
    places_per_operation = len(problem.mode_key) // (4 * len(problem.ready)) + len(problem.mode_key) // len(sequence)
    for iteration in range(1, iterations + 1):
        length = _trace_critical_path(graph, rng, memory.path)
        makespan = graph.end[memory.path[0]]
        if makespan < best:
            best = makespan
            store_sequence(graph, sequence)
        tried = min(length, LONGEST_STRETCH)
        stretch = memory.path[below(rng, length - tried + 1) :][:tried]
        operation, mode, after = _best_move(problem, graph, memory, rng, stretch, iteration, best, thrift)
        work += len(sequence) + tried * places_per_operation
        if operation < 0 or best <= problem.optimum or work > most_work:
            return iteration, work
        # Longer paths offer more moves, so they need longer tenures to leave a valley.
        memory.operation_until[operation] = iteration + 1 + below(rng, 2 + int(0.15 * tried))
        _forbid_return(graph, memory, operation, mode, after, iteration + 3 + below(rng, 4 + int(0.3 * tried)))
        first_rank, last_rank = relocate(problem, graph, operation, mode, after)
        if first_rank != CYCLE:  # heads and tails rule cycles out, except among operations of no duration
            update_heads(graph, first_rank)
            update_tails(graph, last_rank)
    return iterations, work


@inlined
def _order_slot(first: int, second: int) -> np.uint64:
    return np.uint64((signed(first) * 7919 + signed(second)) & (ORDER_SLOTS - 1))


@inlined
def _forbid_return(graph: Graph, memory: Memory, operation: int, mode: int, after: int, until: int) -> None:
    passed = operation
    if mode != graph.mode[operation]:
        memory.mode_until[graph.mode[operation]] = until
    elif is_operation(graph, after) and graph.rank[after] > graph.rank[operation]:
        while passed != after:
            passed = graph.machine_next[passed]
            memory.order_until[_order_slot(operation, passed)] = until
    else:
        while graph.machine_prev[passed] != after:
            passed = graph.machine_prev[passed]
            memory.order_until[_order_slot(passed, operation)] = until


@inlined
def _trace_critical_path(graph: Graph, rng: Array, path: Array) -> int:
    """One longest path, chosen at random where there are several. Returns its number of operations."""
    node, ties = graph.job_prev[job_sentinel(graph, 0)], 1
    for last in graph.job_prev[job_sentinel(graph, 1) :]:
        if graph.end[last] > graph.end[node]:
            node, ties = last, 1
        elif graph.end[last] == graph.end[node]:
            ties += 1
            if below(rng, ties) == 0:
                node = last
    length = 0
    while is_operation(graph, node):
        path[length] = node
        length += 1
        on_job, on_machine = graph.job_prev[node], graph.machine_prev[node]
        if graph.end[on_job] == graph.end[on_machine]:
            node = on_job if below(rng, 2) == 0 else on_machine
        else:
            node = on_job if graph.end[on_job] == head(graph, node) else on_machine
    return length


@inlined
def _best_move(
    problem: Problem,
    graph: Graph,
    memory: Memory,
    rng: Array,
    stretch: Array,
    iteration: int,
    best: int,
    thrift: float,
) -> tuple[int, int, int]:
    """The best move that is not tabu or promises a new best. If there is none, a random tabu one."""
    move = fallback = (-1, 0, 0)
    least, ties, forbidden, block_last, block_first = np.inf, 0, 0, 0, -1
    for index in range(len(stretch)):
        if index > block_first:  # a block is a run of the path on one machine
            block_last = block_first = index
            while (
                block_first + 1 < len(stretch) and stretch[block_first + 1] == graph.machine_prev[stretch[block_first]]
            ):
                block_first += 1
        operation = stretch[index]
        resting = memory.operation_until[operation] > iteration
        job_path = graph.end[graph.job_prev[operation]] + graph.tail[graph.job_next[operation]]
        cost = problem.mode_cost[graph.mode[operation]]
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            surcharge = thrift * (problem.mode_cost[mode] - cost)
            floor = job_path + problem.mode_key[mode]
            is_tabu = resting or (memory.mode_until[mode] > iteration and mode != graph.mode[operation])
            if floor + surcharge > least or (is_tabu and floor >= best and ties > 0):
                continue
            if mode == graph.mode[operation]:
                ahead, behind = index - block_last, block_first - index
                path, after, reverses = _best_place_on_own_machine(
                    graph, memory, operation, ahead, behind, iteration, best
                )
                is_tabu |= reverses
            else:
                path, after = _best_place_elsewhere(
                    graph, operation, problem.mode_machine[mode], problem.mode_key[mode]
                )
            if path == NO_PLACE:
                continue
            if is_tabu and path >= best:
                forbidden += 1
                if ties == 0 and below(rng, forbidden) == 0:
                    fallback = (signed(operation), mode, after)
            elif path + surcharge <= least:
                ties = ties + 1 if path + surcharge == least else 1
                least = path + surcharge
                if ties == 1 or below(rng, ties) == 0:
                    move = (signed(operation), mode, after)
    return move if ties > 0 else fallback


@inlined
def _best_place_elsewhere(graph: Graph, operation: int, machine: int, duration: int) -> tuple[int, int]:
    """The shortest path through the operation on another machine, and the node that it then follows.

    Only places between the last operation that ends before the job is ready and the first whose tail
    is within the job's need trying, and those are the ones that cannot close a cycle.
    """
    ready, remaining = graph.end[graph.job_prev[operation]], graph.tail[graph.job_next[operation]]
    before = first_ending_after(graph, machine, ready)
    after = best_after = graph.machine_prev[before]
    least = max(ready, graph.end[after]) + max(remaining, graph.tail[before])
    while graph.tail[before] > remaining:
        after, before = before, graph.machine_next[before]
        path = graph.end[after] + max(remaining, graph.tail[before])
        if path < least:
            least, best_after = path, after
    return least + duration, signed(best_after)


@inlined
def _best_place_on_own_machine(
    graph: Graph, memory: Memory, operation: int, ahead: int, behind: int, iteration: int, best: int
) -> tuple[int, int, bool]:
    """The same on its own machine, where those that it passes close the gap, and whether that place is tabu.

    `ahead` and `behind` count its block's other operations. Reordering the inside of a block cannot
    shorten the path, so an inner operation must go at least to the block's edge.
    """
    ready, remaining = graph.end[graph.job_prev[operation]], graph.tail[graph.job_next[operation]]
    duration, inner = graph.duration[operation], ahead > 0 and behind > 0
    least, best_after, tabu_after = NO_PLACE, -1, -1

    passed, end = graph.machine_next[operation], graph.end[graph.machine_prev[operation]]
    longest, count, reverses = 0, 0, False
    while is_operation(graph, passed) and graph.tail[passed] >= remaining and passed != graph.job_next[operation]:
        end = max(end, graph.end[graph.job_prev[passed]]) + graph.duration[passed]
        longest, count = max(longest, end + graph.tail[graph.job_next[passed]]), count + 1
        reverses |= memory.order_until[_order_slot(passed, operation)] > iteration
        path = max(longest, max(ready, end) + duration + max(remaining, graph.tail[graph.machine_next[passed]]))
        if path < least and not (inner and count < ahead):
            if reverses and path >= best:
                tabu_after = signed(passed)
            else:
                least, best_after = path, signed(passed)
        passed = graph.machine_next[passed]

    passed, tail = graph.machine_prev[operation], graph.tail[graph.machine_next[operation]]
    longest, count, reverses = 0, 0, False
    while is_operation(graph, passed) and graph.end[passed] >= ready and passed != graph.job_prev[operation]:
        tail = max(tail, graph.tail[graph.job_next[passed]]) + graph.duration[passed]
        longest, count = max(longest, tail + graph.end[graph.job_prev[passed]]), count + 1
        reverses |= memory.order_until[_order_slot(operation, passed)] > iteration
        passed = graph.machine_prev[passed]
        path = max(longest, max(ready, graph.end[passed]) + duration + max(remaining, tail))
        if path < least and not (inner and count < behind):
            if reverses and path >= best:
                tabu_after = signed(passed)
            else:
                least, best_after = path, signed(passed)

    if best_after < 0 <= tabu_after:
        return best, tabu_after, True
    return least, best_after, False

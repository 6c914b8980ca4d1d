"""Tabu search on the makespan, with Mastrolilli and Gambardella's insertion neighbourhood.

A move takes an operation of one critical path to another place on one of its machines. What becomes tabu is the
return to a machine, or to an order of two operations on one.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below
from mabc_core.search.graph.disjunctive import (
    CYCLE,
    Graph,
    added_setup,
    cost_of,
    done,
    free_ranks,
    is_operation,
    part_ready,
    part_tail,
    relocate,
    store_sequence,
    update_heads,
    update_tails,
)
from mabc_core.search.graph.paths import last_to_end, trace_path
from mabc_core.search.graph.windows import longest_exit
from mabc_core.search.operators.tabu.places import (
    NO_PLACE,
    ORDER_SLOTS,
    Bars,
    best_place_elsewhere,
    best_place_on_own_machine,
    order_slot,
)
from mabc_core.search.problem import Problem

# Of a longer critical path each iteration tries only a random segment, or its cost would be quadratic.
LONGEST_SEGMENT = 128


@by_reference
class TabuLists(NamedTuple):
    """The iterations until which things are tabu, and the critical path, last operation first."""

    mode_until: Array
    order_until: Array
    operation_until: Array
    path: Array


def new_tabu_lists(problem: Problem) -> TabuLists:
    operations = len(problem.order)
    modes, orders, resting = (np.zeros(size, np.int32) for size in (len(problem.mode_job), ORDER_SLOTS, operations))
    return TabuLists(modes, orders, resting, np.zeros(operations, np.uint32))


@kernel
def tabu_search(
    problem: Problem,
    graph: Graph,
    tabu: TabuLists,
    rng: Array,
    sequence: Array,
    patience: int,
    most_work: int,
    thrift: float,
    drift: int,
) -> int:
    """Search from the graph, and write the shortest schedule met to `sequence`. Returns the iterations.

    It ends after `patience` iterations without a gain, or after `most_work`.
    A move's score is its estimated path length plus `thrift` times its change in priced machine time. In a window,
    all that was met before iteration `drift` is forgotten, which is how a large schedule leaves a valley.
    """
    first, stop = free_ranks(graph)
    fill(tabu.order_until, 0)
    for operation in graph.order[first:stop]:
        tabu.operation_until[operation] = 0
        fill(tabu.mode_until[problem.first_mode[operation] : problem.first_mode[operation + 1]], 0)
    best = NO_PLACE
    work = 0
    places_per_operation = len(problem.mode_job) // (4 * len(problem.price)) * (stop - first) // len(sequence)
    places_per_operation += len(problem.mode_job) // len(sequence)
    iteration = 0
    last_iteration = patience
    while True:
        iteration += 1
        if graph.window:
            last, makespan = longest_exit(problem, graph, graph.window, rng)
        else:
            last = last_to_end(problem, graph, rng)
            makespan = done(graph, last)
        length = trace_path(problem, graph, rng, last, tabu.path)
        if makespan < best:
            last_iteration = iteration + patience
        if makespan <= best or iteration == drift:
            best = makespan
            store_sequence(graph, sequence)
        tried = min(length, LONGEST_SEGMENT)
        segment = tabu.path[below(rng, length - tried + 1) :][:tried]
        operation, mode, after = _best_move(problem, graph, tabu, rng, segment, iteration, best, thrift)
        work += stop - first + tried * places_per_operation
        is_spent = work > most_work or iteration >= last_iteration
        if operation < 0 or is_spent or (best <= problem.optimum and not graph.window):
            return iteration
        # Longer paths offer more moves, so they need longer tenures to leave a valley.
        tabu.operation_until[operation] = iteration + 1 + below(rng, 2 + int(0.15 * tried))
        _forbid_return(graph, tabu, operation, mode, after, iteration + 3 + below(rng, 4 + int(0.3 * tried)))
        first_rank, last_rank = relocate(problem, graph, operation, mode, after)
        if first_rank == CYCLE:  # heads and tails rule cycles out, except among operations of no duration
            continue
        update_heads(problem, graph, first_rank)
        update_tails(problem, graph, last_rank)


@inlined
def _forbid_return(graph: Graph, tabu: TabuLists, operation: int, mode: int, after: int, until: int) -> None:
    passed = operation
    if mode != graph.mode[operation]:
        tabu.mode_until[graph.mode[operation]] = until
    elif is_operation(graph, after) and graph.rank[after] > graph.rank[operation]:
        while passed != after:
            passed = graph.machine_next[passed]
            tabu.order_until[order_slot(operation, passed)] = until
    else:
        while graph.machine_prev[passed] != after:
            passed = graph.machine_prev[passed]
            tabu.order_until[order_slot(passed, operation)] = until


@inlined
def _best_move(
    problem: Problem,
    graph: Graph,
    tabu: TabuLists,
    rng: Array,
    segment: Array,
    iteration: int,
    record: int,
    thrift: float,
) -> tuple[int, int, int]:
    """The best move that is not tabu or promises a new record. If there is none, a random tabu one."""
    move = fallback = (-1, 0, 0)
    least = np.inf
    ties = 0
    forbidden = 0
    block_last = 0
    block_first = -1
    for index in range(len(segment)):
        if index > block_first:  # a block is a run of the path on one machine
            block_last = block_first = index
            while (
                block_first + 1 < len(segment) and segment[block_first + 1] == graph.machine_prev[segment[block_first]]
            ):
                block_first += 1
        operation = segment[index]
        own = graph.mode[operation]
        resting = tabu.operation_until[operation] > iteration
        ready = part_ready(graph, operation, own)
        remaining = part_tail(problem, graph, operation)
        cost = cost_of(problem, graph, own)
        if problem.changeovers:
            around = added_setup(problem, graph, graph.machine_prev[operation], own, graph.machine_next[operation])
            cost += around * problem.price[graph.machine[operation]]
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            if (
                problem.holds
                and mode != own
                and (problem.holds.prompt[mode] != mode or problem.holds.prompt[own] == mode)
            ):
                continue
            surcharge = thrift * (cost_of(problem, graph, mode) - cost)
            floor = ready + remaining + graph.keys.mode[mode]
            is_tabu = resting or (tabu.mode_until[mode] > iteration and mode != own)
            if floor + surcharge > least or (is_tabu and floor >= record and ties > 0):
                continue
            if mode == own:
                rival = NO_PLACE if ties == 0 else min(int(least), record - 1) if resting else int(least)
                bars = Bars(iteration, record, rival)
                block = segment[block_last : block_first + 1]
                (path, after, price), reverses = best_place_on_own_machine(
                    problem, graph, tabu.order_until, (ready, remaining), block, index - block_last, bars, thrift
                )
                is_tabu |= reverses
            else:
                path, after, price = best_place_elsewhere(problem, graph, mode, ready, remaining, thrift)
            if path == NO_PLACE:
                continue
            if problem.changeovers:
                surcharge += price
            if is_tabu and path >= record:
                forbidden += 1
                if ties == 0 and below(rng, forbidden) == 0:
                    fallback = (operation, mode, after)
            elif path + surcharge <= least:
                ties = ties + 1 if path + surcharge == least else 1
                least = path + surcharge
                if ties == 1 or below(rng, ties) == 0:
                    move = (operation, mode, after)
    return move if ties > 0 else fallback

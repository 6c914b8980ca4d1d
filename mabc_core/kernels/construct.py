"""Constructive schedules: cheap machines, a priority rule, and each operation in the first gap that fits."""

import numpy as np

from mabc_core.compiling.arrays import sort_by
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.kernels.graph import Graph, clear, head, is_operation, link, load_sequence, store_sequence
from mabc_core.kernels.problem import Problem
from mabc_core.model.instance import Array

# Looking further back for a gap would make construction quadratic.
GAP_SEARCH_DEPTH = 128


@inlined
def ticks_to_key(problem: Problem, ticks: float) -> float:
    """The key of a crisp time, up to its tie-breaking fields."""
    return ticks * ((4 << problem.layout.sum_shift) + (1 << problem.layout.mode_shift >> problem.layout.mode_drop))


@kernel
def cheapest_modes(problem: Problem, rng: Array, noise: float, mode_of: Array) -> None:
    for operation in range(len(mode_of)):
        least = 0.0
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            cost = problem.mode_cost[mode] * (1 + noise * uniform(rng))
            if mode == problem.first_mode[operation] or cost < least:
                mode_of[operation], least = mode, cost


@kernel
def dispatch(
    problem: Problem, graph: Graph, rng: Array, mode_of: Array, by_due: bool, reassigns: bool, sequence: Array
) -> None:
    """Sequence an assignment by latest start: from each job's window if `by_due`, else by most work remaining.

    If it `reassigns`, an operation takes a dearer machine where that saves enough waiting.
    """
    stretch, noise, thrift = 1.0 + uniform(rng), 10 * uniform(rng), log_uniform(rng, 2.0, 16.0)
    if reassigns:
        stretch, noise = 1.5 * stretch, 0.2 * noise
    for job in range(len(problem.release)):
        target = problem.makespan_scale
        if by_due and problem.share[job] > 0:
            target = min(ticks_to_key(problem, (problem.due[job, 1] + problem.due[job, 2]) / 2), 2 * target)
        target += noise * problem.typical_key * (uniform(rng) - 0.5)
        for operation in range(problem.first_operation[job + 1] - 1, problem.first_operation[job] - 1, -1):
            target -= stretch * problem.mode_key[mode_of[operation]]
            graph.priority[operation] = int(target / 4)
            graph.order[operation] = operation
    sort_by(graph.order, graph.priority, graph.buffer)

    clear(graph)
    for operation in graph.order:
        mode = _thriftiest_mode(problem, graph, operation, thrift) if reassigns else signed(mode_of[operation])
        after, graph.end[operation] = _first_gap(problem, graph, operation, mode)
        link(problem, graph, operation, mode, after)
        graph.priority[operation] = head(graph, operation)
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)


@inlined
def _thriftiest_mode(problem: Problem, graph: Graph, operation: int, thrift: float) -> int:
    best, least = 0, np.inf
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        value = _first_gap(problem, graph, operation, mode)[1] + thrift * problem.mode_cost[mode]
        if value < least:
            best, least = mode, value
    return best


@kernel
def _first_gap(problem: Problem, graph: Graph, operation: int, mode: int) -> tuple[int, int]:
    """The node that the operation would follow, and when it would end."""
    ready, duration = graph.end[graph.job_prev[operation]], problem.mode_key[mode]
    node = after = graph.machine_prev[len(graph.order) + problem.mode_machine[mode]]
    for _ in range(GAP_SEARCH_DEPTH):
        if not is_operation(graph, node) or head(graph, node) < ready + duration:
            break
        earlier = graph.machine_prev[node]
        if graph.end[earlier] + duration <= head(graph, node):
            after = earlier
        node = earlier
    return after, max(ready, graph.end[after]) + duration


@kernel
def retime_job(problem: Problem, graph: Graph, rng: Array, sequence: Array) -> None:
    """Move a whole job that is early or late so that it would end in its window.

    Single moves cannot do this: agreement is flat outside the window, so nothing pulls the job there.
    """
    load_sequence(problem, graph, sequence)
    for operation in range(len(sequence)):
        graph.priority[operation] = head(graph, operation)
    for _ in range(32):
        job = below(rng, len(problem.release))
        first, last = problem.first_operation[job], problem.first_operation[job + 1] - 1
        opens, closes = ticks_to_key(problem, problem.due[job, 1]), ticks_to_key(problem, problem.due[job, 2])
        if problem.share[job] > 0 and not opens <= graph.end[last] <= closes:
            target = min(max(opens, min(closes, graph.end[last])), 2 * problem.makespan_scale)
            stretch = 1 + 0.5 * uniform(rng)
            for operation in range(last, first - 1, -1):
                target -= stretch * graph.duration[operation]
                graph.priority[operation] = int(max(0.0, target))
            break
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)

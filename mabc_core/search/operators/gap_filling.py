"""Constructive schedules: cheap machines, a priority rule, and each operation in the first gap that fits."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, sort_by
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.search.graph.disjunctive import (
    Graph,
    added_setup,
    clear,
    completion,
    end_after,
    end_behind,
    head,
    is_operation,
    job_sentinel,
    link,
    load_sequence,
    part_ready,
    setup_between,
    store_sequence,
)
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.problem import Problem

# Looking further back for a gap would make construction quadratic.
GAP_SEARCH_DEPTH = 128
# Times a job's lead: the share of the makespan by which it is put ahead.
MOST_STAGGER = 12.0
PACED = 0.0


@kernel
def cheapest_modes(problem: Problem, rng: Array, noise: float, mode_of: Array) -> None:
    for operation in range(len(mode_of)):
        least = 0.0
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            cost = problem.mode_cost[mode] * (1 + noise * uniform(rng))
            if mode == problem.first_mode[operation] or cost < least:
                mode_of[operation], least = mode, cost


@inlined
def twin_for(problem: Problem, graph: Graph, mode: int, patience: float) -> int:
    """The mode's twin that waits, if it then ends by `patience`; else the one that does not."""
    if problem.holds:
        waiting = problem.holds.waiting[mode]
        in_time = graph.keys.earliest[waiting] + graph.keys.mode[waiting] <= patience
        return waiting if in_time else problem.holds.prompt[mode]
    return mode


@kernel
def latest_starts(
    problem: Problem, graph: Graph, rng: Array, mode_of: Array, by_due: bool, stretch: float, noise: float
) -> None:
    """A quarter of each operation's latest start goes to `graph.priority`: from its job's window, or the makespan.

    With a `stretch` of PACED, each job is spread evenly over the time that it has, and operations go by their middles.
    """
    stagger = MOST_STAGGER * uniform(rng) if problem.tactics.staggers_jobs and not by_due else 0.0
    for job in range(len(problem.share)):
        target, first, stop = (
            problem.makespan_scale * (1 - stagger * problem.lead[job]),
            problem.first_operation[job],
            problem.first_operation[job + 1],
        )
        if by_due and problem.share[job] > 0:
            target = ticks_to_key(problem, (problem.due[job, 1] + problem.due[job, 2]) / 2)
            if not problem.holds:
                target = min(target, 2 * problem.makespan_scale)
        own = stretch
        if stretch == PACED:
            length = 1.0
            for operation in range(first, stop):
                length += graph.keys.mode[mode_of[operation]]
            own = max(1.0, (target - graph.end[job_sentinel(graph, job)]) / length)
        target += noise * problem.typical_key * (uniform(rng) - 0.5)
        for operation in range(stop - 1, first - 1, -1):
            duration = own * graph.keys.mode[mode_of[operation]]
            target -= duration + graph.keys.lag[operation]
            graph.priority[operation] = int((target + duration / 2 * (stretch == PACED)) / 4)
    if problem.links:
        _hasten_suppliers(problem, graph, mode_of, stretch / 4)


@kernel
def _hasten_suppliers(problem: Problem, graph: Graph, mode_of: Array, stretch: float) -> None:
    """Lower priorities until every operation's is at most that of all that wait for it."""
    if problem.links:
        links, priority = problem.links, graph.priority
        for rank in range(len(problem.order) - 1, -1, -1):
            operation = problem.order[rank]
            length = int(stretch * (graph.keys.mode[mode_of[operation]] + graph.keys.lag[operation]))
            if graph.job_next[operation] < len(priority):
                priority[operation] = min(priority[operation], priority[graph.job_next[operation]] - length)
            for other in links.after[links.first_after[operation] : links.first_after[operation + 1]]:
                priority[operation] = min(priority[operation], priority[other] - length)


@kernel
def fill_gaps(
    problem: Problem,
    graph: Graph,
    rng: Array,
    mode_of: Array,
    by_due: bool,
    reassigns: bool,
    paced: bool,
    patience: float,
    sequence: Array,
) -> None:
    """Sequence an assignment by latest start: from each job's window if `by_due`, else by most work remaining.

    If it `reassigns`, an operation takes a dearer machine where that saves enough waiting or changeovers.
    """
    stretch, noise, thrift = 1.0 + uniform(rng), 10 * uniform(rng), log_uniform(rng, 2.0, 16.0)
    if reassigns:
        stretch, noise = 1.5 * stretch, 0.2 * noise
    if paced:
        stretch, noise = PACED, 0.0
    latest_starts(problem, graph, rng, mode_of, by_due, stretch, noise)
    copy(problem.order, graph.order)
    sort_by(graph.order, graph.priority, graph.buffer)

    clear(problem, graph)
    for operation in graph.order:
        first, stop = mode_of[operation], mode_of[operation] + 1
        if reassigns:
            first, stop = problem.first_mode[operation], problem.first_mode[operation + 1]
        least, best, best_after = np.inf, first, 0
        for candidate in range(first, stop):
            mode = twin_for(problem, graph, candidate, patience)
            after, end = _first_gap(problem, graph, operation, mode)
            value = end + thrift * problem.mode_cost[mode]
            if problem.changeovers:
                value += thrift * added_setup(problem, graph, after, mode, graph.machine_next[after])
            if value < least:
                least, best, best_after, graph.end[operation] = value, mode, after, end
        link(problem, graph, operation, best, best_after)
        graph.priority[operation] = head(graph, operation)
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)


@kernel
def _first_gap(problem: Problem, graph: Graph, operation: int, mode: int) -> tuple[int, int]:
    """The node that the operation would follow, and when it would end."""
    ready, machine = part_ready(problem, graph, operation, mode), problem.mode_machine[mode]
    node = after = graph.machine_prev[len(graph.order) + machine]
    for _ in range(GAP_SEARCH_DEPTH):
        if not is_operation(graph, node) or head(graph, node) < ready + graph.keys.mode[mode]:
            break
        earlier = graph.machine_prev[node]
        if graph.end[earlier] + graph.keys.mode[mode] <= head(graph, node):
            end = end_behind(problem, graph, earlier, graph.end[earlier], mode, ready)
            setup = setup_between(problem, graph, mode, graph.mode[node])
            if end_after(problem, machine, end, setup, end, graph.duration[node]) <= graph.end[node]:
                after = earlier
        node = earlier
    return after, end_behind(problem, graph, after, graph.end[after], mode, ready)


@kernel
def retime_job(problem: Problem, graph: Graph, rng: Array, by_window: bool, sequence: Array) -> None:
    """Move a whole job: into its window, or, for tardiness, a late one forward or any other back.

    Single moves cannot do this: agreement is flat outside the window, and a job gains nothing until all of its
    operations have passed their queues. The result may break links.
    """
    load_sequence(problem, graph, sequence)
    for operation in range(len(sequence)):
        graph.priority[operation] = head(graph, operation)
    for _ in range(32):
        job = below(rng, len(problem.share))
        first, last = problem.first_operation[job], problem.first_operation[job + 1] - 1
        opens, closes = ticks_to_key(problem, problem.due[job, 1]), ticks_to_key(problem, problem.due[job, 2])
        end = completion(problem, graph, job)
        if first > last or problem.share[job] == 0 or (by_window and opens <= end <= closes):
            continue
        target, stretch = min(max(opens, min(closes, end)), 2 * problem.makespan_scale), 1 + 0.5 * uniform(rng)
        if problem.tardiness and not by_window:
            later = end <= closes or below(rng, 3) == 0
            target = end + uniform(rng) * (0.5 * problem.makespan_scale if later else closes - end)
        if problem.holds and by_window and end < opens:
            graph.mode[last], target = problem.holds.waiting[graph.mode[last]], opens
        for operation in range(last, first - 1, -1):
            target -= stretch * graph.duration[operation] + graph.keys.lag[operation]
            graph.priority[operation] = int(max(0.0, target))
        break
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)

"""Constructive schedules: cheap machines, a priority rule, and each operation in the first gap that fits."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, sort_by
from mabc_core.compiling.jit import Build, entry, inlined, kernel
from mabc_core.compiling.rng import log_uniform, uniform
from mabc_core.search.graph.disjunctive import (
    MOST_LIKELY,
    Graph,
    added_setup,
    choose_scenario,
    clear,
    end_after,
    end_behind,
    head,
    is_operation,
    job_sentinel,
    link,
    part_ready,
    setup_between,
    store_sequence,
)
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem

# Looking further back for a gap would make construction quadratic.
GAP_SEARCH_DEPTH = 128
# Times a job's lead: the share of the makespan by which it is put ahead.
MOST_STAGGER = 12.0
NO_WAITING = -1.0


@entry
def cheapest_modes(problem: Problem, rng: Array, noise: float, mode_of: Array) -> None:
    """Give each operation the mode that uses least priced machine time, up to some `noise`."""
    for operation in range(len(problem.order)):
        least = 0.0
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            cost = problem.mode_cost[mode] * (1 + noise * uniform(rng))
            if mode == problem.first_mode[operation] or cost < least:
                mode_of[operation] = mode
                least = cost


@inlined
def twin_for(problem: Problem, graph: Graph, mode: int, patience: float) -> int:
    """The mode's twin that waits, if it then ends by `patience`; else the one that does not."""
    if problem.holds:
        waiting = problem.holds.waiting[mode]
        in_time = graph.keys.earliest[waiting] + graph.keys.mode[waiting] <= patience
        return waiting if in_time else problem.holds.prompt[mode]
    return mode


class Pacing(NamedTuple):
    """How latest starts are worked out, back from each job's target."""

    by_due: bool  # the target is the job's window, and else the makespan
    flow_factor: float = 1.0  # how many times its work an operation is allowed
    noise: float = 0.0  # on the targets, in typical operations
    stagger: float = 0.0  # times a job's lead: the share of the makespan by which it is put ahead
    is_even: bool = False  # each job is spread evenly over the time that it has, and operations go by their middles


@entry
def latest_starts(problem: Problem, graph: Graph, rng: Array, mode_of: Array, pacing: Pacing) -> None:
    """A quarter of each operation's latest start, as a key, goes to `graph.priority`."""
    choose_scenario(problem, graph, MOST_LIKELY)
    for job in range(len(problem.share)):
        first = problem.first_operation[job]
        stop = problem.first_operation[job + 1]
        target = problem.makespan_scale * (1 - pacing.stagger * problem.lead[job])
        if pacing.by_due and problem.share[job] > 0:
            target = ticks_to_key(problem, (problem.due[job, 1] + problem.due[job, 2]) / 2)
            if not problem.holds:
                target = min(target, 2 * problem.makespan_scale)
        flow_factor = pacing.flow_factor
        if pacing.is_even:
            length = 1.0
            for operation in range(first, stop):
                length += graph.keys.mode[mode_of[operation]]
            flow_factor = max(1.0, (target - graph.end[job_sentinel(graph, job)]) / length)
        target += pacing.noise * problem.typical_key * (uniform(rng) - 0.5)
        for operation in range(stop - 1, first - 1, -1):
            duration = flow_factor * graph.keys.mode[mode_of[operation]]
            target -= duration + graph.keys.lag[operation]
            graph.priority[operation] = int((target + duration / 2 * pacing.is_even) / 4)
    if problem.links:
        _hasten_suppliers(problem, graph, mode_of, 0.0 if pacing.is_even else pacing.flow_factor / 4)


@kernel
def _hasten_suppliers(problem: Problem, graph: Graph, mode_of: Array, flow_factor: float) -> None:
    """Lower priorities until every operation's is at most that of all that wait for it."""
    if problem.links:
        links = problem.links
        priority = graph.priority
        for rank in range(len(problem.order) - 1, -1, -1):
            operation = problem.order[rank]
            length = int(flow_factor * (graph.keys.mode[mode_of[operation]] + graph.keys.lag[operation]))
            if graph.job_next[operation] < len(priority):
                priority[operation] = min(priority[operation], priority[graph.job_next[operation]] - length)
            for other in links.after[links.first_after[operation] : links.first_after[operation + 1]]:
                priority[operation] = min(priority[operation], priority[other] - length)


@entry
def fill_gaps(
    problem: Problem, graph: Graph, rng: Array, mode_of: Array, reassigns: bool, patience: float, sequence: Array
) -> None:
    """Sequence an assignment by the latest starts that the graph has been given.

    If it `reassigns`, an operation takes a dearer machine where that saves enough waiting or changeovers. A job waits
    for its window if it then ends by the key `patience`.
    """
    thrift = log_uniform(rng, 2.0, 16.0)
    copy(problem.order, graph.order)
    sort_by(graph.order, graph.priority, graph.buffer)

    clear(problem, graph)
    for operation in graph.order:
        first = mode_of[operation]
        stop = mode_of[operation] + 1
        if reassigns:
            first = problem.first_mode[operation]
            stop = problem.first_mode[operation + 1]
        least = np.inf
        best = first
        best_after = 0
        for candidate in range(first, stop):
            mode = twin_for(problem, graph, candidate, patience)
            after, end = _first_gap(problem, graph, operation, mode)
            value = end + thrift * problem.mode_cost[mode]
            if problem.changeovers:
                value += thrift * added_setup(problem, graph, after, mode, graph.machine_next[after])
            if value < least:
                least = value
                best = mode
                best_after = after
                graph.end[operation] = end
        link(problem, graph, operation, best, best_after)
        graph.priority[operation] = head(graph, operation)
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)


@kernel
def _first_gap(problem: Problem, graph: Graph, operation: int, mode: int) -> tuple[int, int]:
    """The node that the operation would follow, and when it would end."""
    ready = part_ready(graph, operation, mode)
    machine = problem.mode_machine[mode]
    node = after = graph.machine_prev[len(graph.order) + machine]
    for _ in range(GAP_SEARCH_DEPTH):
        if not is_operation(graph, node) or head(graph, node) < ready + graph.keys.mode[mode]:
            break
        earlier = graph.machine_prev[node]
        if graph.end[earlier] + graph.keys.mode[mode] <= head(graph, node):
            end = end_behind(problem, graph, earlier, graph.end[earlier], mode, ready)
            setup = setup_between(problem, graph, mode, graph.mode[node])
            if end_after(problem, mode, end, setup, end, graph.duration[node]) <= graph.end[node]:
                after = earlier
        node = earlier
    return after, end_behind(problem, graph, after, graph.end[after], mode, ready)


def draw_stagger(workspace: Workspace, rng: Array, by_due: bool) -> float:
    return MOST_STAGGER * uniform(rng) if workspace.tactics.staggers_jobs and not by_due else 0.0


def in_first_gaps(
    workspace: Workspace, rng: Array, by_due: bool, reassigns: bool, paced: bool, patience: float, sequence: Array
) -> None:
    """Sequence the assignment in `buffers.mode_of`, by latest starts that are drawn at random."""
    pacing = Pacing(by_due, stagger=draw_stagger(workspace, rng, by_due), is_even=paced)
    if not paced:
        flow_factor, noise = (1.5, 2.0) if reassigns else (1.0, 10.0)
        pacing = pacing._replace(flow_factor=flow_factor * (1 + uniform(rng)), noise=noise * uniform(rng))
    problem = workspace.fuzzy_problem
    graph = workspace.graph
    mode_of = workspace.buffers.mode_of
    latest_starts(problem, graph, rng, mode_of, pacing)
    fill_gaps(problem, graph, rng, mode_of, reassigns, patience, sequence)


def gap_filling_builds(workspace: Workspace) -> list[Build]:
    arguments = (workspace.fuzzy_problem, workspace.graph, workspace.blank.rng, workspace.buffers.mode_of)
    return [
        latest_starts.build(*arguments, Pacing(True)),
        fill_gaps.build(*arguments, True, NO_WAITING, workspace.new_sequence()),
    ]

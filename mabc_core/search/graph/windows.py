"""Time windows of a large shop, so that a move costs time in proportion to the window and not to the shop.

A window is a run of the graph's order. All before it keeps its heads and all after it its tails, so the
operations there serve as sentinels, and every path through the shop is still measured in full.
"""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below
from mabc_core.search.graph.disjunctive import (
    EXITS,
    FIRST,
    JOBS,
    STOP,
    Graph,
    Window,
    completion,
    is_operation,
    link,
    part_tail,
    path_length,
    tail_behind,
    unlink,
    update_heads,
    update_tails,
)
from mabc_core.search.problem import Problem


@kernel
def begin_sweep(graph: Graph, window: Window, first: int) -> None:
    """Windows then follow each other from rank `first` on, and each starts from the heads that the last one left."""
    fill(window.free, False)
    window.span[FIRST] = window.span[STOP] = first
    for machine in range(len(window.terminal)):
        window.terminal[machine] = len(graph.order) + machine
    for rank in range(len(graph.order) - 1, first - 1, -1):
        window.terminal[graph.machine[graph.order[rank]]] = graph.order[rank]


@kernel
def free_ranks_to(graph: Graph, window: Window, stop: int) -> None:
    """Move the window on, so that it runs from where the last one ended up to a rank."""
    first = window.span[STOP]
    for operation in graph.order[window.span[FIRST] : first]:
        window.free[operation] = False
    for operation in graph.order[first:stop]:
        window.free[operation] = True
        window.terminal[graph.machine[operation]] = graph.machine_next[operation]
    window.span[FIRST] = first
    window.span[STOP] = stop


@kernel
def next_window(problem: Problem, graph: Graph, window: Window, stop: int) -> None:
    """Move the window on, and work out its exits, heads and tails."""
    free_ranks_to(graph, window, stop)
    first = window.span[FIRST]
    exits = 0
    jobs = 0
    for operation in graph.order[first:stop]:
        leaves = not window.free[graph.job_next[operation]]
        if problem.links:
            for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
                leaves |= not window.free[problem.links.after[place]]
        window.exits[exits] = operation
        window.jobs[jobs] = problem.mode_job[graph.mode[operation]]
        exits += leaves
        jobs += graph.job_next[operation] >= len(graph.order)
    for machine in range(len(window.terminal)):
        graph.cursor[machine] = window.terminal[machine]
    window.span[EXITS] = exits
    window.span[JOBS] = jobs
    update_heads(problem, graph, first)
    update_tails(problem, graph, stop - 1)


@kernel
def restore_window(problem: Problem, graph: Graph, window: Window, sequence: Array) -> None:
    """Make the window what `sequence` has at its ranks."""
    first = window.span[FIRST]
    stop = window.span[STOP]
    for operation in graph.order[first:stop]:
        unlink(problem, graph, operation)
    for rank in range(first, stop):
        mode = sequence[rank]
        operation = problem.mode_operation[mode]
        last = graph.machine_prev[window.terminal[problem.mode_machine[mode]]]
        link(problem, graph, operation, mode, last)
        graph.order[rank] = operation
        graph.rank[operation] = rank
    update_heads(problem, graph, first)


@inlined
def longest_exit(problem: Problem, graph: Graph, window: Window, rng: Array) -> tuple[int, int]:
    """The operation from which a longest path leaves the window, at random if several do, and that path's length."""
    exits = window.span[EXITS]
    best = window.exits[0]
    longest = -(2**62)
    ties = 0
    for index in range(exits + len(window.terminal)):
        if index < exits:
            node = window.exits[index]
            tail = part_tail(problem, graph, node)
        else:
            terminal = window.terminal[index - exits]
            node = graph.machine_prev[terminal]
            if not is_operation(graph, node):
                continue
            tail = tail_behind(problem, graph, graph.machine[node], graph.mode[node], terminal)
        length = path_length(problem, graph.machine[node], graph.end[node], tail)
        if length >= longest:
            ties = ties + 1 if length == longest else 1
            if ties == 1 or below(rng, ties) == 0:
                best = node
                longest = length
    return best, longest


@kernel
def aim_at_makespan(problem: Problem, graph: Graph) -> None:
    """Set the tails so that a path's length is by how much it would pass the present makespan."""
    makespan = 0
    for job in range(len(problem.share)):
        makespan = max(makespan, completion(graph, job))
    fill(graph.tail[len(graph.order) :], -makespan)
    update_tails(problem, graph, len(graph.order) - 1)

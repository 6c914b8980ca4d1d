"""Critical paths: what an operation waits for, and which job ends last."""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.rng import below
from mabc_core.search.graph.disjunctive import Graph, done, end_after, is_operation, job_sentinel
from mabc_core.search.problem import Problem


@inlined
def holding_up(problem: Problem, graph: Graph, rng: Array, operation: int) -> int:
    """The node that an operation waits for longest, by chance if two tie. A sentinel if it waits for no operation."""
    on_job = graph.job_prev[operation]
    on_machine = graph.machine_prev[operation]
    ready = done(graph, on_job)
    free = graph.end[on_machine]
    if problem.links:
        for other in problem.links.before[
            problem.links.first_before[operation] : problem.links.first_before[operation + 1]
        ]:
            if done(graph, other) > ready:
                on_job = other
                ready = done(graph, other)
    if problem.holds and graph.keys.earliest[graph.mode[operation]] > ready:
        on_job = len(graph.end) - 1
        ready = graph.keys.earliest[graph.mode[operation]]
    if problem.changeovers:
        free = end_after(problem, graph.mode[operation], free, graph.setup[operation], free, 0)
    if ready == free:
        return on_job if below(rng, 2) == 0 else on_machine
    return on_job if ready > free else on_machine


@inlined
def last_to_end(problem: Problem, graph: Graph, rng: Array) -> int:
    """The last operation of a job that ends last, chosen at random where there are several."""
    node = graph.job_prev[job_sentinel(graph, 0)]
    ties = 1
    for last in graph.job_prev[job_sentinel(graph, 1) :]:
        if done(graph, last) > done(graph, node):
            node = last
            ties = 1
        elif done(graph, last) == done(graph, node):
            ties += 1
            if below(rng, ties) == 0:
                node = last
    return node


@inlined
def trace_path(problem: Problem, graph: Graph, rng: Array, node: int, path: Array) -> int:
    """Write a longest path to a node, last operation first. Returns its number of operations."""
    length = 0
    while is_operation(graph, node):
        path[length] = node
        length += 1
        node = holding_up(problem, graph, rng, node)
    return length

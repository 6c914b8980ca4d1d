"""Whole triangles beside a graph whose keys only guide. A move re-times just the operations that it reaches."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.fuzzy import row, set_row
from mabc_core.model.timing import arrival, end_of, setup_entry
from mabc_core.search.graph.disjunctive import Graph, is_operation
from mabc_core.search.problem import Problem


@by_reference
class Triangles(NamedTuple):
    """Each node's end as a triangle, and a log by which a move can be taken back."""

    end: Array  # per node
    stale: Array  # by rank; all False between calls
    log: Array  # rows of an old end and its operation


def new_triangles(problem: Problem) -> Triangles:
    operations = len(problem.order)
    end = np.concatenate([np.zeros((operations, 3), np.int64), problem.network.given])
    return Triangles(end, np.zeros(operations, bool), np.zeros((operations, 4), np.int64))


@inlined
def mark(graph: Graph, triangles: Triangles, node: int, last_rank: int) -> int:
    """Have a node timed again. Returns the last rank that is now marked."""
    if not is_operation(graph, node):
        return last_rank
    triangles.stale[graph.rank[node]] = True
    return max(last_rank, graph.rank[node])


@kernel
def retime(problem: Problem, graph: Graph, triangles: Triangles, rank: int, last_rank: int) -> int:
    """Time the marked operations, and all that their changes reach. Returns how many ends changed."""
    network = problem.network
    changed = 0
    while rank <= last_rank:
        if triangles.stale[rank]:
            triangles.stale[rank] = False
            operation = graph.order[rank]
            mode = graph.mode[operation]
            previous = graph.machine_prev[operation]
            ready = arrival(network, 0, triangles.end, graph.machine, operation, mode)
            setup = row(network.times.setup, setup_entry(network, graph.mode[previous], mode))
            new = end_of(network, mode, None, row(triangles.end, previous), setup, ready, row(network.times.mode, mode))
            old = row(triangles.end, operation)
            if (old[0] != new[0]) | (old[1] != new[1]) | (old[2] != new[2]):
                set_row(triangles.log, changed, old)
                triangles.log[changed, 3] = operation
                changed += 1
                set_row(triangles.end, operation, new)
                last_rank = mark(graph, triangles, graph.job_next[operation], last_rank)
                last_rank = mark(graph, triangles, graph.machine_next[operation], last_rank)
                if problem.links:
                    for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
                        last_rank = mark(graph, triangles, problem.links.after[place], last_rank)
        rank += 1
    return changed


@inlined
def take_back(triangles: Triangles, changed: int) -> None:
    for entry in range(changed):
        set_row(triangles.end, triangles.log[entry, 3], row(triangles.log, entry))

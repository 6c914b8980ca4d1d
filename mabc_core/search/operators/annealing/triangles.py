"""Whole triangles beside a graph whose keys only guide. A move re-times just the operations that it reaches."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.changeovers import entry_between
from mabc_core.model.fuzzy import Ticks, fuzzy_sum, row, set_row
from mabc_core.search.decoder import end_of
from mabc_core.search.graph.disjunctive import Graph, is_operation
from mabc_core.search.keys import later
from mabc_core.search.problem import Problem


@by_reference
class Triangles(NamedTuple):
    end: Array  # per node
    stale: Array  # by rank; all False between calls
    log: Array  # rows of an old end and its operation


def new_triangles(problem: Problem) -> Triangles:
    operations = len(problem.order)
    end = np.concatenate([np.zeros((operations, 3), np.int64), problem.times.ready, problem.times.release])
    return Triangles(end, np.zeros(operations, bool), np.zeros((operations, 4), np.int64))


@inlined
def fuzzy_done(problem: Problem, triangles: Triangles, node: int) -> Ticks:
    if problem.links:
        return fuzzy_sum(row(triangles.end, node), row(problem.times.lag, node))
    return row(triangles.end, node)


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
    changed = 0
    while rank <= last_rank:
        if triangles.stale[rank]:
            triangles.stale[rank] = False
            operation = graph.order[rank]
            mode, previous, setup = graph.mode[operation], graph.machine_prev[operation], 0
            ready = fuzzy_done(problem, triangles, graph.job_prev[operation])
            if problem.links:
                for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
                    ready = later(problem, ready, fuzzy_done(problem, triangles, problem.links.before[place]))
            if problem.changeovers:
                setup = entry_between(problem.changeovers, graph.mode[previous], mode)
            old, new = row(triangles.end, operation), end_of(problem, mode, row(triangles.end, previous), setup, ready)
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

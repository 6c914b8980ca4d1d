"""The resources' rings of a graph. In a graph no changeover has a lead: an operation's duties stand together."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import CYCLE, Graph, Rings, link_all, mend_order, relocate
from mabc_core.search.problem import Problem

# The rows of a *posting*, which has a column per slot: who serves, and behind which of their duties.
HOLDER, AFTER = range(2)


def new_postings(problem: Problem, count: int) -> Array:
    return np.zeros((count, 2, problem.crews.pool.shape[1] if problem.crews else 0), np.uint32)


@inlined
def sentinel_of(graph: Graph, rings: Rings, holder: int) -> int:
    return len(graph.order) * rings.slots + holder


@inlined
def is_sentinel(graph: Graph, rings: Rings, duty: int) -> bool:
    return duty >= len(graph.order) * rings.slots


@inlined
def duties_of(rings: Rings, operation: int) -> range:
    return range(operation * rings.slots, (operation + 1) * rings.slots)


@inlined
def join(rings: Rings, duty: int, holder: int, after: int) -> None:
    before = rings.next[after]
    rings.holder[duty] = holder
    rings.prev[duty] = after
    rings.next[duty] = before
    rings.next[after] = rings.prev[before] = duty


@inlined
def leave(rings: Rings, operation: int, posting: Array) -> None:
    """Take an operation's duties out, runs first, and note where they were."""
    for slot in range(rings.slots):
        duty = operation * rings.slots + slot
        posting[HOLDER, slot] = rings.holder[duty]
        posting[AFTER, slot] = rings.prev[duty]
        if rings.holder[duty] != NOBODY:
            rings.next[rings.prev[duty]] = rings.next[duty]
            rings.prev[rings.next[duty]] = rings.prev[duty]
            rings.holder[duty] = NOBODY


@kernel
def enlist(problem: Problem, graph: Graph, rings: Rings, duty: int, holder: int, after: int) -> tuple[int, int]:
    """Put a duty behind another, and mend `order`. Returns what `relocate` does."""
    join(rings, duty, holder, after)
    before = rings.next[duty]
    first, last = mend_order(problem, graph, rings.node[duty], rings.node[after], rings.node[before])
    if first == CYCLE:
        rings.next[after] = before
        rings.prev[before] = after
        rings.holder[duty] = NOBODY
    return first, last


@kernel
def repost(
    problem: Problem, graph: Graph, rings: Rings, operation: int, mode: int, after: int, posting: Array
) -> tuple[int, int]:
    """Relocate an operation that has left its rings, and post it. After a CYCLE it must leave again."""
    first, last = relocate(problem, graph, operation, mode, after)
    for slot in range(rings.slots - 1, -1, -1):
        if first != CYCLE and posting[HOLDER, slot] != NOBODY:
            holder = posting[HOLDER, slot]
            behind = posting[AFTER, slot]
            earliest, latest = enlist(problem, graph, rings, operation * rings.slots + slot, holder, behind)
            first = min(first, earliest)
            last = max(last, latest)
    return first, last


@kernel
def empty_rings(graph: Graph, rings: Rings) -> None:
    for sentinel in range(sentinel_of(graph, rings, 0), len(rings.node)):
        rings.prev[sentinel] = rings.next[sentinel] = rings.terminal[rings.holder[sentinel]] = sentinel


@kernel
def build_with_crews(problem: Problem, graph: Graph, rings: Rings, sequence: Array) -> None:
    """Link a sequence's operations and duties, without working out heads or tails."""
    link_all(problem, graph, sequence)
    empty_rings(graph, rings)
    for operation in graph.order:
        for slot in range(rings.slots - 1, -1, -1):
            duty = operation * rings.slots + slot
            holder = rings.holder[duty] = sequence[len(graph.order) + duty]
            if holder != NOBODY:
                join(rings, duty, holder, rings.prev[sentinel_of(graph, rings, holder)])


@kernel
def store_crews(graph: Graph, rings: Rings, sequence: Array) -> None:
    duties = sentinel_of(graph, rings, 0)
    copy(rings.holder[:duties], sequence[len(graph.order) :])
    fill(sequence[len(graph.order) + duties :], 0)


@kernel
def find_terminals(graph: Graph, rings: Rings, stop: int) -> None:
    """Find each holder's first duty after a window that ends at a rank."""
    for holder in range(len(rings.terminal)):
        rings.terminal[holder] = sentinel_of(graph, rings, holder)
    for rank in range(len(graph.order) - 1, stop - 1, -1):
        for duty in range(graph.order[rank] * rings.slots, (graph.order[rank] + 1) * rings.slots):
            if rings.holder[duty] != NOBODY:
                rings.terminal[rings.holder[duty]] = duty

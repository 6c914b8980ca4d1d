"""Heads, tails and critical paths through machines, people and trips, on keys.

There are no closures and no setters here, so `fresh_end` is a short cut of the timing rule.
"""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below
from mabc_core.model.crews import Crews
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import delivered
from mabc_core.model.trips import trip_between
from mabc_core.search.graph.disjunctive import Graph, Rings, part_ready, part_tail
from mabc_core.search.graph.rings import duties_of
from mabc_core.search.problem import Problem


@inlined
def _trip(crews: Crews, graph: Graph, origin: int, destination: int) -> int:
    return graph.keys.trip[trip_between(crews.staffing.sites, origin, destination)]


@inlined
def departure(problem: Problem, crews: Crews, graph: Graph, operation: int, machine: int) -> int:
    """`part_tail`, with the trips."""
    tail = part_tail(problem, graph, operation)
    lag = graph.keys.lag[operation]
    following = graph.job_next[operation]
    if crews.staffing.travels:
        if following < len(graph.order):
            tail = max(tail, lag + _trip(crews, graph, machine, graph.machine[following]) + graph.tail[following])
        if problem.links:
            for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
                other = problem.links.after[place]
                tail = max(tail, lag + _trip(crews, graph, machine, graph.machine[other]) + graph.tail[other])
    return tail


@inlined
def duty_end(graph: Graph, rings: Rings, duty: int) -> int:
    node = rings.node[duty]
    return graph.end[node if node < len(graph.order) else len(graph.order) + rings.holder[duty]]


@inlined
def fresh_end(problem: Problem, crews: Crews, graph: Graph, rings: Rings, operation: int) -> int:
    start = graph.end[graph.machine_prev[operation]]
    if problem.changeovers:
        start += graph.setup[operation]
    start = max(start, part_ready(graph, operation, graph.mode[operation]))
    for duty in duties_of(rings, operation):
        if rings.holder[duty] != NOBODY:
            start = max(start, duty_end(graph, rings, rings.prev[duty]))
    return start + graph.duration[operation]


@inlined
def fresh_tail(problem: Problem, crews: Crews, graph: Graph, rings: Rings, operation: int) -> int:
    tail = graph.tail[graph.machine_next[operation]]
    if problem.changeovers:
        tail += graph.setup[graph.machine_next[operation]]
    tail = max(tail, departure(problem, crews, graph, operation, graph.machine[operation]))
    for duty in duties_of(rings, operation):
        if rings.holder[duty] != NOBODY:
            tail = max(tail, graph.tail[rings.node[rings.next[duty]]])
    return tail + graph.duration[operation]


@kernel
def update(problem: Problem, crews: Crews, graph: Graph, rings: Rings, first_rank: int, last_rank: int) -> None:
    """The heads from one rank on, and the tails down from another."""
    for operation in graph.order[first_rank:]:
        graph.end[operation] = fresh_end(problem, crews, graph, rings, operation)
    for rank in range(last_rank, -1, -1):
        operation = graph.order[rank]
        graph.tail[operation] = fresh_tail(problem, crews, graph, rings, operation)


@inlined
def _holding_up(
    problem: Problem, crews: Crews, graph: Graph, rings: Rings, rng: Array, operation: int
) -> tuple[int, bool]:
    """What an operation waits for, and whether that is its part. A sentinel if it is no operation."""
    start = graph.end[operation] - graph.duration[operation]
    mode = graph.mode[operation]
    cause = len(graph.order)
    ties = 0
    if delivered(graph.network, 0, graph.end, graph.machine, graph.job_prev[operation], mode) == start:
        cause = graph.job_prev[operation]
        ties = 1
    if problem.links:
        for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
            if delivered(graph.network, 0, graph.end, graph.machine, problem.links.before[place], mode) == start:
                cause = problem.links.before[place]
                ties = 1
    part = cause
    if graph.end[graph.machine_prev[operation]] + graph.setup[operation] == start:
        ties += 1
        if ties == 1 or below(rng, ties) == 0:
            cause = graph.machine_prev[operation]
    for duty in duties_of(rings, operation):
        if rings.holder[duty] != NOBODY and duty_end(graph, rings, rings.prev[duty]) == start:
            ties += 1
            if ties == 1 or below(rng, ties) == 0:
                cause = rings.node[rings.prev[duty]]
    return cause, cause == part or cause >= len(graph.order)


@kernel
def trace(
    problem: Problem, crews: Crews, graph: Graph, rings: Rings, rng: Array, node: int, path: Array, by_part: Array
) -> int:
    """Write a longest path to a node, last operation first, and whether each waits for its part. Returns its length."""
    length = 0
    while node < len(graph.order):
        path[length] = node
        node, by_part[length] = _holding_up(problem, crews, graph, rings, rng, node)
        length += 1
    return length

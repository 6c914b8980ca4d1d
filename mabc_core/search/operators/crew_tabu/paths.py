"""Heads, tails and critical paths through machines, people and trips, on keys. There are no closures and no setters."""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below
from mabc_core.model.needs import NOBODY
from mabc_core.model.trips import trip_between
from mabc_core.search.graph.disjunctive import Graph, Rings, done_at, part_ready, part_tail
from mabc_core.search.graph.rings import duties_of
from mabc_core.search.problem import Crews, Problem


@inlined
def _trip(crews: Crews, graph: Graph, origin: int, destination: int) -> int:
    return graph.keys.trip[trip_between(crews.sites, origin, destination)]


@inlined
def _delivered(problem: Problem, crews: Crews, graph: Graph, node: int, machine: int) -> int:
    if crews.travels and node < len(graph.order):
        return done_at(problem, graph, node) + _trip(crews, graph, graph.machine[node], machine)
    return done_at(problem, graph, node)


@inlined
def arrival(problem: Problem, crews: Crews, graph: Graph, operation: int, mode: int) -> int:
    """`part_ready`, with the trips."""
    ready, machine = part_ready(problem, graph, operation, mode), problem.mode_machine[mode]
    if crews.travels:
        ready = max(ready, _delivered(problem, crews, graph, graph.job_prev[operation], machine))
        if problem.links:
            for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
                ready = max(ready, _delivered(problem, crews, graph, problem.links.before[place], machine))
    return ready


@inlined
def departure(problem: Problem, crews: Crews, graph: Graph, operation: int, machine: int) -> int:
    """`part_tail`, with the trips."""
    tail, lag, following = part_tail(problem, graph, operation), graph.keys.lag[operation], graph.job_next[operation]
    if crews.travels:
        if following < len(graph.order):
            tail = max(tail, lag + _trip(crews, graph, machine, graph.machine[following]) + graph.tail[following])
        if problem.links:
            for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
                other = problem.links.after[place]
                tail = max(tail, lag + _trip(crews, graph, machine, graph.machine[other]) + graph.tail[other])
    return tail


@inlined
def duty_end(graph: Graph, rings: Rings, duty: int) -> int:
    if rings.node[duty] < len(graph.order):
        return graph.end[rings.node[duty]]
    return graph.keys.resource_ready[rings.holder[duty] - len(graph.load)]


@inlined
def fresh_end(problem: Problem, crews: Crews, graph: Graph, rings: Rings, operation: int) -> int:
    start = graph.end[graph.machine_prev[operation]]
    if problem.changeovers:
        start += graph.setup[operation]
    start = max(start, arrival(problem, crews, graph, operation, graph.mode[operation]))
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
    start, machine = graph.end[operation] - graph.duration[operation], graph.machine[operation]
    cause, ties = len(graph.order), 0
    if _delivered(problem, crews, graph, graph.job_prev[operation], machine) == start:
        cause, ties = graph.job_prev[operation], 1
    if problem.links:
        for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
            if _delivered(problem, crews, graph, problem.links.before[place], machine) == start:
                cause, ties = problem.links.before[place], 1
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

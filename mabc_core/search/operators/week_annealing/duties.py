"""The times of crews in the annealer's weeks. A setter's duty is *idle* while its operation needs no changeover."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, lanes_type, larger, load, new_table, spread, store
from mabc_core.compiling.reference import by_reference
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import serve_in_lanes
from mabc_core.model.weeks import SETUP, TIME, Weeks, drawn
from mabc_core.search.graph.disjunctive import Graph, Rings
from mabc_core.search.graph.rings import is_sentinel
from mabc_core.search.lateness import arrival_in_lanes, setup_entry
from mabc_core.search.problem import Crews, Problem


@by_reference
class CrewTimes(NamedTuple):
    """Instants, in lanes."""

    end: Array  # by block and node
    prepared: Array  # likewise: the end of its changeover, or -1 without one
    fresh: Array  # the two of the operation that was timed last
    old: Array  # both, by place in the log


def new_crew_times(blocks: int, nodes: int, logged: int, width: int) -> CrewTimes:
    by_node = (new_table((blocks, nodes), lanes_type(width)) for _ in range(2))
    return CrewTimes(
        *by_node, fresh=new_table((2,), lanes_type(width)), old=new_table((2 * logged,), lanes_type(width))
    )  # type: ignore[misc]


@inlined
def sets_up(crews: Crews, rings: Rings, duty: int) -> bool:
    """Of a duty that is no sentinel."""
    return duty - rings.node[duty] * rings.slots >= crews.run_slots


@inlined
def nearest_busy(
    problem: Problem, crews: Crews, weeks: Weeks, graph: Graph, rings: Rings, link: Array, duty: int
) -> int:
    """The next duty along a ring that is not idle, or its sentinel."""
    while True:
        duty = link[duty]
        if is_sentinel(graph, rings, duty) or not sets_up(crews, rings, duty):
            return duty
        operation = rings.node[duty]
        if weeks.setup[setup_entry(problem, graph.mode[graph.machine_prev[operation]], graph.mode[operation]), 2] > 0:
            return duty


@inlined
def free_for(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    graph: Graph,
    rings: Rings,
    crew_times: CrewTimes,
    block: int,
    duty: int,
) -> Lanes:
    """When a duty's holder has done the one before. A changeover of the same operation does not count."""
    previous = nearest_busy(problem, crews, weeks, graph, rings, rings.prev, duty)
    if is_sentinel(graph, rings, previous):
        return load(crew_times.end[block], len(graph.order) + rings.holder[duty])
    if rings.node[previous] == rings.node[duty]:
        return spread(crew_times.fresh, 0)
    table = crew_times.prepared if sets_up(crews, rings, previous) else crew_times.end
    return load(table[block], rings.node[previous])


@inlined
def time_with_crew(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    graph: Graph,
    rings: Rings,
    crew_times: CrewTimes,
    done: Array,
    block: int,
    row: int,
    operation: int,
) -> Lanes:
    """Its end, which is also left in `fresh`."""
    mode, machine, previous = graph.mode[operation], graph.machine[operation], graph.machine_prev[operation]
    quantiles, first = weeks.quantiles[block], operation * rings.slots
    crew = rings.holder[first : first + rings.slots]
    ready, entry = load(crew_times.end[block], previous), setup_entry(problem, graph.mode[previous], mode)
    store(crew_times.fresh, 1, -1)
    if weeks.setup[entry, 2] > 0:
        for slot in range(crews.run_slots, rings.slots):
            if crew[slot] != NOBODY:
                ready = larger(ready, free_for(problem, crews, weeks, graph, rings, crew_times, block, first + slot))
        time = drawn(weeks, quantiles, row + SETUP, weeks.setup, entry)
        ready = serve_in_lanes(weeks, machine, crew[crews.run_slots :], ready, time, 0.0)
        store(crew_times.fresh, 1, ready)
    ready = larger(ready, arrival_in_lanes(problem, crews, weeks, quantiles, row, done, graph.machine, mode))
    for slot in range(crews.run_slots):
        if crew[slot] != NOBODY:
            ready = larger(ready, free_for(problem, crews, weeks, graph, rings, crew_times, block, first + slot))
    time = drawn(weeks, quantiles, row + TIME, weeks.time, mode)
    end = serve_in_lanes(weeks, machine, crew[: crews.run_slots], ready, time, float(crews.unbroken[mode]))
    store(crew_times.fresh, 0, end)
    return end


@inlined
def put_times(crew_times: CrewTimes, block: int, operation: int, source: Array, place: int) -> None:
    store(crew_times.end[block], operation, load(source, 2 * place))
    store(crew_times.prepared[block], operation, load(source, 2 * place + 1))


@inlined
def log_times(crew_times: CrewTimes, block: int, operation: int, place: int) -> None:
    store(crew_times.old, 2 * place, load(crew_times.end[block], operation))
    store(crew_times.old, 2 * place + 1, load(crew_times.prepared[block], operation))

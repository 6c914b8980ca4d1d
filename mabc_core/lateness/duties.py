"""The times of crews in the annealer's weeks. A setter's duty is *idle* while its operation needs no changeover."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, lanes_type, larger, load, new_table, spread, store
from mabc_core.compiling.reference import by_reference
from mabc_core.kernels.graph import Graph, Rings
from mabc_core.kernels.lateness import arrival_in_lanes, setup_entry
from mabc_core.kernels.problem import Crews, Problem
from mabc_core.kernels.rings import is_sentinel
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import serve_in_lanes
from mabc_core.model.weeks import SETUP, TIME, Weeks, drawn


@by_reference
class Shifts(NamedTuple):
    """Instants, in lanes."""

    end: Array  # by block and node
    prepared: Array  # likewise: the end of its changeover, or -1 without one
    fresh: Array  # the two of the operation that was timed last
    old: Array  # both, by place in the log


def new_shifts(blocks: int, nodes: int, logged: int, width: int) -> Shifts:
    by_node = (new_table((blocks, nodes), lanes_type(width)) for _ in range(2))
    return Shifts(*by_node, fresh=new_table((2,), lanes_type(width)), old=new_table((2 * logged,), lanes_type(width)))  # type: ignore[misc]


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
    problem: Problem, crews: Crews, weeks: Weeks, graph: Graph, rings: Rings, shifts: Shifts, block: int, duty: int
) -> Lanes:
    """When a duty's holder has done the one before. A changeover of the same operation does not count."""
    previous = nearest_busy(problem, crews, weeks, graph, rings, rings.prev, duty)
    if is_sentinel(graph, rings, previous):
        return load(shifts.end[block], len(graph.order) + rings.holder[duty])
    if rings.node[previous] == rings.node[duty]:
        return spread(shifts.fresh, 0)
    table = shifts.prepared if sets_up(crews, rings, previous) else shifts.end
    return load(table[block], rings.node[previous])


@inlined
def time_with_crew(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    graph: Graph,
    rings: Rings,
    shifts: Shifts,
    done: Array,
    block: int,
    row: int,
    operation: int,
) -> Lanes:
    """Its end, which is also left in `fresh`."""
    mode, machine, previous = graph.mode[operation], graph.machine[operation], graph.machine_prev[operation]
    quantiles, first = weeks.quantiles[block], operation * rings.slots
    crew = rings.holder[first : first + rings.slots]
    ready, entry = load(shifts.end[block], previous), setup_entry(problem, graph.mode[previous], mode)
    store(shifts.fresh, 1, -1)
    if weeks.setup[entry, 2] > 0:
        for slot in range(crews.run_slots, rings.slots):
            if crew[slot] != NOBODY:
                ready = larger(ready, free_for(problem, crews, weeks, graph, rings, shifts, block, first + slot))
        time = drawn(weeks, quantiles, row + SETUP, weeks.setup, entry)
        ready = serve_in_lanes(weeks, machine, crew[crews.run_slots :], ready, time, 0.0)
        store(shifts.fresh, 1, ready)
    ready = larger(ready, arrival_in_lanes(problem, crews, weeks, quantiles, row, done, graph.machine, mode))
    for slot in range(crews.run_slots):
        if crew[slot] != NOBODY:
            ready = larger(ready, free_for(problem, crews, weeks, graph, rings, shifts, block, first + slot))
    time = drawn(weeks, quantiles, row + TIME, weeks.time, mode)
    end = serve_in_lanes(weeks, machine, crew[: crews.run_slots], ready, time, float(crews.unbroken[mode]))
    store(shifts.fresh, 0, end)
    return end


@inlined
def put_times(shifts: Shifts, block: int, operation: int, source: Array, place: int) -> None:
    store(shifts.end[block], operation, load(source, 2 * place))
    store(shifts.prepared[block], operation, load(source, 2 * place + 1))


@inlined
def log_times(shifts: Shifts, block: int, operation: int, place: int) -> None:
    store(shifts.old, 2 * place, load(shifts.end[block], operation))
    store(shifts.old, 2 * place + 1, load(shifts.prepared[block], operation))

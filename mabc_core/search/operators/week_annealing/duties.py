"""Who waits for whom along the resources' rings. A setter's duty is *idle* while its operation needs no changeover."""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, larger, load
from mabc_core.model.crews import Crews
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import needs_setters, setup_entry
from mabc_core.search.graph.disjunctive import Graph, Rings
from mabc_core.search.graph.rings import is_sentinel
from mabc_core.search.weeks import Weeks


@inlined
def sets_up(crews: Crews, rings: Rings, duty: int) -> bool:
    """Whether a duty is a setter's. It must be no sentinel."""
    return duty - rings.node[duty] * rings.slots >= crews.run_slots


@inlined
def nearest_busy(crews: Crews, weeks: Weeks, graph: Graph, rings: Rings, link: Array, duty: int) -> int:
    """The next duty along a ring that is not idle, or its sentinel."""
    while True:
        duty = link[duty]
        if is_sentinel(graph, rings, duty) or not sets_up(crews, rings, duty):
            return duty
        operation = rings.node[duty]
        entry = setup_entry(weeks.network, graph.mode[graph.machine_prev[operation]], graph.mode[operation])
        if needs_setters(weeks.network, entry):
            return duty


@inlined
def crew_free(
    crews: Crews, weeks: Weeks, graph: Graph, rings: Rings, end: Array, prepared: Array, duties: slice, instant: Lanes
) -> Lanes:
    """From an instant on, when those who hold some duties have done their last. Their own changeover does not count."""
    for duty in range(duties.start, duties.stop):
        if rings.holder[duty] != NOBODY:
            previous = nearest_busy(crews, weeks, graph, rings, rings.prev, duty)
            if is_sentinel(graph, rings, previous):
                instant = larger(instant, load(end, len(graph.order) + rings.holder[duty]))
            elif rings.node[previous] != rings.node[duty]:
                instant = larger(
                    instant, load(prepared if sets_up(crews, rings, previous) else end, rings.node[previous])
                )
    return instant

"""Hiring all crews anew, for the machine orders that a graph has. Among like people it never lengthens the plan.

Work is pushed to the end, the last first, and then pulled back to the start. Each operation takes whoever fits it
most snugly, which no move of one operation could do: it hands over all of two people's later work at once.
"""

from mabc_core.compiling.arrays import copy, sort_by
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.model.crews import Crews, members, suits
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import Graph, Rings, part_ready
from mabc_core.search.graph.rings import empty_rings, join, sentinel_of
from mabc_core.search.operators.crew_tabu.paths import departure, duty_end, fresh_end, fresh_tail, update
from mabc_core.search.operators.tabu.places import NO_PLACE
from mabc_core.search.problem import Problem


@inlined
def _hire(
    problem: Problem, crews: Crews, graph: Graph, rings: Rings, operation: int, ready: int, forward: bool
) -> None:
    """At the end of the rings, or at their front. There `ready` and the holders' times are tails."""
    mode = graph.mode[operation]
    first = operation * rings.slots
    crew = rings.holder[first : first + rings.slots]
    for slot in range(rings.slots):
        best = NOBODY
        least = NO_PLACE
        for holder in crews.member[members(crews, mode, slot)]:
            sentinel = sentinel_of(graph, rings, holder)
            free = (
                duty_end(graph, rings, rings.prev[sentinel])
                if forward
                else graph.tail[rings.node[rings.next[sentinel]]]
            )
            misfit = ready - free if free <= ready else free
            crew[slot] = holder
            if misfit < least and (slot == 0 or suits(crews, problem.mode_machine[mode], mode, crew, slot)):
                best = holder
                least = misfit
        crew[slot] = best
        if best == NOBODY and crews.pool[mode, slot] > 0:
            copy(crews.usual[mode], crew)
            break
    for slot in range(rings.slots):
        if crew[slot] != NOBODY:
            sentinel = sentinel_of(graph, rings, crew[slot])
            join(rings, first + slot, crew[slot], rings.prev[sentinel] if forward else sentinel)


@kernel
def rehire(problem: Problem, crews: Crews, graph: Graph, rings: Rings) -> None:
    """The heads must be up to date. Afterwards the tails are too."""
    operations = len(graph.order)
    sort_by(graph.order, graph.end, graph.buffer)
    empty_rings(graph, rings)
    for rank in range(operations - 1, -1, -1):
        operation = graph.order[rank]
        following = graph.machine_next[operation]
        tail = max(
            graph.tail[following] + graph.setup[following],
            departure(problem, crews, graph, operation, graph.machine[operation]),
        )
        _hire(problem, crews, graph, rings, operation, tail, False)
        graph.tail[operation] = fresh_tail(problem, crews, graph, rings, operation)
        graph.priority[operation] = -graph.tail[operation]
    sort_by(graph.order, graph.priority, graph.buffer)
    empty_rings(graph, rings)
    for rank in range(operations):
        operation = graph.order[rank]
        free = graph.end[graph.machine_prev[operation]] + graph.setup[operation]
        _hire(
            problem,
            crews,
            graph,
            rings,
            operation,
            max(free, part_ready(graph, operation, graph.mode[operation])),
            True,
        )
        graph.end[operation] = fresh_end(problem, crews, graph, rings, operation)
        graph.rank[operation] = rank
    update(problem, crews, graph, rings, operations, operations - 1)

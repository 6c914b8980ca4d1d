"""Whom the annealer gives an operation that has moved: of a few candidates, the one whom it disturbs least."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below
from mabc_core.model.crews import Crews, members, suits
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import Graph, Rings, is_operation
from mabc_core.search.graph.rings import AFTER, HOLDER, is_sentinel
from mabc_core.search.operators.week_annealing.times import WeekTimes
from mabc_core.search.problem import Problem
from mabc_core.search.weeks import Weeks

# Those of its two neighbours on the machine, and its own. The other candidates are drawn from the pool.
NEARBY = 3
NO_GAP = -1


@inlined
def _end(graph: Graph, rings: Rings, times: WeekTimes, duty: int) -> float:
    if is_sentinel(graph, rings, duty):
        return times.when[len(graph.order) + rings.holder[duty]]
    return times.when[rings.node[duty]]


@inlined
def _last_by(weeks: Weeks, graph: Graph, rings: Rings, times: WeekTimes, holder: int, instant: float) -> int:
    """The duty behind which a holder would take work at an instant, within the window."""
    duty = rings.prev[rings.terminal[holder]]
    while is_operation(graph, rings.node[duty]):
        if _end(graph, rings, times, duty) - weeks.likely[graph.mode[rings.node[duty]]] / 2 <= instant:
            break
        duty = rings.prev[duty]
    return duty


@inlined
def _overlap(
    weeks: Weeks, graph: Graph, rings: Rings, times: WeekTimes, duty: int, after: int, span: tuple[float, float]
) -> float:
    """By how much a span overlaps the duties on both sides of a place.

    Its overlap with the next operation on the machine does not count, since that is there anyway.
    """
    overlap = max(0.0, _end(graph, rings, times, duty) - span[0])
    following = rings.node[rings.next[duty]]
    if following < len(graph.order) and following != graph.machine_next[after]:
        start = _end(graph, rings, times, rings.next[duty]) - weeks.likely[graph.mode[following]]
        overlap += max(0.0, span[1] - start)
    return overlap


@inlined
def _gap_at_machine(graph: Graph, rings: Rings, holder: int, slot: int, after: int) -> int:
    """The duty behind which a holder goes straight on to the next work on the machine, or has nothing more to do."""
    operations = len(graph.order)
    before = graph.machine_next[after]
    if before < operations and rings.holder[before * rings.slots + slot] == holder:
        duty = rings.prev[before * rings.slots + slot]
        if rings.node[duty] == after or (after >= operations and is_sentinel(graph, rings, duty)):
            return duty
    elif before >= operations > after and rings.holder[after * rings.slots + slot] == holder:
        duty = after * rings.slots + slot
        if is_sentinel(graph, rings, rings.next[duty]):
            return duty
    return NO_GAP


@inlined
def handovers(crews: Crews, graph: Graph, rings: Rings, operation: int) -> int:
    """How often an operation makes its machine change hands. Each time ties two machines' delays together."""
    count = 0
    after = graph.machine_prev[operation]
    before = graph.machine_next[operation]
    for slot in range(crews.run_slots):
        own = rings.holder[operation * rings.slots + slot]
        first = rings.holder[after * rings.slots + slot] if after < len(graph.order) else own
        last = rings.holder[before * rings.slots + slot] if before < len(graph.order) else own
        if max(after, before) >= len(graph.order):
            count += int(first != own) + int(own != last)
        else:
            count += int(first != own) + int(own != last) - int(first != last)
    return count


@kernel
def choose_posting(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    graph: Graph,
    rings: Rings,
    times: WeekTimes,
    rng: Array,
    mode: int,
    after: int,
    start: float,
    old: Array,
    first_candidate: int,
    posting: Array,
) -> bool:
    """Choose a crew, and its places in the rings, for an operation that has left its `old` posting.

    The operation is to begin behind a node, at `start`. False if nobody suits.
    """
    crew = posting[HOLDER]
    before = graph.machine_next[after]
    for slot in range(rings.slots):
        pool = crews.member[members(crews, mode, slot)]
        best = NOBODY
        least = np.inf
        span = (start, start + weeks.likely[mode] * (slot < crews.run_slots))
        for candidate in range(first_candidate, NEARBY + problem.tuning.candidates if len(pool) > 0 else 0):
            if candidate >= NEARBY:
                crew[slot] = pool[below(rng, len(pool))]
            elif candidate == NEARBY - 1:
                crew[slot] = old[HOLDER, slot]
            else:
                neighbour = before if candidate else after
                crew[slot] = rings.holder[neighbour * rings.slots + slot] if neighbour < len(graph.order) else NOBODY
            if least > 0 and crew[slot] != best and suits(crews, problem.mode_machine[mode], mode, crew, slot):
                duty = _gap_at_machine(graph, rings, crew[slot], slot, after)
                overlap = 0.0
                if duty == NO_GAP:
                    duty = _last_by(weeks, graph, rings, times, crew[slot], start)
                    overlap = _overlap(weeks, graph, rings, times, duty, after, span)
                if overlap < least:
                    best = crew[slot]
                    least = overlap
                    posting[AFTER, slot] = duty
        crew[slot] = best
        if best == NOBODY and len(pool) > 0:
            return False
    for slot in range(crews.run_slots):
        for setter in range(crews.run_slots, rings.slots):
            if crew[slot] == crew[setter]:
                posting[AFTER, slot] = problem.mode_operation[mode] * rings.slots + setter
    return True

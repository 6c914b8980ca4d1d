"""The best new place for an operation of a critical path: on a machine and with a crew, all at once.

It begins behind all that ends before its part is there. Then it lets pass, one after another, whatever follows it
with the longest tail, until its part's own tail is the longest. No other place can be better, and none of these
closes a cycle (Brucker and Neyer, 1998).
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.crews import Crews, members, suits
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import (
    Graph,
    Rings,
    added_setup,
    first_ending_after,
    link,
    part_ready,
    setup_between,
    unlink,
)
from mabc_core.search.graph.rings import AFTER, HOLDER, join, leave, new_postings
from mabc_core.search.operators.crew_tabu.paths import departure, duty_end, fresh_end, fresh_tail
from mabc_core.search.operators.tabu.places import NO_PLACE, ORDER_SLOTS, order_slot
from mabc_core.search.problem import Problem

# Rows of the scratch: where the operation was, the place that is being tried, the best with that crew, and of all.
OLD, TRIED, FOUND, CHOSEN = range(4)
MOST_CORRECTED = 6  # operations along each ring, each way


@by_reference
class InsertionScratch(NamedTuple):
    """Scratch space for trying an operation in other places, with other crews."""

    postings: Array
    log: Array  # rows of a node, and the end and the tail that it has with the operation in place
    fit: Array  # per holder: the shortest path through it, without the operation's own time
    first: Array  # per holder: its first duty that ends after the part is there
    known: Array  # per holder: the `count` for which those two hold
    count: Array  # type: ignore[assignment]  # one element
    on_path: Array  # per node
    arc_until: Array  # the iterations until which two operations may not be neighbours again, hashed


class Lifted(NamedTuple):
    """An operation that has been taken out."""

    operation: int
    mode: int
    after: int
    duration: int
    held_by: int  # its neighbours on the path; -1 where that is by its part, which no move changes
    holds_up: int
    iteration: int
    record: int  # a path below this lifts a tabu


def new_insertion_scratch(problem: Problem, crews: Crews) -> InsertionScratch:
    holders = crews.serves.shape[1]
    rings = crews.pool.shape[1] + 1
    fit, first, known = np.zeros((3, holders), np.int64)
    log = np.zeros((2 * MOST_CORRECTED * rings, 3), np.int64)
    on_path = np.zeros(len(problem.keys.lag), bool)
    return InsertionScratch(
        new_postings(problem, 4),
        log,
        fit,
        first,
        known,
        np.zeros(1, np.int64),
        on_path,
        np.zeros(ORDER_SLOTS, np.int32),
    )


@inlined
def _neighbour(graph: Graph, rings: Rings, node: int, holder: int, later: bool) -> int:
    """Along a holder's ring, or for NOBODY along the machine."""
    if holder == NOBODY:
        return graph.machine_next[node] if later else graph.machine_prev[node]
    duty = node * rings.slots
    while rings.holder[duty] != holder:
        duty += 1
    return rings.node[rings.next[duty] if later else rings.prev[duty]]


@inlined
def _close_gap(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    scratch: InsertionScratch,
    holder: int,
    sides: tuple[int, int],
    part: tuple[int, int],
    logged: int,
) -> tuple[int, int]:
    """Shorten the ends behind a gap and the tails before it. Returns the log's length, and the longest path met."""
    longest = 0
    for later in (True, False):
        node = sides[1] if later else sides[0]
        for _ in range(MOST_CORRECTED):
            if node >= len(graph.order) or (graph.tail[node] <= part[1] if later else graph.end[node] <= part[0]):
                break
            scratch.log[logged, 0] = node
            scratch.log[logged, 1] = graph.end[node]
            scratch.log[logged, 2] = graph.tail[node]
            logged += 1
            own = node
            if later:
                graph.end[own] = fresh_end(problem, crews, graph, rings, own)
                longest = max(longest, graph.end[own] + departure(problem, crews, graph, own, graph.machine[own]))
            else:
                graph.tail[own] = fresh_tail(problem, crews, graph, rings, own)
                longest = max(longest, part_ready(graph, own, graph.mode[own]) + graph.tail[own])
            if graph.end[own] == scratch.log[logged - 1, 1] and graph.tail[own] == scratch.log[logged - 1, 2]:
                break
            node = _neighbour(graph, rings, node, holder, later)
    return logged, longest


@inlined
def step_aside(rings: Rings, operation: int, posting: Array) -> None:
    """`leave`, where the terminals serve as cursors."""
    leave(rings, operation, posting)
    for slot in range(rings.slots):
        rings.terminal[posting[HOLDER, slot]] = posting[AFTER, slot]


@kernel
def lift(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    scratch: InsertionScratch,
    operation: int,
    part: tuple[int, int],
) -> tuple[int, int]:
    """Take an operation out. Returns the length of the log, and of a path that is left wherever it goes."""
    old = scratch.postings[OLD]
    sides = (graph.machine_prev[operation], graph.machine_next[operation])
    unlink(problem, graph, operation)
    step_aside(rings, operation, old)
    logged = longest = 0
    for slot in range(-1, rings.slots):
        holder = NOBODY
        if slot >= 0:
            holder = old[HOLDER, slot]
            duty = old[AFTER, slot]
            sides = (rings.node[duty], rings.node[rings.next[duty]])
        if slot < 0 or holder != NOBODY:
            logged, path = _close_gap(problem, crews, graph, rings, scratch, holder, sides, part, logged)
            longest = max(longest, path)
    return logged, longest


@kernel
def set_down(
    problem: Problem, graph: Graph, rings: Rings, scratch: InsertionScratch, lifted: Lifted, logged: int
) -> None:
    for entry in range(logged - 1, -1, -1):
        graph.end[scratch.log[entry, 0]] = scratch.log[entry, 1]
        graph.tail[scratch.log[entry, 0]] = scratch.log[entry, 2]
    link(problem, graph, lifted.operation, lifted.mode, lifted.after)
    old = scratch.postings[OLD]
    for slot in range(rings.slots):
        if old[HOLDER, slot] != NOBODY:
            join(rings, lifted.operation * rings.slots + slot, old[HOLDER, slot], old[AFTER, slot])


@kernel
def _survey(graph: Graph, rings: Rings, scratch: InsertionScratch, holder: int, part: tuple[int, int]) -> None:
    ready, remaining = part
    operations = len(graph.order)
    duty = rings.terminal[holder]
    while rings.node[duty] < operations and graph.end[rings.node[duty]] <= ready:
        duty = rings.next[duty]
    while rings.node[rings.prev[duty]] < operations and graph.end[rings.node[rings.prev[duty]]] > ready:
        duty = rings.prev[duty]
    scratch.first[holder] = rings.terminal[holder] = duty
    fit = NO_PLACE
    while True:
        tail = graph.tail[rings.node[duty]]
        fit = min(fit, max(ready, duty_end(graph, rings, rings.prev[duty])) + max(remaining, tail))
        if tail <= remaining:
            break
        duty = rings.next[duty]
    scratch.fit[holder] = fit
    scratch.known[holder] = scratch.count[0]


@inlined
def fit_of(graph: Graph, rings: Rings, scratch: InsertionScratch, holder: int, part: tuple[int, int]) -> int:
    if scratch.known[holder] != scratch.count[0]:
        _survey(graph, rings, scratch, holder, part)
    return scratch.fit[holder]


@inlined
def pick_crew(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    scratch: InsertionScratch,
    mode: int,
    replaced: int,
    part: tuple[int, int],
) -> int:
    """The old one as far as it suits, except in one slot, and otherwise those who fit best. Returns the worst fit."""
    crew = scratch.postings[TRIED, HOLDER]
    old = scratch.postings[OLD, HOLDER]
    worst = 0
    for slot in range(rings.slots):
        crew[slot] = old[slot]
        if slot == replaced or not suits(crews, problem.mode_machine[mode], mode, crew, slot):
            best = NOBODY
            least = NO_PLACE
            for holder in crews.member[members(crews, mode, slot)]:
                crew[slot] = holder
                is_other = holder != old[slot] and fit_of(graph, rings, scratch, holder, part) < least
                if is_other and suits(crews, problem.mode_machine[mode], mode, crew, slot):
                    best = holder
                    least = scratch.fit[holder]
            if best == NOBODY and crews.pool[mode, slot] > 0:
                return NO_PLACE
            crew[slot] = best
        if crew[slot] != NOBODY:
            worst = max(worst, fit_of(graph, rings, scratch, crew[slot], part))
    return worst


@inlined
def _judge_arcs(
    graph: Graph, scratch: InsertionScratch, lifted: Lifted, after: int, before: int
) -> tuple[bool, bool, bool, bool]:
    """Whether a place keeps the path's way in, keeps its way out, lies inside it, and is tabu."""
    operations = len(graph.order)
    until = 0
    if after < operations and after != lifted.held_by:
        until = scratch.arc_until[order_slot(after, lifted.operation)]
    if before < operations and before != lifted.holds_up:
        until = max(until, scratch.arc_until[order_slot(lifted.operation, before)])
    is_inside = scratch.on_path[after] and scratch.on_path[before]
    return after == lifted.held_by, before == lifted.holds_up, is_inside, until > lifted.iteration


@inlined
def _is_allowed(
    graph: Graph, rings: Rings, scratch: InsertionScratch, lifted: Lifted, after: int, gains_time: bool, path: int
) -> bool:
    """A move that leaves the critical path as it is would only keep the search on its plateau."""
    tried = scratch.postings[TRIED]
    keeps_in, keeps_out, is_inside, is_tabu = _judge_arcs(graph, scratch, lifted, after, graph.machine_next[after])
    for slot in range(rings.slots):
        if tried[HOLDER, slot] != NOBODY:
            duty = tried[AFTER, slot]
            own = _judge_arcs(graph, scratch, lifted, rings.node[duty], rings.node[rings.next[duty]])
            keeps_in = keeps_in | own[0]
            keeps_out = keeps_out | own[1]
            is_inside = is_inside | own[2]
            is_tabu = is_tabu | own[3]
    is_idle = (keeps_in or lifted.held_by < 0) and (keeps_out or lifted.holds_up < 0)
    is_idle |= is_inside and lifted.held_by >= 0 and lifted.holds_up >= 0
    return path < lifted.record or not (is_tabu or (is_idle and not gains_time))


@kernel
def best_place(
    problem: Problem,
    graph: Graph,
    rings: Rings,
    scratch: InsertionScratch,
    lifted: Lifted,
    mode: int,
    part: tuple[int, int],
    gains_time: bool,
    thrift: float,
    rival: float,
) -> tuple[float, int, int]:
    """With the crew that is being tried, and better than a `rival`. Returns its value, path and previous node."""
    ready, remaining = part
    machine = problem.mode_machine[mode]
    duration = graph.keys.mode[mode]
    tried = scratch.postings[TRIED]
    found = scratch.postings[FOUND]
    best = (rival, NO_PLACE, -1)
    before = first_ending_after(graph, machine, ready)
    for slot in range(rings.slots):
        tried[AFTER, slot] = rings.prev[scratch.first[tried[HOLDER, slot]]]
    while True:
        after = graph.machine_prev[before]
        start = max(ready, graph.end[after] + setup_between(problem, graph, graph.mode[after], mode))
        longest = graph.tail[before]
        tail = max(remaining, longest + setup_between(problem, graph, mode, graph.mode[before]))
        for slot in range(rings.slots):
            if tried[HOLDER, slot] != NOBODY:
                start = max(start, duty_end(graph, rings, tried[AFTER, slot]))
                longest = max(longest, graph.tail[rings.node[rings.next[tried[AFTER, slot]]]])
        path = start + duration + max(tail, longest)
        value = path + thrift * added_setup(problem, graph, after, mode, before)
        if value < best[0] and _is_allowed(graph, rings, scratch, lifted, after, gains_time, path):
            best = (value, path, after)
            copy_posting(tried, found)
        if longest <= remaining:
            return best
        if graph.tail[before] == longest:
            before = graph.machine_next[before]
        for slot in range(rings.slots):
            if tried[HOLDER, slot] != NOBODY and graph.tail[rings.node[rings.next[tried[AFTER, slot]]]] == longest:
                tried[AFTER, slot] = rings.next[tried[AFTER, slot]]


@inlined
def copy_posting(source: Array, target: Array) -> None:
    for slot in range(source.shape[1]):
        target[HOLDER, slot] = source[HOLDER, slot]
        target[AFTER, slot] = source[AFTER, slot]

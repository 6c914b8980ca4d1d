"""Tabu search on the makespan with crews. A move changes an operation's place, machine or people, or all three."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, uniform
from mabc_core.model.crews import Crews
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import (
    CYCLE,
    Graph,
    Rings,
    added_setup,
    done,
    new_graph,
    part_ready,
    sort_order,
    store_sequence,
)
from mabc_core.search.graph.paths import last_to_end
from mabc_core.search.graph.rings import build_with_crews, duties_of, repost, store_crews
from mabc_core.search.operators.crew_tabu.insertion import (
    CHOSEN,
    FOUND,
    OLD,
    InsertionScratch,
    Lifted,
    best_place,
    copy_posting,
    lift,
    new_insertion_scratch,
    pick_crew,
    set_down,
    step_aside,
)
from mabc_core.search.operators.crew_tabu.paths import departure, trace, update
from mabc_core.search.operators.crew_tabu.rehiring import rehire
from mabc_core.search.operators.tabu.places import NO_PLACE, order_slot
from mabc_core.search.problem import Problem

LIFTING_WORK = 20  # in operations timed
REHIRING_WORK = 6  # in passes
Choice = tuple[float, int, int, int]  # its value, the operation (-1: none), the mode, and the node before it


@by_reference
class CrewTabuScratch(NamedTuple):
    """The graph, the tabu lists and the critical path."""

    graph: Graph
    insertion: InsertionScratch
    resting_until: Array  # per operation
    mode_until: Array
    path: Array  # last operation first
    by_part: Array  # per place on it


def new_crew_tabu_scratch(problem: Problem, crews: Crews) -> CrewTabuScratch:
    operations = len(problem.order)
    resting = np.zeros(operations, np.int32)
    modes = np.zeros(len(problem.mode_job), np.int32)
    path = np.zeros(operations, np.uint32)
    by_part = np.zeros(operations, bool)
    return CrewTabuScratch(new_graph(problem), new_insertion_scratch(problem, crews), resting, modes, path, by_part)


@kernel
def _try_modes(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    tabu: CrewTabuScratch,
    rng: Array,
    lifted: Lifted,
    own_part: tuple[int, int],
    left: int,
    thrift: float,
    best: Choice,
) -> Choice:
    """No move of this operation makes the makespan shorter than the path that is `left`."""
    scratch = tabu.insertion
    operation = lifted.operation
    part = own_part
    machine = -1
    is_resting = tabu.resting_until[operation] > lifted.iteration
    saved = thrift * (
        lifted.duration + added_setup(problem, graph, lifted.after, lifted.mode, graph.machine_next[lifted.after])
    )
    scratch.count[0] += 1
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        if problem.holds and problem.holds.prompt[mode] != mode:
            continue
        if crews.staffing.travels and problem.mode_machine[mode] != machine:
            machine = problem.mode_machine[mode]
            scratch.count[0] += 1
            part = (
                part_ready(graph, operation, mode),
                departure(problem, crews, graph, operation, machine),
            )
        duration = graph.keys.mode[mode]
        surcharge = thrift * duration - saved
        is_tabu = is_resting or (tabu.mode_until[mode] > lifted.iteration and mode != lifted.mode)
        if is_tabu and left >= lifted.record:
            continue
        limit = min(best[0], lifted.record + surcharge) if is_tabu else best[0]
        if max(left, part[0] + duration + part[1]) + surcharge >= limit:
            continue
        gains_time = part[0] + duration + part[1] < own_part[0] + lifted.duration + own_part[1]
        replaced = below(rng, rings.slots)
        for attempt in range(
            1
            + (
                rings.slots > 0
                and crews.first_member[crews.pool[mode, replaced] + 1] - crews.first_member[crews.pool[mode, replaced]]
                > 1
            )
        ):
            fit = pick_crew(problem, crews, graph, rings, scratch, mode, replaced if attempt else -1, part)
            if fit == NO_PLACE or fit + duration + surcharge >= limit:
                continue
            value, path, after = best_place(
                problem, graph, rings, scratch, lifted, mode, part, gains_time, thrift, limit - surcharge
            )
            # The noise breaks ties.
            value += max(0, left - path) + surcharge + uniform(rng) * problem.tuning.tabu_noise * problem.typical_key
            if after >= 0 and value < best[0]:
                best = (value, lifted.operation, mode, after)
                copy_posting(scratch.postings[FOUND], scratch.postings[CHOSEN])
    return best


@inlined
def _best_move(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    tabu: CrewTabuScratch,
    rng: Array,
    length: int,
    iteration: int,
    record: int,
    thrift: float,
) -> Choice:
    scratch = tabu.insertion
    path = tabu.path
    best = (np.inf, -1, 0, 0)
    for node in path[:length]:
        scratch.on_path[node] = True
    tried = min(length, problem.tuning.crew_stretch)
    first = below(rng, length)
    for step in range(tried):
        place = (first + step) % length
        operation = path[place]
        own = graph.mode[path[place]]
        held_by = -1 if tabu.by_part[place] else path[place + 1]
        holds_up = -1 if place == 0 or tabu.by_part[place - 1] else path[place - 1]
        after = graph.machine_prev[operation]
        lifted = Lifted(operation, own, after, graph.duration[operation], held_by, holds_up, iteration, record)
        part = (
            part_ready(graph, operation, own),
            departure(problem, crews, graph, operation, graph.machine[operation]),
        )
        logged, left = lift(problem, crews, graph, rings, scratch, operation, part)
        best = _try_modes(problem, crews, graph, rings, tabu, rng, lifted, part, left, thrift, best)
        set_down(problem, graph, rings, scratch, lifted, logged)
    for node in path[:length]:
        scratch.on_path[node] = False
    return best


@inlined
def _forbid_return(graph: Graph, rings: Rings, tabu: CrewTabuScratch, operation: int, until: int) -> None:
    arcs = tabu.insertion.arc_until
    tabu.mode_until[graph.mode[operation]] = until
    arcs[order_slot(graph.machine_prev[operation], operation)] = until
    arcs[order_slot(operation, graph.machine_next[operation])] = until
    for duty in duties_of(rings, operation):
        if rings.holder[duty] != NOBODY:
            arcs[order_slot(rings.node[rings.prev[duty]], operation)] = until
            arcs[order_slot(operation, rings.node[rings.next[duty]])] = until


@inlined
def make_move(
    problem: Problem,
    crews: Crews,
    graph: Graph,
    rings: Rings,
    scratch: InsertionScratch,
    operation: int,
    mode: int,
    after: int,
) -> None:
    """Put an operation behind a node with the crew that was chosen for it, unless that closes a cycle."""
    old_mode = graph.mode[operation]
    old_after = graph.machine_prev[operation]
    step_aside(rings, operation, scratch.postings[OLD])
    first_rank, last_rank = repost(problem, graph, rings, operation, mode, after, scratch.postings[CHOSEN])
    if first_rank == CYCLE:  # heads and tails near the gap are only estimates
        step_aside(rings, operation, scratch.postings[CHOSEN])
        repost(problem, graph, rings, operation, old_mode, old_after, scratch.postings[OLD])
    else:
        update(problem, crews, graph, rings, first_rank, last_rank)


@entry
def tabu_search(
    problem: Problem,
    crews: Crews,
    rings: Rings,
    tabu: CrewTabuScratch,
    rng: Array,
    sequence: Array,
    patience: int,
    most_work: int,
    thrift: float,
    rehiring: float,
) -> int:
    """Leave the shortest schedule met in `sequence`, whose crews must be sound. Returns the iterations."""
    graph = tabu.graph
    tuning = problem.tuning
    operations = len(problem.order)
    fill(tabu.insertion.arc_until, 0)
    fill(tabu.resting_until, 0)
    fill(tabu.mode_until, 0)
    build_with_crews(problem, graph, rings, sequence)
    update(problem, crews, graph, rings, 0, -1)
    sort_order(graph, 0, operations, 0.0)
    update(problem, crews, graph, rings, operations, operations - 1)
    best = NO_PLACE
    iteration = 0
    last_iteration = patience
    work = 0
    while iteration < last_iteration and work < most_work and best > problem.optimum:
        iteration += 1
        last = last_to_end(problem, graph, rng)
        makespan = done(graph, last)
        if makespan < best:
            last_iteration = iteration + patience
        if makespan <= best:
            best = makespan
            store_sequence(graph, sequence)
            store_crews(graph, rings, sequence)
        length = trace(problem, crews, graph, rings, rng, last, tabu.path, tabu.by_part)
        _, operation, mode, after = _best_move(problem, crews, graph, rings, tabu, rng, length, iteration, best, thrift)
        tried = min(length, tuning.crew_stretch)
        work += operations + tried * (LIFTING_WORK + len(problem.mode_job) // operations)
        if operation >= 0:
            tabu.resting_until[operation] = iteration + 1 + below(rng, 2 + int(tuning.crew_rest * length))
            _forbid_return(
                graph, rings, tabu, operation, iteration + 3 + below(rng, 4 + int(tuning.crew_tenure * length))
            )
            make_move(problem, crews, graph, rings, tabu.insertion, operation, mode, after)
        if uniform(rng) < rehiring:
            rehire(problem, crews, graph, rings)
            work += REHIRING_WORK * operations
    return iteration

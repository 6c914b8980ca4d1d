"""Annealing on drawn weeks, a window at a time.

A search fits whatever draws it sees, so every *round* draws new ones. A move is tried on one block of lanes, and
goes on to the next only while it looks acceptable: most are turned down cheaply, and none is taken on few draws.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import sort_by
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.lanes import mean
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, exponential
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import FIRST, STOP, Graph, Window, link_all, new_graph
from mabc_core.search.graph.rings import build_with_crews, find_terminals, store_crews
from mabc_core.search.graph.windows import begin_sweep, free_ranks_to
from mabc_core.search.keys import typical_ticks
from mabc_core.search.operators.week_annealing.pressure import Pressure, new_pressure, press
from mabc_core.search.operators.week_annealing.proposals import (
    CHANGES,
    COST,
    TOUCHED,
    Trial,
    new_trial,
    propose,
    withdraw,
)
from mabc_core.search.operators.week_annealing.times import (
    Costs,
    WeekTimes,
    done_in,
    follow,
    job_cost,
    keep,
    mean_done,
    new_week_times,
    reach_border,
    redraw,
    take_back,
    time_ranks,
)
from mabc_core.search.problem import Problem
from mabc_core.search.weeks import Weeks

PROPOSAL_WORK = 6  # making a move and taking it back, in timed operations


@by_reference
class WalkScratch(NamedTuple):
    """Scratch space for annealing in weeks."""

    graph: Graph
    times: WeekTimes
    pressure: Pressure
    trial: Trial
    start: Array  # per operation, to sort by


class Walk(NamedTuple):
    """The settings of one bee's annealing. Costs are in ticks of a job of weight 1."""

    costs: Costs
    heat: float
    thrift: float  # the cost of a key of priced machine time
    change: float  # the cost of a change to the old plan
    at_worst: bool  # every time is its highest
    work: int  # how many operations to time, about
    stop: int  # the rank at which its only window ends, or 0


def new_walk_scratch(problem: Problem, weeks: Weeks) -> WalkScratch:
    graph = new_graph(problem, in_windows=True)
    typical = typical_ticks(problem)
    pressure = new_pressure(problem, weeks, typical)
    return WalkScratch(
        graph,
        new_week_times(problem, weeks),
        pressure,
        new_trial(problem, typical),
        np.zeros(len(problem.order)),
    )


@kernel
def _sort_by_start(weeks: Weeks, scratch: WalkScratch) -> None:
    """Sort the order by start, so that a window is a span of time and a move disturbs only a short part of it."""
    graph = scratch.graph
    for operation in graph.order:
        start = scratch.times.when[operation] - weeks.likely[graph.mode[operation]]
        if graph.machine_prev[operation] < len(graph.order):
            start = max(start, scratch.start[graph.machine_prev[operation]])
        for place in range(weeks.arcs.first_before[operation], weeks.arcs.first_before[operation + 1]):
            if weeks.arcs.before[place] < len(graph.order):
                start = max(start, scratch.start[weeks.arcs.before[place]])
        if graph.rings:
            rings = graph.rings
            for duty in range(operation * rings.slots, (operation + 1) * rings.slots):
                other = rings.node[rings.prev[duty]]
                if rings.holder[duty] != NOBODY and other < len(graph.order) and other != operation:
                    start = max(start, scratch.start[other])
        scratch.start[operation] = start
    sort_by(graph.order, scratch.start, graph.buffer)
    for rank in range(len(graph.order)):
        graph.rank[graph.order[rank]] = rank


@inlined
def _passes(
    problem: Problem, weeks: Weeks, scratch: WalkScratch, costs: Costs, allowance: float, doubt: float
) -> tuple[bool, int]:
    """Whether the trial's mean loss is within the allowance, and how long the log of changed times is."""
    touched = scratch.trial.touched[: int(scratch.trial.totals[TOUCHED])]
    blocks = len(scratch.times.drawn)
    loss = 0.0
    logged = 0
    for block in range(blocks):
        more, logged = follow(problem, weeks, scratch.graph, scratch.times, costs, block, touched, logged)
        loss += more
        if block < blocks - 1 and loss > allowance * (block + 1) + doubt:
            return False, logged
    return loss <= allowance * blocks, logged


@kernel
def _anneal_window(
    problem: Problem, weeks: Weeks, scratch: WalkScratch, window: Window, rng: Array, walk: Walk, target: float
) -> tuple[int, int, float]:
    """Try moves in one window. Returns how many were timed, the work done, and the cost of its changes."""
    graph = scratch.graph
    times = scratch.times
    trial = scratch.trial
    tuning = problem.tuning
    first = window.span[FIRST]
    stop = window.span[STOP]
    costs = Costs(walk.costs.late, walk.costs.long, target, walk.costs.overrun, walk.costs.bend)
    evaluations = work = 0
    for_changes = 0.0
    for _ in range(tuning.window_proposals * (stop - first)):
        work += PROPOSAL_WORK
        operation = int(graph.order[first + below(rng, stop - first)])
        if not propose(problem, weeks, graph, window, times, trial, rng, operation):
            continue
        side_cost = walk.thrift * trial.totals[COST] + walk.change * trial.totals[CHANGES]
        allowance = walk.heat * exponential(rng) - side_cost
        passes, logged = _passes(problem, weeks, scratch, costs, allowance, tuning.doubt * walk.heat)
        evaluations += 1
        work += logged
        if passes:
            keep(times, logged)
            for_changes += walk.change * trial.totals[CHANGES]
        else:
            withdraw(problem, graph, trial)
            take_back(graph, times, logged)
    return evaluations, work, for_changes


@kernel
def _makespan_target(weeks: Weeks, scratch: WalkScratch) -> float:
    """An instant a little before the last job ends, so that the jobs near it feel the makespan too."""
    latest = 0.0
    for operation in weeks.last_operations:
        latest = max(latest, mean_done(weeks, scratch.times, operation))
    return latest - scratch.trial.typical


@inlined
def window_size(problem: Problem) -> int:
    return max(problem.tuning.late_window, int(problem.tuning.late_window_per_machine * len(problem.price)))


@kernel
def _true_cost(weeks: Weeks, times: WeekTimes, costs: Costs) -> float:
    """What all jobs cost, in the weeks that are timed."""
    total = 0.0
    for block in range(len(times.drawn)):
        for operation in weeks.last_operations:
            total += mean(job_cost(weeks, costs, operation, done_in(weeks, times, block, operation)))
    return total / len(times.drawn)


@entry
def anneal(
    problem: Problem, weeks: Weeks, scratch: WalkScratch, rng: Array, walk: Walk, sequence: Array, rank: int
) -> tuple[int, int, int]:
    """Windows follow each other from a rank on. Returns the rank to go on from, the moves timed and the work done.

    With a `stop`, there is one window, and the sequence changes only if the whole plan bears it out.
    """
    graph = scratch.graph
    times = scratch.times
    operations = len(problem.order)
    if graph.rings:
        build_with_crews(problem, graph, graph.rings, sequence)
    else:
        link_all(problem, graph, sequence)
    size = window_size(problem)
    evaluations = 0
    work = 0
    while work < walk.work:
        redraw(problem, weeks, times, rng, walk.at_worst)
        time_ranks(problem, weeks, graph, times, 0, operations)
        _sort_by_start(weeks, scratch)
        stop = walk.stop if walk.stop > 0 else rank + size
        if rank == 0 and size < operations and walk.stop == 0:  # so that the cuts fall elsewhere each time
            stop -= below(rng, size // 2 + 1)
        costs = Costs(walk.costs.late, walk.costs.long, _makespan_target(weeks, scratch), 0.0, 0.0)
        press(problem, weeks, graph, times, scratch.pressure, costs, rank)
        work += 3 * len(times.drawn) * operations
        cost = _true_cost(weeks, times, costs) if walk.stop > 0 else 0.0
        while graph.window:
            stop = min(stop, operations)
            begin_sweep(graph, graph.window, rank)
            free_ranks_to(graph, graph.window, stop)
            if graph.rings:
                find_terminals(graph, graph.rings, stop)
            time_ranks(problem, weeks, graph, times, rank, min(operations, stop + size))
            reach_border(problem, weeks, graph, graph.window, times)
            made, spent, for_changes = _anneal_window(problem, weeks, scratch, graph.window, rng, walk, costs.target)
            evaluations += made
            work += spent
            if walk.stop > 0:
                time_ranks(problem, weeks, graph, times, stop, operations)
                allowance = problem.tuning.window_tolerance * cost + problem.tuning.window_heats * walk.heat
                if _true_cost(weeks, times, costs) + for_changes <= cost + allowance:
                    _store(graph, sequence)
                return rank, evaluations, work
            rank = 0 if stop == operations else max(rank + 1, stop - int(problem.tuning.overlap * size))
            stop = rank + size
            if rank == 0 or work >= walk.work:
                break
    _store(graph, sequence)
    return rank, evaluations, work


@kernel
def _store(graph: Graph, sequence: Array) -> None:
    for position in range(len(graph.order)):
        sequence[position] = graph.mode[graph.order[position]]
    if graph.rings:
        store_crews(graph, graph.rings, sequence)

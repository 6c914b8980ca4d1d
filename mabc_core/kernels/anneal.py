"""Simulated annealing along one direction of the front. Every schedule it decodes is offered to the archive.

Most proposals are never decoded. Each job's tail starts at minus the latest end that costs it nothing,
so head plus tail tells in constant time by how much a move would delay something that matters.
"""

from math import log
from typing import NamedTuple

import numpy as np

from mabc_core.compiling.arrays import copy, fill, largest
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.rng import below, uniform
from mabc_core.kernels.archive import dominator, offer
from mabc_core.kernels.colony import EVALUATIONS, Colony
from mabc_core.kernels.construct import ticks_to_key
from mabc_core.kernels.evaluate import Score, evaluate_wide, score_of
from mabc_core.kernels.graph import (
    CYCLE,
    Graph,
    job_sentinel,
    load_sequence,
    relocate,
    save_ends,
    store_sequence,
    update_heads,
    update_tails,
)
from mabc_core.kernels.moves import Move, estimate_delay, place
from mabc_core.kernels.problem import AGREEMENT, AGREEMENT_UNIT, Problem
from mabc_core.kernels.sequences import Bench, random_mode
from mabc_core.model.instance import Array

STAGES = 32
# Well below what a delay really costs, so that moves which gain elsewhere still get through.
DELAY_PRICE = 0.15
# One proposal in this many skips the screen, which keeps every schedule within reach.
UNSCREENED = 256


class Direction(NamedTuple):
    """Weights of the three parts of a score, and of the priced processing time."""

    makespan: float
    workload: float
    agreement: float
    thrift: float


class Walk(NamedTuple):
    first: float  # temperatures, as keys
    last: float
    proposals: int
    evaluations: int  # a cap that keeps the call short on large shops
    screens: bool
    exchanges: bool


@inlined
def energy(direction: Direction, score: Score) -> float:
    return direction.makespan * score[0] + direction.workload * score[1] + direction.agreement * score[2]


@kernel
def anneal(
    problem: Problem,
    colony: Colony,
    graph: Graph,
    bench: Bench,
    saved_end: Array,
    direction: Direction,
    walk: Walk,
) -> None:
    """Walk from `bench.current`, and leave the walk's last solution there."""
    rng, sequence, operations = colony.rng, bench.current, len(bench.current)
    load_sequence(problem, graph, sequence)
    save_ends(graph, saved_end)
    score = _rescore(problem, graph, bench)
    _set_deadlines(problem, graph, bench, direction)
    delay_price = DELAY_PRICE * (direction.makespan + direction.agreement * AGREEMENT_UNIT * 4 / problem.makespan_scale)
    # Sweeping through the order, rather than jumping, keeps the machines' cursors close to what is looked up.
    hint, rank = 0, below(rng, operations)
    for stage in range(STAGES):
        temperature = walk.first * (walk.last / walk.first) ** (stage / (STAGES - 1))
        stop = colony.counters[EVALUATIONS] + walk.evaluations // STAGES + 1
        for _ in range(walk.proposals // STAGES):
            rank = rank + 1 if rank + 1 < operations else 0
            operation = signed(graph.order[rank])
            mode = random_mode(problem, rng, operation)
            allowance = -temperature * log(uniform(rng))
            screen = allowance + temperature if walk.screens and below(rng, UNSCREENED) > 0 else np.inf
            move = place(problem, graph, rng, operation, mode, walk.exchanges)
            if move.after < 0:
                continue
            extra = direction.thrift * _added_cost(problem, graph, move)
            if extra + delay_price * max(0, estimate_delay(problem, graph, move)) > screen:
                continue

            undo = _inverse(graph, move)
            first_rank = _apply(problem, graph, move)
            if first_rank == CYCLE:
                continue
            update_heads(graph, first_rank)
            trial = _rescore(problem, graph, bench)
            colony.counters[EVALUATIONS] += 1
            hint = dominator(colony.archive, trial, problem.chosen, hint)
            if hint < 0:
                store_sequence(graph, bench.spare)
                offer(colony.archive, bench.spare, trial, problem.chosen)
            if energy(direction, (trial[0] - score[0], trial[1] - score[1], trial[2] - score[2])) + extra <= allowance:
                score = trial
                save_ends(graph, saved_end)
                _set_deadlines(problem, graph, bench, direction)
            else:
                _revert(problem, graph, undo)
                copy(saved_end, graph.end)
            if colony.counters[EVALUATIONS] >= stop:
                break
    store_sequence(graph, sequence)


@inlined
def _added_cost(problem: Problem, graph: Graph, move: Move) -> float:
    cost = problem.mode_cost[move.mode] - problem.mode_cost[graph.mode[move.operation]]
    if move.partner >= 0:
        cost += problem.mode_cost[move.partner_mode] - problem.mode_cost[graph.mode[move.partner]]
    return cost


@inlined
def _inverse(graph: Graph, move: Move) -> Move:
    mode, after = signed(graph.mode[move.operation]), signed(graph.machine_prev[move.operation])
    if move.partner < 0:
        return Move(move.operation, mode, after, -1, -1, -1)
    # The partner goes back behind the operation, which by then stands just before its old place.
    return Move(move.operation, mode, after, move.partner, signed(graph.mode[move.partner]), move.operation)


@kernel
def _relocate(problem: Problem, graph: Graph, operation: int, mode: int, after: int) -> int:
    return relocate(problem, graph, operation, mode, after)[0]


@inlined
def _apply(problem: Problem, graph: Graph, move: Move) -> int:
    """Make the move and return the first stale rank, or change nothing and return CYCLE."""
    mode, after = signed(graph.mode[move.operation]), signed(graph.machine_prev[move.operation])
    first = _relocate(problem, graph, move.operation, move.mode, move.after)
    if first == CYCLE or move.partner < 0:
        return first
    second = _relocate(problem, graph, move.partner, move.partner_mode, move.partner_after)
    if second == CYCLE:
        _relocate(problem, graph, move.operation, mode, after)
    return min(first, second)


@inlined
def _revert(problem: Problem, graph: Graph, undo: Move) -> None:
    if undo.partner >= 0:
        _relocate(problem, graph, undo.partner, undo.partner_mode, undo.partner_after)
    _relocate(problem, graph, undo.operation, undo.mode, undo.after)


@kernel
def _rescore(problem: Problem, graph: Graph, bench: Bench) -> Score:
    job_end = bench.clocks.job_end
    for job in range(len(job_end)):
        job_end[job] = graph.end[graph.job_prev[np.uint64(job_sentinel(graph, job))]]
    if problem.wide:
        store_sequence(graph, bench.spare)
        return evaluate_wide(problem, bench.clocks, bench.spare)
    return score_of(problem, job_end, graph.load)


@kernel
def _set_deadlines(problem: Problem, graph: Graph, bench: Bench, direction: Direction) -> None:
    job_end = bench.clocks.job_end
    makespan = largest(job_end)
    fill(graph.tail[len(graph.order) : job_sentinel(graph, 0)], -makespan)
    for job in range(len(job_end)):
        deadline = float(makespan)
        if (
            problem.chosen[AGREEMENT]
            and direction.agreement > 0
            and job_end[job] < ticks_to_key(problem, problem.due[job, 3])
        ):
            centre = ticks_to_key(problem, (problem.due[job, 1] + problem.due[job, 2]) / 2)
            deadline = min(deadline, max(centre, job_end[job]))
        graph.tail[job_sentinel(graph, job)] = -int(deadline)
    update_tails(graph, len(graph.order) - 1)

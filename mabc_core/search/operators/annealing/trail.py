"""Keeping times and deadlines in step with the annealer's moves, and taking a move's times back."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.fuzzy import set_row
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS
from mabc_core.model.timing import done_at
from mabc_core.search.decoder import Decoder, new_decoder
from mabc_core.search.graph.disjunctive import Graph, completion, free_ranks, job_sentinel, update_heads, update_tails
from mabc_core.search.graph.moves import Move
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.operators.annealing.aims import Aims, new_aims
from mabc_core.search.operators.annealing.border import Border, new_border
from mabc_core.search.operators.annealing.triangles import Triangles, mark, new_triangles, retime, take_back
from mabc_core.search.problem import Problem, Score, optional
from mabc_core.search.scoring import Weights, score_of, weight_of


@by_reference
class Trail(NamedTuple):
    """What the annealer keeps beside its graph, to score a move and to take it back."""

    decoder: Decoder
    spare: Array  # a sequence
    saved_end: Array
    triangles: Triangles | None
    aims: Aims | None
    border: Border | None


def new_trail(problem: Problem, in_windows: bool) -> Trail:
    triangles = new_triangles(problem) if problem.wide else None
    return Trail(
        new_decoder(problem),
        np.zeros(len(problem.order), np.uint32),
        np.zeros(len(problem.order), np.int64),
        triangles,
        optional(problem, new_aims(problem), problem.tardiness or problem.hours),
        new_border(problem, triangles) if in_windows else None,
    )


@kernel
def start_trail(problem: Problem, graph: Graph, trail: Trail) -> None:
    if trail.triangles:
        first, stop = free_ranks(graph)
        fill(trail.triangles.stale[first:stop], True)
        retime(problem, graph, trail.triangles, first, stop - 1)


@inlined
def follow(problem: Problem, graph: Graph, trail: Trail, move: Move, left: int, first_rank: int) -> int:
    """Time a move that took an operation from before `left`. `retreat` needs what it returns."""
    if trail.triangles:
        last_rank = first_rank
        partner = move.partner if move.partner >= 0 else move.operation
        for node in (move.operation, graph.machine_next[move.operation], left, partner):
            last_rank = mark(graph, trail.triangles, node, last_rank)
        return retime(problem, graph, trail.triangles, first_rank, last_rank)
    update_heads(problem, graph, first_rank)
    return first_rank


@inlined
def retreat(problem: Problem, graph: Graph, trail: Trail, retimed: int) -> None:
    """Undo what `follow` did, once the move itself has been taken back."""
    if trail.triangles:
        take_back(trail.triangles, retimed)
    elif trail.border:
        for operation in graph.order[retimed : free_ranks(graph)[1]]:
            graph.end[operation] = trail.saved_end[operation]
    else:
        copy(trail.saved_end, graph.end)


@kernel
def rescore(problem: Problem, graph: Graph, trail: Trail, jobs: Array, changes: int) -> Score:
    job_end = trail.decoder.job_end
    for job in jobs:
        if trail.triangles:
            set_row(job_end, job, done_at(problem.network, 0, trail.triangles.end, problem.network.last_node[job]))
        else:
            job_end[job] = completion(graph, job)
    return score_of(problem, job_end, graph.load, changes, 0, 0, jobs)


@kernel
def take_stock(problem: Problem, graph: Graph, trail: Trail, jobs: Array, weights: Weights) -> None:
    """Keep the heads to come back to, and give each of some jobs the latest end that costs nothing."""
    first, stop = free_ranks(graph)
    if trail.triangles:
        update_heads(problem, graph, first)
    elif trail.border:
        for operation in graph.order[first:stop]:
            trail.saved_end[operation] = graph.end[operation]
    else:
        copy(graph.end[:stop], trail.saved_end)
    by_windows = weight_of(problem, weights, AGREEMENT) > 0
    by_due = False
    makespan = -graph.tail[len(graph.order)]
    if len(jobs) == len(problem.share):
        makespan = 0
        for job in jobs:
            makespan = max(makespan, completion(graph, job))
        if problem.tardiness and not by_windows and weight_of(problem, weights, MAKESPAN) == 0:
            makespan += int(problem.makespan_scale)
        fill(graph.tail[len(graph.order) : job_sentinel(graph, 0)], -makespan)
    if problem.tardiness:
        by_due = weight_of(problem, weights, TARDINESS) > 0
    for job in jobs:
        end = completion(graph, job)
        deadline = float(makespan)
        if by_windows and end < ticks_to_key(problem, problem.due[job, 3]):
            deadline = min(deadline, max(ticks_to_key(problem, (problem.due[job, 1] + problem.due[job, 2]) / 2), end))
        if problem.tardiness and by_due and problem.tardiness.weight[job] > 0:
            deadline = min(deadline, max(ticks_to_key(problem, problem.due[job, 2]), end))
        graph.tail[job_sentinel(graph, job)] = -int(deadline)
    update_tails(problem, graph, stop - 1)

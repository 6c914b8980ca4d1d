"""Simulated annealing along one direction of the front. Every whole schedule it decodes is offered to the archive.

Most proposals are never decoded. Each job's tail starts at minus the latest end that costs it nothing,
so head plus tail tells in constant time by how much a move would delay something that matters.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import kernel
from mabc_core.compiling.rng import below, exponential, uniform
from mabc_core.model.objectives import AGREEMENT, LATE_RATE, MAKESPAN, TARDINESS
from mabc_core.search.archive import dominator, offer
from mabc_core.search.decoder import count_changes
from mabc_core.search.graph.disjunctive import CYCLE, JOBS, Graph, free_ranks, store_sequence
from mabc_core.search.graph.moves import (
    added_cost,
    apply,
    changes_among,
    estimate_delay,
    inverse,
    place,
    revert,
    touched_by,
)
from mabc_core.search.hive import EVALUATIONS, Hive
from mabc_core.search.operators.annealing.aims import jump_queue, price_reordering, take_aim
from mabc_core.search.operators.annealing.border import border_cost, survey
from mabc_core.search.operators.annealing.cliffs import NO_CLIFF, one_makespan
from mabc_core.search.operators.annealing.trail import Trail, follow, rescore, retreat, start_trail, take_stock
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import Weights, gain, weight_of
from mabc_core.search.sequences import random_mode

STAGES = 32
# One proposal in this many skips the screen, which keeps every schedule within reach.
UNSCREENED = 256
# What a window pays for pushing later jobs past their deadlines, against the same delay of the makespan.
DEADLINE_PRICE = 0.5
CLIFF_FOCUS = 0.9
# Accepted moves, per operation, by which keys that only guide may lag behind.
LENIENCE = 0.015


class Walk(NamedTuple):
    """The settings of one cooling."""

    first: float  # temperatures, as keys
    last: float
    proposals: int
    evaluations: int  # a cap that keeps the call short on large shops
    thrift: float  # the weight of priced machine time
    delay_price: float  # what the screen charges for a delay; 0 turns it off
    aimed: float  # the share of proposals that go to critical paths
    cliff: int  # a component of the makespan that gets nearly all the weight, or NO_CLIFF
    exchanges: bool


@kernel
def anneal(
    problem: Problem, hive: Hive, graph: Graph, trail: Trail, weights: Weights, walk: Walk, sequence: Array
) -> None:
    """Walk from the graph, and leave the walk's last solution in the `sequence` that it was built from."""
    rng = hive.rng
    first, stop = free_ranks(graph)
    jobs = graph.window.jobs[: graph.window.span[JOBS]] if graph.window else trail.decoder.jobs
    changes = 0
    per_weight = 0.0
    least_delay_cost = 0.0
    aim_count = 0
    side = 0.0
    trial_side = 0.0
    of_makespan = weight_of(problem, weights, MAKESPAN)
    of_tardiness = weight_of(problem, weights, TARDINESS)
    of_deadlines = (of_tardiness + weight_of(problem, weights, AGREEMENT)) * DEADLINE_PRICE
    if problem.baseline and not graph.window:  # in a window only differences matter
        changes = count_changes(problem, problem.baseline, trail.decoder.previous, sequence)
    if problem.tardiness:
        per_weight, least_delay_cost = _costs_of_delay(problem, of_tardiness)
    start_trail(problem, graph, trail)
    score = rescore(problem, graph, trail, jobs, changes)
    if trail.border and graph.window:
        take_stock(problem, graph, trail, jobs, weights)
        survey(problem, graph, graph.window, trail.border, per_weight)
        side = border_cost(problem, graph, graph.window, trail.border, of_makespan, of_deadlines)
    elif problem.hours:
        focus = CLIFF_FOCUS * (walk.cliff != NO_CLIFF)
        side = focus * one_makespan(problem, trail.decoder, walk.cliff)
    lenience = int((stop - first) * LENIENCE) if problem.hours else 0
    # Sweeping through the order, rather than jumping, keeps the machines' cursors close to what is looked up.
    hint = 0
    rank = first + below(rng, stop - first)
    moved = lenience + 1
    for stage in range(STAGES):
        temperature = walk.first * (walk.last / walk.first) ** (stage / (STAGES - 1))
        enough = hive.counters[EVALUATIONS] + walk.evaluations // STAGES + 1
        for _ in range(walk.proposals // STAGES):
            if moved > lenience:
                moved = 0
                take_stock(problem, graph, trail, jobs, weights)
                if trail.aims:
                    aim_count = take_aim(problem, graph, trail.aims, rng, of_makespan, per_weight, jobs)
            rank = rank + 1 if rank + 1 < stop else first
            operation = graph.order[rank]
            aimed = False
            if trail.aims and aim_count > 0 and uniform(rng) < walk.aimed:
                operation = trail.aims.operations[below(rng, aim_count)]
                aimed = True
            mode = random_mode(problem, rng, operation)
            allowance = temperature * exponential(rng)
            screen = allowance + temperature if walk.delay_price > 0 and below(rng, UNSCREENED) > 0 else np.inf
            if trail.aims and aimed and mode == graph.mode[operation]:
                move = jump_queue(problem, graph, rng, operation)
            else:
                move = place(problem, graph, rng, operation, mode, walk.exchanges)
                aimed = False
            if move.after < 0:
                continue
            extra = walk.thrift * added_cost(problem, graph, move)
            if trail.aims and aimed and least_delay_cost > 0:
                if extra + price_reordering(problem, graph, trail.aims, move, least_delay_cost) > screen - temperature:
                    continue
            elif extra + walk.delay_price * max(0, estimate_delay(problem, graph, move)) > screen:
                continue

            undo = inverse(graph, move)
            left = graph.machine_next[move.operation]
            trial_changes = changes
            if problem.baseline:
                touched = touched_by(problem.baseline, graph, move)
                trial_changes -= changes_among(problem.baseline, graph, touched)
            first_rank = apply(problem, graph, move, undo)
            if first_rank == CYCLE:
                continue
            if problem.baseline:
                trial_changes += changes_among(problem.baseline, graph, touched)
            retimed = follow(problem, graph, trail, move, left, first_rank)
            trial = rescore(problem, graph, trail, jobs, trial_changes)
            hive.counters[EVALUATIONS] += 1
            loss = -gain(problem, weights, score, trial)
            if trail.border and graph.window:
                trial_side = border_cost(problem, graph, graph.window, trail.border, of_makespan, of_deadlines)
            else:
                hint = dominator(hive.archive, trial, problem.chosen, hint)
                if hint < 0:
                    store_sequence(graph, trail.spare)
                    offer(hive.archive, trail.spare, trial, problem.chosen)
                if problem.hours:
                    loss = (1 - focus) * loss
                    trial_side = focus * one_makespan(problem, trail.decoder, walk.cliff)
            if extra + loss + (trial_side - side) <= allowance:
                score = trial
                changes = trial_changes
                side = trial_side
                moved += 1
            else:
                revert(problem, graph, undo)
                retreat(problem, graph, trail, retimed)
            if hive.counters[EVALUATIONS] >= enough:
                break
    store_sequence(graph, sequence)


@kernel
def _costs_of_delay(problem: Problem, of_tardiness: float) -> tuple[float, float]:
    """What delaying a late job costs: for each unit of its weight, and for the lightest job."""
    total = 0.0
    least = np.inf
    if problem.tardiness:
        for own in problem.tardiness.weight:
            total += own
            least = min(least, own) if own > 0 else least
    return LATE_RATE * of_tardiness / total, LATE_RATE * of_tardiness * least / total

"""Annealing on the sequence itself. Each move is decoded in full, so it serves every rule and every objective."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.rng import below, exponential, uniform
from mabc_core.model.needs import NOBODY
from mabc_core.search.crews import all_leads, crew_of, members
from mabc_core.search.hive import Hive, is_optimal, judge_solution
from mabc_core.search.problem import Crews, Problem
from mabc_core.search.scoring import Weights, gain
from mabc_core.search.sequences import SequenceScratch, mode_count, random_mode, shift_one


class Stroll(NamedTuple):
    first: float  # temperatures, as keys
    last: float
    evaluations: int
    thrift: float  # the weight of priced machine time


@inlined
def _side_cost(problem: Problem, stroll: Stroll, sequence: Array) -> float:
    """It gives the plateaus a slope."""
    cost = 0.0
    if len(problem.mode_job) > len(problem.order):
        for mode in sequence[: len(problem.order)]:
            cost += stroll.thrift * problem.mode_cost[mode]
    return cost


@kernel
def _change(problem: Problem, crews: Crews, rng: Array, sequence: Array) -> None:
    position, kind, tuning = below(rng, len(problem.order)), uniform(rng), problem.tuning
    operation, leads = problem.mode_operation[sequence[position]], sequence[all_leads(problem, crews)]
    crew, slot = sequence[crew_of(problem, crews, operation)], below(rng, crews.pool.shape[1])
    if kind < tuning.restaff_chance and len(crew) > 0:
        pool = crews.member[members(crews, sequence[position], slot)]
        if slot >= crews.run_slots and below(rng, 2) == 0:
            leads[operation] = (
                0 if leads[operation] > 0 and below(rng, 2) == 0 else 1 + int(tuning.lead_reach * exponential(rng))
            )
            return
        if len(pool) > 1:
            crew[slot] = pool[below(rng, len(pool))]
            return
    if kind < 0.5 and mode_count(problem, operation) > 1:
        sequence[position] = random_mode(problem, rng, operation)
    else:
        position = shift_one(problem, rng, sequence)
        operation = problem.mode_operation[sequence[position]]
        if below(rng, 4) == 0:
            sequence[position] = random_mode(problem, rng, operation)
    if below(rng, 2) == 0:
        fill(sequence[crew_of(problem, crews, operation)], NOBODY)


@entry
def anneal_list(
    problem: Problem, crews: Crews, hive: Hive, buffers: SequenceScratch, weights: Weights, stroll: Stroll, best: Array
) -> None:
    """Walk from `best`, and leave there the best that is met."""
    rng, current, trial = hive.rng, buffers.current, buffers.trial
    record = score = judge_solution(problem, hive, buffers.decoder, best)
    side = _side_cost(problem, stroll, best)
    copy(best, current)
    temperature, fall = stroll.first, (stroll.last / stroll.first) ** (1 / max(1, stroll.evaluations))
    for _ in range(stroll.evaluations):
        copy(current, trial)
        _change(problem, crews, rng, trial)
        trial_score = judge_solution(problem, hive, buffers.decoder, trial)
        trial_side, temperature = _side_cost(problem, stroll, trial), temperature * fall
        loss = trial_side - side - gain(problem, weights, score, trial_score)
        if loss <= temperature * exponential(rng):
            score, side, current, trial = trial_score, trial_side, trial, current
            if gain(problem, weights, record, score) >= 0:
                record = score
                copy(current, best)
                if is_optimal(problem, hive.archive.scores):
                    return

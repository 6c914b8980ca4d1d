"""Annealing on the sequence itself. Each move is decoded in full, so it serves every rule and every objective."""

from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import Build, entry, inlined, kernel
from mabc_core.compiling.rng import below, exponential, log_uniform, uniform
from mabc_core.model.crews import Crews, members
from mabc_core.model.needs import NOBODY
from mabc_core.model.objectives import TARDINESS
from mabc_core.search.crews import all_leads, crew_of
from mabc_core.search.hive import Hive, is_optimal, judge
from mabc_core.search.operators.operator import IDLE_BEE, Bee, Improver
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import Weights, gain, weight_of
from mabc_core.search.sequences import SequenceScratch, mode_count, random_mode, shift_one


class Cooling(NamedTuple):
    """The settings of one walk."""

    first: float  # temperatures, as keys
    last: float
    evaluations: int
    thrift: float  # the weight of priced machine time


@inlined
def _side_cost(problem: Problem, cooling: Cooling, sequence: Array) -> float:
    """The priced machine time of a sequence, which gives the objectives' plateaus a slope."""
    cost = 0.0
    if len(problem.mode_job) > len(problem.order):
        for mode in sequence[: len(problem.order)]:
            cost += cooling.thrift * problem.mode_cost[mode]
    return cost


@inlined
def _restaff(problem: Problem, crews: Crews, rng: Array, mode: int, sequence: Array) -> bool:
    """Give a slot to someone else, or move the changeover among other turns. False if there is no such choice."""
    operation = problem.mode_operation[mode]
    slot = below(rng, crews.pool.shape[1])
    if slot >= crews.run_slots and below(rng, 2) == 0:
        leads = sequence[all_leads(problem, crews)]
        gives_it_up = leads[operation] > 0 and below(rng, 2) == 0
        leads[operation] = 0 if gives_it_up else 1 + int(problem.tuning.lead_reach * exponential(rng))
        return True
    pool = crews.member[members(crews, mode, slot)]
    if len(pool) > 1:
        sequence[crew_of(problem, crews, operation)][slot] = pool[below(rng, len(pool))]
    return len(pool) > 1


@kernel
def _change(problem: Problem, rng: Array, sequence: Array) -> None:
    position = below(rng, len(problem.order))
    kind = uniform(rng)
    operation = problem.mode_operation[sequence[position]]
    if problem.crews:
        may_restaff = kind < problem.tuning.restaff_chance and problem.crews.pool.shape[1] > 0
        if may_restaff and _restaff(problem, problem.crews, rng, sequence[position], sequence):
            return
    if kind < 0.5 and mode_count(problem, operation) > 1:
        sequence[position] = random_mode(problem, rng, operation)
    else:
        position = shift_one(problem, rng, sequence)
        operation = problem.mode_operation[sequence[position]]
        if below(rng, 4) == 0:
            sequence[position] = random_mode(problem, rng, operation)
    if problem.crews and below(rng, 2) == 0:
        fill(sequence[crew_of(problem, problem.crews, operation)], NOBODY)


@entry
def anneal_sequence(
    problem: Problem, hive: Hive, buffers: SequenceScratch, weights: Weights, cooling: Cooling, best: Array
) -> None:
    """Walk from `best`, and leave there the best that is met."""
    rng = hive.rng
    current = buffers.current
    trial = buffers.trial
    record = score = judge(problem, hive, buffers.decoder, best)
    side = _side_cost(problem, cooling, best)
    copy(best, current)
    temperature = cooling.first
    fall = (cooling.last / cooling.first) ** (1 / max(1, cooling.evaluations))
    for _ in range(cooling.evaluations):
        copy(current, trial)
        _change(problem, rng, trial)
        trial_score = judge(problem, hive, buffers.decoder, trial)
        trial_side = _side_cost(problem, cooling, trial)
        temperature *= fall
        loss = trial_side - side - gain(problem, weights, score, trial_score)
        if loss <= temperature * exponential(rng):
            score, side, current, trial = trial_score, trial_side, trial, current
            if gain(problem, weights, record, score) >= 0:
                record = score
                copy(current, best)
                if is_optimal(problem, hive):
                    return


class SequenceAnnealing(Improver):
    """What is left for a shop whose rules no stronger operator knows."""

    part = "annealing"
    suits_all = True

    def builds(self) -> list[Build]:
        return [anneal_sequence.build(*self._arguments(self.workspace.blank, IDLE_BEE, self.workspace.new_sequence()))]

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        anneal_sequence(*self._arguments(self.workspace.fuzzy_hive(hive), bee, sequence))

    def _arguments(self, hive: Hive, bee: Bee, sequence: Array) -> tuple[Any, ...]:
        problem = self.workspace.fuzzy_problem
        tuning = self.workspace.tuning
        operations = len(problem.order)
        machines = len(problem.price)
        evaluations = max(32, min(tuning.proposals * operations, tuning.list_work // operations))
        unit = problem.typical_key / machines * min(1.0, evaluations / (20 * operations))
        if problem.hours or weight_of(problem, bee.weights, TARDINESS) > 0:
            unit *= tuning.closed_heat
        cooling = Cooling(
            first=bee.heat * tuning.list_heat * unit,
            last=tuning.list_last_heat * unit,
            evaluations=evaluations,
            thrift=log_uniform(hive.rng, 0.1, 1.5) / machines,
        )
        return problem, hive, self.workspace.buffers, bee.weights, cooling, sequence


class OccasionalSequenceAnnealing(SequenceAnnealing):
    """For a small shop with crews, ahead of stronger operators: those never let a changeover go ahead of its turn."""

    suits_all = False

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return uniform(hive.rng) < self.workspace.tuning.small_listing

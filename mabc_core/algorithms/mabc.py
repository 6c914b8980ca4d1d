"""The default colony: tabu search for the makespan, balancing for the workload, annealing for all between.

Each source faces its own direction on the front: three weights, held in its traits. The first sources
are specialists, with all their weight on one objective.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.kernels.anneal import Direction, Walk, anneal, energy
from mabc_core.kernels.balance import balance
from mabc_core.kernels.colony import EVALUATIONS, OTHER_WORK, Colony, Rules, forage, other_source, settle, taste
from mabc_core.kernels.construct import cheapest_modes, dispatch, retime_job
from mabc_core.kernels.evaluate import Clocks, Score
from mabc_core.kernels.graph import Graph, new_graph, sort_by_start
from mabc_core.kernels.problem import AGREEMENT, AGREEMENT_UNIT, MAKESPAN, WORKLOAD, Problem
from mabc_core.kernels.sequences import (
    AT_RANDOM,
    Bench,
    ipox,
    new_bench,
    note_modes,
    random_sequence,
    reassign_one,
    shift_one,
    split_jobs,
)
from mabc_core.kernels.tabu import Memory, new_memory, tabu_search
from mabc_core.model.fuzzy import row, set_row
from mabc_core.model.instance import Array
from mabc_core.settings import PARTS

Weights = tuple[float, float, float]

CONSTRUCTION, TABU, BALANCING, SCREENING, EXCHANGES, RETIMING = (1 << index for index in range(len(PARTS)))

# What one bee does, per operation of the shop.
TABU_ITERATIONS = 12
PROPOSALS = 1000
# The most operations that a bee may decode, about a tenth of a second: limits and signals wait for it.
BEE_WORK = 20_000_000
MOST_BALANCING_MOVES = 1_500_000

# Temperatures, in typical operations spread over all machines. Each walk draws its first from a range.
SOURCE_HEAT = (0.07, 0.45)
ELITE_HEAT = (0.05, 0.3)
LAST_HEAT = 0.02
RETIMING_CHANCE = 0.5
# Operations that an onlooker decodes on blind walks, and the steps of one walk.
WANDERING_WORK, WANDERING_STEPS = 8000, 12
# Sources that face different ways make poor parents, so with several objectives they cross less often.
CROSSING_ACROSS_DIRECTIONS = 0.45


@by_reference
class Scratch(NamedTuple):
    clocks: Clocks
    bench: Bench
    graph: Graph
    memory: Memory
    per_operation: Array


def new_scratch(problem: Problem) -> Scratch:
    bench = new_bench(problem)
    return Scratch(bench.clocks, bench, new_graph(problem), new_memory(problem), np.zeros(len(bench.trial), np.int64))


@inlined
def _uses(rules: Rules, part: int) -> bool:
    return rules.disabled & part == 0


@inlined
def _has_one_objective(problem: Problem) -> bool:
    return int(problem.chosen[0]) + int(problem.chosen[1]) + int(problem.chosen[2]) == 1


@inlined
def _direction(problem: Problem, weights: Weights, thrift: float) -> Direction:
    # A point of agreement is worth a quarter of the makespan: about the rate at which hypervolume trades them.
    per_agreement = problem.makespan_scale / (4 * AGREEMENT_UNIT)
    return Direction(weights[0], weights[1], weights[2] * per_agreement, thrift / len(problem.ready))


@kernel
def _gain(problem: Problem, weights: Weights, old: Score, new: Score) -> float:
    return energy(_direction(problem, weights, 0.0), (old[0] - new[0], old[1] - new[1], old[2] - new[2]))


@kernel
def _random_weights(problem: Problem, rng: Array) -> Weights:
    makespan = log_uniform(rng, 1 / 3, 3.0) * problem.chosen[MAKESPAN]
    workload = log_uniform(rng, 1 / 3, 3.0) * problem.chosen[WORKLOAD]
    agreement = log_uniform(rng, 0.5, 4.5) * problem.chosen[AGREEMENT]
    total = makespan + workload + agreement
    return makespan / total, workload / total, agreement / total


@kernel
def _take_elite(problem: Problem, colony: Colony, weights: Weights, target: Array) -> None:
    scores, best = colony.archive.scores, 0
    for member in range(colony.archive.size[0]):
        if _gain(problem, weights, row(scores, best), row(scores, member)) > 0:
            best = member
    copy(colony.archive.sequences[best], target)


@kernel
def _take_source(problem: Problem, colony: Colony, bench: Bench, source: int, crossover: float) -> None:
    """Put the source in `bench.current`, or its job-wise child: each job brings one parent's machines and timing."""
    if uniform(colony.rng) < crossover:
        split_jobs(bench, colony.rng)
        partner = colony.sources[other_source(colony, source)]
        ipox(problem, bench.kept_job, True, colony.sources[source], partner, bench.current)
    else:
        copy(colony.sources[source], bench.current)


@kernel
def _rebalance(problem: Problem, colony: Colony, bench: Bench, moves_per_operation: int, heat: float) -> None:
    operations = len(bench.current)
    moves = min(moves_per_operation * operations, MOST_BALANCING_MOVES)
    balance(problem, bench, colony.rng, moves, heat * min(1.0, 1000 / operations))
    colony.counters[OTHER_WORK] += 8 * moves // operations


@kernel
def _improve(
    problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, weights: Weights, heats: tuple[float, float]
) -> Score:
    """Run the local search that suits the weights on `bench.current`, and score the result."""
    bench, graph, rng, sequence = scratch.bench, scratch.graph, colony.rng, scratch.bench.current
    operations = len(sequence)
    balances = weights[WORKLOAD] == 1 and _uses(rules, BALANCING)
    descends = weights[MAKESPAN] == 1 and _uses(rules, TABU)
    if balances:
        note_modes(problem, sequence, bench.mode_of)
        _rebalance(problem, colony, bench, PROPOSALS, log_uniform(rng, 0.03, 0.3))
        dispatch(problem, graph, rng, bench.mode_of, problem.chosen[AGREEMENT], False, sequence)
    if descends:
        iterations, thrift = TABU_ITERATIONS * operations, 0.5 + 2.5 * uniform(rng)
        made, work = tabu_search(problem, graph, scratch.memory, rng, sequence, iterations, 2 * BEE_WORK, thrift)
        colony.counters[EVALUATIONS] += made
        colony.counters[OTHER_WORK] += work // operations - made
    if weights[AGREEMENT] > 0 and _uses(rules, RETIMING) and uniform(rng) < RETIMING_CHANCE:
        retime_job(problem, graph, rng, sequence)
    # Tabu search and balancing see keys alone, so the component-wise max needs annealing after them.
    if not (balances or descends) or problem.componentwise:
        evaluations = max(BEE_WORK // operations, 32)
        # A walk that is cut short has no time to repair what heat would break.
        unit = problem.typical_key / len(problem.ready) * min(1.0, evaluations / (20 * operations))
        proposals = min(PROPOSALS * operations, 2 * evaluations * len(problem.ready))
        first, last = log_uniform(rng, heats[0], heats[1]) * unit, LAST_HEAT * unit
        walk = Walk(first, last, proposals, evaluations, _uses(rules, SCREENING), _uses(rules, EXCHANGES))
        thrift = (1 - weights[AGREEMENT] / 2) * log_uniform(rng, 0.3, 1.5)
        anneal(problem, colony, graph, bench, scratch.per_operation, _direction(problem, weights, thrift), walk)
        colony.counters[OTHER_WORK] += 4 * proposals // operations
    sort_by_start(problem, graph, sequence)
    return taste(problem, colony, scratch.clocks, sequence)


@kernel
def _wander(problem: Problem, colony: Colony, bench: Bench) -> None:
    """Short blind walks from the archive. They find the points in the front's dents, which no weights favour."""
    rng, sequence = colony.rng, bench.trial
    for step in range(WANDERING_WORK // len(sequence)):
        if step % WANDERING_STEPS == 0:
            copy(colony.archive.sequences[below(rng, colony.archive.size[0])], sequence)
        shift_one(problem, rng, sequence)
        if below(rng, 3) == 0:
            reassign_one(problem, rng, sequence)
        taste(problem, colony, bench.clocks, sequence)


@kernel
def found(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    bench, rng, sequence = scratch.bench, colony.rng, scratch.bench.current
    weights = _random_weights(problem, rng)
    # A small colony keeps at least half its sources for the inside of the front.
    if source < min(3, len(colony.sources) // 2) and problem.chosen[source]:
        weights = (1.0 * (source == MAKESPAN), 1.0 * (source == WORKLOAD), 1.0 * (source == AGREEMENT))
    set_row(colony.traits, source, weights)
    if _uses(rules, CONSTRUCTION):
        cheapest_modes(problem, rng, 0.01 + 0.3 * uniform(rng) * min(1.0, 100 / len(sequence)), bench.mode_of)
        _rebalance(problem, colony, bench, 100 * _uses(rules, BALANCING), 0.1)
        by_due = weights[AGREEMENT] > 0
        dispatch(problem, scratch.graph, rng, bench.mode_of, by_due, by_due, sequence)
    else:
        random_sequence(problem, bench, rng, AT_RANDOM, sequence)
    settle(colony, source, sequence, taste(problem, colony, scratch.clocks, sequence))


@kernel
def employed(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, trials = row(colony.traits, source), colony.trials[source]
    crossover = rules.crossover * (1.0 if _has_one_objective(problem) else CROSSING_ACROSS_DIRECTIONS)
    _take_source(problem, colony, scratch.bench, source, crossover)
    score = _improve(problem, colony, rules, scratch, weights, SOURCE_HEAT)
    gain = _gain(problem, weights, row(colony.scores, source), score)
    if gain >= 0:  # an equal schedule is taken too, which lets the source drift across plateaus
        settle(colony, source, scratch.bench.current, score)
    if gain <= 0:
        colony.trials[source] = trials + 1


@kernel
def onlooker(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, _: int) -> None:
    """With one objective, a child of a tournament's winner; with more, the archive's best in a new direction."""
    _wander(problem, colony, scratch.bench)
    weights = _random_weights(problem, colony.rng)
    if _has_one_objective(problem):
        first, second = below(colony.rng, len(colony.sources)), below(colony.rng, len(colony.sources))
        second_wins = _gain(problem, weights, row(colony.scores, first), row(colony.scores, second)) > 0
        _take_source(problem, colony, scratch.bench, second if second_wins else first, rules.crossover)
    else:
        _take_elite(problem, colony, weights, scratch.bench.current)
    score = _improve(problem, colony, rules, scratch, weights, ELITE_HEAT)
    adopt(problem, colony, scratch, scratch.bench.current, score)


@kernel
def scout(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, sequence = row(colony.traits, source), scratch.bench.current
    _take_elite(problem, colony, weights, sequence)
    for _ in range(2 + min(len(sequence) // 10, 50)):
        shift_one(problem, colony.rng, sequence)
        reassign_one(problem, colony.rng, sequence)
    settle(colony, source, sequence, _improve(problem, colony, rules, scratch, weights, SOURCE_HEAT))


@kernel
def _distance(problem: Problem, scratch: Scratch, a: Array, b: Array) -> int:
    """How many operations follow another mode on their machine in `b` than in `a`."""
    previous, last = scratch.per_operation, scratch.clocks.machine_end
    different = 0
    for sequence in (a, b):
        different = 0
        for machine in range(len(last)):
            last[machine] = -1 - machine
        for mode in sequence:
            operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
            different += previous[operation] != last[machine]
            previous[operation], last[machine] = last[machine], mode
    return different


@kernel
def adopt(problem: Problem, colony: Colony, scratch: Scratch, sequence: Array, score: Score) -> None:
    """Replace the source that gains most in its own direction. If there is a near twin, only that one may go."""
    taker, best_gain = -1, 0.0
    for source in range(len(colony.sources)):
        gain = _gain(problem, row(colony.traits, source), row(colony.scores, source), score)
        if 5 * _distance(problem, scratch, sequence, colony.sources[source]) <= len(sequence):
            taker = source if gain > 0 else -1
            break
        if gain > best_gain:
            taker, best_gain = source, gain
    if taker >= 0:
        settle(colony, taker, sequence, score)


@entry
def advance(
    problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    forage(problem, colony, rules, scratch, arrivals, generation, work, found, employed, onlooker, scout, adopt)

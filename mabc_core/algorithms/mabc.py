"""The default colony: tabu search for the makespan, balancing for the workload, annealing for all else.

Each source faces its own direction on the front: three weights, held in its traits. The first sources
are specialists, with all their weight on one objective.
"""

import numpy as np

from mabc_core.algorithms.improving import (
    BALANCING,
    CONSTRUCTION,
    DISPATCHING,
    DISPATCHING_COST,
    Cooling,
    Scratch,
    has_one_objective,
    improve,
    is_in_team,
    new_scratch,
    rebalance,
    uses,
)
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.kernels.archive import offer
from mabc_core.kernels.colony import (
    GENERATION,
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    OTHER_WORK,
    Colony,
    Rules,
    forage,
    has_guests,
    other_source,
    settle,
    taste,
)
from mabc_core.kernels.construct import cheapest_modes, fill_gaps
from mabc_core.kernels.dispatch import dispatch
from mabc_core.kernels.evaluate import evaluate
from mabc_core.kernels.graph import choose_scenario, load_sequence, sort_order, store_sequence
from mabc_core.kernels.problem import Problem, Score
from mabc_core.kernels.scoring import Weights, gain, weight_of
from mabc_core.kernels.sequences import (
    AT_RANDOM,
    Bench,
    ipox,
    note_modes,
    random_sequence,
    reassign_one,
    shift_one,
    split_jobs,
)
from mabc_core.model.fuzzy import row, set_row
from mabc_core.model.objectives import AGREEMENT, CHANGES, MAKESPAN, TARDINESS
from mabc_core.settings import GOLDEN_SHARE

__all__ = ["advance", "new_scratch"]

# Spreads as GOLDEN_SHARE does, but out of step with it, which places a team's cuts.
PLASTIC_SHARE = 0.754878


@kernel
def _gain(problem: Problem, weights: Weights, old: Score, new: Score) -> float:
    return gain(problem, weights, old, new)


@kernel
def _random_weight(problem: Problem, rng: Array, slot: int) -> float:
    least, most = problem.weight_ranges[slot]
    return log_uniform(rng, least, most) * problem.chosen[slot]


@kernel
def random_weights(problem: Problem, rng: Array) -> Weights:
    first = second = third = 0.0
    for slot in range(3):
        first, second, third = second, third, _random_weight(problem, rng, slot)
    total = first + second + third
    return first / total, second / total, third / total


@kernel
def source_cooling(problem: Problem, colony: Colony) -> Cooling:
    return Cooling(log_uniform(colony.rng, problem.tuning.least_source_heat, problem.tuning.most_source_heat), 0.0, 1.0)


@kernel
def elite_cooling(problem: Problem, colony: Colony) -> Cooling:
    return Cooling(log_uniform(colony.rng, problem.tuning.least_elite_heat, problem.tuning.most_elite_heat), 0.0, 1.0)


@kernel
def take_elite(problem: Problem, colony: Colony, weights: Weights, target: Array) -> None:
    scores, best = colony.archive.scores, 0
    for member in range(colony.archive.size[0]):
        if _gain(problem, weights, row(scores, best), row(scores, member)) > 0:
            best = member
    copy(colony.archive.sequences[best], target)


@kernel
def take_source(problem: Problem, colony: Colony, bench: Bench, source: int, crossover: float) -> None:
    """Put the source in `bench.current`, or a child that has each job from it or from a partner."""
    partner = colony.sources[other_source(colony, source)]
    if uniform(colony.rng) >= crossover:
        copy(colony.sources[source], bench.current)
    else:
        split_jobs(bench, colony.rng)
        ipox(problem, bench, True, colony.sources[source], partner, bench.current)


@kernel
def construct(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, weights: Weights) -> None:
    bench, graph, rng, sequence = scratch.bench, scratch.graph, colony.rng, scratch.bench.current
    cheapest_modes(problem, rng, 0.01 + 0.3 * uniform(rng) * min(1.0, 100 / len(sequence)), bench.mode_of)
    rebalance(problem, colony, bench, 100 * uses(rules, BALANCING), 0.1)
    by_window, by_due = weight_of(problem, weights, AGREEMENT) > 0, weight_of(problem, weights, TARDINESS) > 0
    reassigns, patience = by_window or by_due, -1.0
    if problem.hours:
        choose_scenario(problem, graph, 1)
        reassigns = True  # balancing is blind to hours
    if problem.holds and by_window:
        patience = problem.makespan_scale if weight_of(problem, weights, MAKESPAN) > 0 else np.inf
    tuning, paced = problem.tuning, problem.tactics.paces_jobs != 0
    fill_gaps(problem, graph, rng, bench.mode_of, by_window or by_due, reassigns, paced, patience, sequence)
    if scratch.floor and uses(rules, DISPATCHING):
        if problem.holds:  # for the waits
            note_modes(problem, sequence, bench.mode_of)
        best = evaluate(problem, scratch.clocks, sequence)
        tries = 0 if has_guests(colony) else min(tuning.most_rules, tuning.dispatching_work // len(sequence))
        for _ in range(max(tuning.fewest_rules, tries)):
            objective = AGREEMENT if by_window and below(rng, 1 + by_due) == 0 else TARDINESS if by_due else MAKESPAN
            if problem.tactics.dispatches:
                dispatch(problem, graph, scratch.floor, rng, bench.mode_of, objective, bench.trial)
            else:
                fill_gaps(problem, graph, rng, bench.mode_of, by_due, reassigns, paced, patience, bench.trial)
            score = evaluate(problem, scratch.clocks, bench.trial)
            if _gain(problem, weights, best, score) > 0:
                best = score
                copy(bench.trial, sequence)
            colony.counters[OTHER_WORK] += DISPATCHING_COST


@kernel
def wander(problem: Problem, colony: Colony, bench: Bench) -> None:
    """Short blind walks from the archive. They find the points in the front's dents, which no weights favour."""
    rng, sequence = colony.rng, bench.trial
    for step in range(problem.tuning.wandering_work // len(sequence)):
        if step % problem.tuning.wandering_steps == 0:
            copy(colony.archive.sequences[below(rng, colony.archive.size[0])], sequence)
        shift_one(problem, rng, sequence)
        if below(rng, 3) == 0:
            reassign_one(problem, rng, sequence)
        taste(problem, colony, bench.clocks, sequence)


@kernel
def give_direction(problem: Problem, colony: Colony, source: int) -> Weights:
    weights = random_weights(problem, colony.rng)
    # A small colony keeps at least half its sources for the inside of the front.
    if source < min(3, len(colony.sources) // 2) and problem.chosen[source] and problem.slots[source] != CHANGES:
        weights = (1.0 * (source == 0), 1.0 * (source == 1), 1.0 * (source == 2))
    set_row(colony.traits, source, weights)
    return weights


@kernel
def found(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    bench, rng, sequence = scratch.bench, colony.rng, scratch.bench.current
    weights = give_direction(problem, colony, source)
    if uses(rules, CONSTRUCTION):
        construct(problem, colony, rules, scratch, weights)
    else:
        random_sequence(problem, bench, rng, AT_RANDOM, sequence)
    if has_guests(colony):
        take_elite(problem, colony, weights, bench.trial)
        earlier, fresh = evaluate(problem, scratch.clocks, bench.trial), evaluate(problem, scratch.clocks, sequence)
        if _gain(problem, weights, earlier, fresh) < problem.tuning.head_start * problem.makespan_scale:
            copy(bench.trial, sequence)
    settle(colony, source, sequence, taste(problem, colony, scratch.clocks, sequence))


@kernel
def _go_on(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch) -> None:
    """Search on from the first source, better or not. Outside a team, a bee now and then returns to the best."""
    weights, sequence, before = row(colony.traits, 0), scratch.bench.current, row(colony.scores, 0)
    generation = colony.counters[GENERATION]
    if problem.in_windows:
        cooling = elite_cooling(problem, colony)
    else:  # the bees of a generation share one slow cooling
        bees, bee = 2 * len(colony.sources), colony.counters[NEXT_BEE]
        least, most = problem.tuning.least_elite_heat, problem.tuning.most_elite_heat
        heat = least * (most / least) ** ((generation * GOLDEN_SHARE + 0.5) % 1)
        cooling = Cooling(heat, bee / bees, (bee + 1) / bees)
    may_return = cooling.begin == 0 and not is_in_team(rules)
    if may_return and (generation == 0 or uniform(colony.rng) < problem.tuning.return_chance):
        take_elite(problem, colony, weights, sequence)
    else:
        copy(colony.sources[0], sequence)
    score = improve(problem, colony, rules, scratch, weights, cooling)
    settle(colony, 0, sequence, score)
    if problem.in_windows and not is_in_team(rules):
        _count_stall(problem, colony, _gain(problem, weights, before, score))


@kernel
def _count_stall(problem: Problem, colony: Colony, progress: float) -> None:
    stalled = colony.stalls[0] + (-1 if progress > 0 else 1)
    colony.stalls[0] = max(0, min(stalled, problem.tuning.most_stalls))


@kernel
def _join_team(problem: Problem, colony: Colony, scratch: Scratch, parent: Array) -> None:
    """Every island sorts the team's schedule alike, so that their stretches fit together."""
    graph, sequence = scratch.graph, scratch.bench.current
    if problem.hours:
        choose_scenario(problem, graph, 1)
    load_sequence(problem, graph, parent)
    sort_order(graph, 0, len(parent), colony.counters[GENERATION] * PLASTIC_SHARE % 1)
    store_sequence(graph, sequence)
    score = evaluate(problem, scratch.clocks, sequence)
    colony.counters[MIGRANTS_RECEIVED] += 1
    colony.counters[MIGRANTS_KEPT] += offer(colony.archive, sequence, score, problem.chosen)
    settle(colony, 0, sequence, score)
    # A bee's gain may only mend the last join, so a team compares joined schedules some rounds apart.
    if colony.counters[GENERATION] % problem.tuning.rounds_per_stall == 0:
        _count_stall(problem, colony, _gain(problem, row(colony.traits, 0), row(colony.landmark, 0), score))
        set_row(colony.landmark, 0, score)


@kernel
def employed(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, trials = row(colony.traits, source), colony.trials[source]
    if problem.tactics.one_schedule:
        return _go_on(problem, colony, rules, scratch)
    crossover = rules.crossover * (1.0 if has_one_objective(problem) else problem.tuning.mixed_crossing)
    # Where bees are few for the work to be done, each builds on the last one's.
    are_few = problem.in_windows or (colony.counters[GENERATION] == 0 and has_guests(colony))
    if are_few and not has_one_objective(problem):
        take_elite(problem, colony, weights, scratch.bench.current)
    else:
        take_source(problem, colony, scratch.bench, source, crossover)
    score = improve(problem, colony, rules, scratch, weights, source_cooling(problem, colony))
    progress = _gain(problem, weights, row(colony.scores, source), score)
    if progress >= 0:  # an equal schedule is taken too, which lets the source drift across plateaus
        settle(colony, source, scratch.bench.current, score)
    if progress <= 0:
        colony.trials[source] = trials + 1


@kernel
def onlooker(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, _: int) -> None:
    """With one objective, a child of a tournament's winner; with more, the archive's best in a new direction."""
    if problem.tactics.one_schedule:
        return _go_on(problem, colony, rules, scratch)
    wander(problem, colony, scratch.bench)
    weights = random_weights(problem, colony.rng)
    if has_one_objective(problem):
        first, second = below(colony.rng, len(colony.sources)), below(colony.rng, len(colony.sources))
        second_wins = _gain(problem, weights, row(colony.scores, first), row(colony.scores, second)) > 0
        take_source(problem, colony, scratch.bench, second if second_wins else first, rules.crossover)
    else:
        take_elite(problem, colony, weights, scratch.bench.current)
    score = improve(problem, colony, rules, scratch, weights, elite_cooling(problem, colony))
    adopt(problem, colony, scratch, scratch.bench.current, score)


@kernel
def scout(problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, sequence = row(colony.traits, source), scratch.bench.current
    take_elite(problem, colony, weights, sequence)
    for _ in range(2 + min(len(sequence) // 10, 50)):
        shift_one(problem, colony.rng, sequence)
        reassign_one(problem, colony.rng, sequence)
    score = improve(problem, colony, rules, scratch, weights, source_cooling(problem, colony))
    settle(colony, source, sequence, score)


@kernel
def _distance(problem: Problem, scratch: Scratch, a: Array, b: Array) -> int:
    """How many operations follow another mode on their machine in `b` than in `a`."""
    previous, last = scratch.bench.deferred, scratch.clocks.last
    different = 0
    for sequence in (a, b):
        different = 0
        for machine in range(len(last)):
            last[machine] = -1 - machine
        for mode in sequence[: len(problem.order)]:
            operation, machine = problem.mode_operation[mode], problem.mode_machine[mode]
            different += previous[operation] != last[machine]
            previous[operation], last[machine] = last[machine], mode
    return different


@kernel
def adopt(problem: Problem, colony: Colony, scratch: Scratch, sequence: Array, score: Score) -> None:
    """Replace the source that gains most in its own direction. If there is a near twin, only that one may go."""
    taker, best_gain = -1, 0.0
    twins = problem.tuning.twins_in_one_direction if has_one_objective(problem) else problem.tuning.twins
    twin_distance = len(problem.order) * twins
    for source in range(len(colony.sources)):
        progress = _gain(problem, row(colony.traits, source), row(colony.scores, source), score)
        if _distance(problem, scratch, sequence, colony.sources[source]) <= twin_distance:
            taker = source if progress > 0 else -1
            break
        if progress > best_gain:
            taker, best_gain = source, progress
    if taker >= 0:
        settle(colony, taker, sequence, score)


@entry
def advance(
    problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    if problem.in_windows and is_in_team(rules) and len(arrivals) > 0:
        _join_team(problem, colony, scratch, arrivals[0])
        arrivals = arrivals[:0]
    forage(problem, colony, rules, scratch, arrivals, generation, work, found, employed, onlooker, scout, adopt)

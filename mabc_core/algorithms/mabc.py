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
from mabc_core.model.fuzzy import row, set_row
from mabc_core.model.objectives import AGREEMENT, CHANGES, MAKESPAN, TARDINESS
from mabc_core.search.archive import offer
from mabc_core.search.decoder import evaluate
from mabc_core.search.graph.disjunctive import choose_scenario, load_sequence, sort_order, store_sequence
from mabc_core.search.hive import (
    GENERATION,
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    OTHER_WORK,
    Hive,
    Rules,
    forage,
    has_guests,
    judge_solution,
    other_source,
    settle,
)
from mabc_core.search.operators.dispatching.urgency import dispatch
from mabc_core.search.operators.gap_filling import cheapest_modes, fill_gaps
from mabc_core.search.problem import Problem, Score
from mabc_core.search.scoring import Weights, gain, weight_of
from mabc_core.search.sequences import (
    AT_RANDOM,
    SequenceScratch,
    ipox,
    note_modes,
    random_sequence,
    reassign_one,
    shift_one,
    split_jobs,
)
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
def source_cooling(problem: Problem, hive: Hive) -> Cooling:
    return Cooling(log_uniform(hive.rng, problem.tuning.least_source_heat, problem.tuning.most_source_heat), 0.0, 1.0)


@kernel
def elite_cooling(problem: Problem, hive: Hive) -> Cooling:
    return Cooling(log_uniform(hive.rng, problem.tuning.least_elite_heat, problem.tuning.most_elite_heat), 0.0, 1.0)


@kernel
def take_elite(problem: Problem, hive: Hive, weights: Weights, target: Array) -> None:
    scores, best = hive.archive.scores, 0
    for member in range(hive.archive.size[0]):
        if _gain(problem, weights, row(scores, best), row(scores, member)) > 0:
            best = member
    copy(hive.archive.sequences[best], target)


@kernel
def take_source(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, crossover: float) -> None:
    """Put the source in `buffers.current`, or a child that has each job from it or from a partner."""
    partner = hive.sources[other_source(hive, source)]
    if uniform(hive.rng) >= crossover:
        copy(hive.sources[source], buffers.current)
    else:
        split_jobs(buffers, hive.rng)
        ipox(problem, buffers, True, hive.sources[source], partner, buffers.current)


@kernel
def construct(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, weights: Weights) -> None:
    buffers, graph, rng, sequence = scratch.buffers, scratch.graph, hive.rng, scratch.buffers.current
    cheapest_modes(problem, rng, 0.01 + 0.3 * uniform(rng) * min(1.0, 100 / len(sequence)), buffers.mode_of)
    rebalance(problem, hive, buffers, 100 * uses(rules, BALANCING), 0.1)
    by_window, by_due = weight_of(problem, weights, AGREEMENT) > 0, weight_of(problem, weights, TARDINESS) > 0
    reassigns, patience = by_window or by_due, -1.0
    if problem.hours:
        choose_scenario(problem, graph, 1)
        reassigns = True  # balancing is blind to hours
    if problem.holds and by_window:
        patience = problem.makespan_scale if weight_of(problem, weights, MAKESPAN) > 0 else np.inf
    tuning, paced = problem.tuning, problem.tactics.paces_jobs != 0
    fill_gaps(problem, graph, rng, buffers.mode_of, by_window or by_due, reassigns, paced, patience, sequence)
    if scratch.floor and uses(rules, DISPATCHING):
        if problem.holds:  # for the waits
            note_modes(problem, sequence, buffers.mode_of)
        best = evaluate(problem, scratch.decoder, sequence)
        tries = 0 if has_guests(hive) else min(tuning.most_rules, tuning.dispatching_work // len(sequence))
        for _ in range(max(tuning.fewest_rules, tries)):
            objective = AGREEMENT if by_window and below(rng, 1 + by_due) == 0 else TARDINESS if by_due else MAKESPAN
            if problem.tactics.dispatches:
                dispatch(problem, graph, scratch.floor, rng, buffers.mode_of, objective, buffers.trial)
            else:
                fill_gaps(problem, graph, rng, buffers.mode_of, by_due, reassigns, paced, patience, buffers.trial)
            score = evaluate(problem, scratch.decoder, buffers.trial)
            if _gain(problem, weights, best, score) > 0:
                best = score
                copy(buffers.trial, sequence)
            hive.counters[OTHER_WORK] += DISPATCHING_COST


@kernel
def wander(problem: Problem, hive: Hive, buffers: SequenceScratch) -> None:
    """Short blind walks from the archive. They find the points in the front's dents, which no weights favour."""
    rng, sequence = hive.rng, buffers.trial
    for step in range(problem.tuning.wandering_work // len(sequence)):
        if step % problem.tuning.wandering_steps == 0:
            copy(hive.archive.sequences[below(rng, hive.archive.size[0])], sequence)
        shift_one(problem, rng, sequence)
        if below(rng, 3) == 0:
            reassign_one(problem, rng, sequence)
        judge_solution(problem, hive, buffers.decoder, sequence)


@kernel
def give_direction(problem: Problem, hive: Hive, source: int) -> Weights:
    weights = random_weights(problem, hive.rng)
    # A small colony keeps at least half its sources for the inside of the front.
    if source < min(3, len(hive.sources) // 2) and problem.chosen[source] and problem.slots[source] != CHANGES:
        weights = (1.0 * (source == 0), 1.0 * (source == 1), 1.0 * (source == 2))
    set_row(hive.traits, source, weights)
    return weights


@kernel
def found(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    buffers, rng, sequence = scratch.buffers, hive.rng, scratch.buffers.current
    weights = give_direction(problem, hive, source)
    if uses(rules, CONSTRUCTION):
        construct(problem, hive, rules, scratch, weights)
    else:
        random_sequence(problem, buffers, rng, AT_RANDOM, sequence)
    if has_guests(hive):
        take_elite(problem, hive, weights, buffers.trial)
        earlier, fresh = evaluate(problem, scratch.decoder, buffers.trial), evaluate(problem, scratch.decoder, sequence)
        if _gain(problem, weights, earlier, fresh) < problem.tuning.head_start * problem.makespan_scale:
            copy(buffers.trial, sequence)
    settle(hive, source, sequence, judge_solution(problem, hive, scratch.decoder, sequence))


@kernel
def _go_on(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch) -> None:
    """Search on from the first source, better or not. Outside a team, a bee now and then returns to the best."""
    weights, sequence, before = row(hive.traits, 0), scratch.buffers.current, row(hive.scores, 0)
    generation = hive.counters[GENERATION]
    if problem.in_windows:
        cooling = elite_cooling(problem, hive)
    else:  # the bees of a generation share one slow cooling
        bees, bee = 2 * len(hive.sources), hive.counters[NEXT_BEE]
        least, most = problem.tuning.least_elite_heat, problem.tuning.most_elite_heat
        heat = least * (most / least) ** ((generation * GOLDEN_SHARE + 0.5) % 1)
        cooling = Cooling(heat, bee / bees, (bee + 1) / bees)
    may_return = cooling.begin == 0 and not is_in_team(rules)
    if may_return and (generation == 0 or uniform(hive.rng) < problem.tuning.return_chance):
        take_elite(problem, hive, weights, sequence)
    else:
        copy(hive.sources[0], sequence)
    score = improve(problem, hive, rules, scratch, weights, cooling)
    settle(hive, 0, sequence, score)
    if problem.in_windows and not is_in_team(rules):
        _count_stall(problem, hive, _gain(problem, weights, before, score))


@kernel
def _count_stall(problem: Problem, hive: Hive, progress: float) -> None:
    stalled = hive.stalls[0] + (-1 if progress > 0 else 1)
    hive.stalls[0] = max(0, min(stalled, problem.tuning.most_stalls))


@kernel
def _join_team(problem: Problem, hive: Hive, scratch: Scratch, parent: Array) -> None:
    """Every island sorts the team's schedule alike, so that their stretches fit together."""
    graph, sequence = scratch.graph, scratch.buffers.current
    if problem.hours:
        choose_scenario(problem, graph, 1)
    load_sequence(problem, graph, parent)
    sort_order(graph, 0, len(parent), hive.counters[GENERATION] * PLASTIC_SHARE % 1)
    store_sequence(graph, sequence)
    score = evaluate(problem, scratch.decoder, sequence)
    hive.counters[MIGRANTS_RECEIVED] += 1
    hive.counters[MIGRANTS_KEPT] += offer(hive.archive, sequence, score, problem.chosen)
    settle(hive, 0, sequence, score)
    # A bee's gain may only mend the last join, so a team compares joined schedules some rounds apart.
    if hive.counters[GENERATION] % problem.tuning.rounds_per_stall == 0:
        _count_stall(problem, hive, _gain(problem, row(hive.traits, 0), row(hive.landmark, 0), score))
        set_row(hive.landmark, 0, score)


@kernel
def employed(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, trials = row(hive.traits, source), hive.trials[source]
    if problem.tactics.one_schedule:
        return _go_on(problem, hive, rules, scratch)
    crossover = rules.crossover * (1.0 if has_one_objective(problem) else problem.tuning.mixed_crossing)
    # Where bees are few for the work to be done, each builds on the last one's.
    are_few = problem.in_windows or (hive.counters[GENERATION] == 0 and has_guests(hive))
    if are_few and not has_one_objective(problem):
        take_elite(problem, hive, weights, scratch.buffers.current)
    else:
        take_source(problem, hive, scratch.buffers, source, crossover)
    score = improve(problem, hive, rules, scratch, weights, source_cooling(problem, hive))
    progress = _gain(problem, weights, row(hive.scores, source), score)
    if progress >= 0:  # an equal schedule is taken too, which lets the source drift across plateaus
        settle(hive, source, scratch.buffers.current, score)
    if progress <= 0:
        hive.trials[source] = trials + 1


@kernel
def onlooker(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, _: int) -> None:
    """With one objective, a child of a tournament's winner; with more, the archive's best in a new direction."""
    if problem.tactics.one_schedule:
        return _go_on(problem, hive, rules, scratch)
    wander(problem, hive, scratch.buffers)
    weights = random_weights(problem, hive.rng)
    if has_one_objective(problem):
        first, second = below(hive.rng, len(hive.sources)), below(hive.rng, len(hive.sources))
        second_wins = _gain(problem, weights, row(hive.scores, first), row(hive.scores, second)) > 0
        take_source(problem, hive, scratch.buffers, second if second_wins else first, rules.crossover)
    else:
        take_elite(problem, hive, weights, scratch.buffers.current)
    score = improve(problem, hive, rules, scratch, weights, elite_cooling(problem, hive))
    adopt(problem, hive, scratch, scratch.buffers.current, score)


@kernel
def scout(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    weights, sequence = row(hive.traits, source), scratch.buffers.current
    take_elite(problem, hive, weights, sequence)
    for _ in range(2 + min(len(sequence) // 10, 50)):
        shift_one(problem, hive.rng, sequence)
        reassign_one(problem, hive.rng, sequence)
    score = improve(problem, hive, rules, scratch, weights, source_cooling(problem, hive))
    settle(hive, source, sequence, score)


@kernel
def _distance(problem: Problem, scratch: Scratch, a: Array, b: Array) -> int:
    """How many operations follow another mode on their machine in `b` than in `a`."""
    previous, last = scratch.buffers.deferred, scratch.decoder.last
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
def adopt(problem: Problem, hive: Hive, scratch: Scratch, sequence: Array, score: Score) -> None:
    """Replace the source that gains most in its own direction. If there is a near twin, only that one may go."""
    taker, best_gain = -1, 0.0
    twins = problem.tuning.twins_in_one_direction if has_one_objective(problem) else problem.tuning.twins
    twin_distance = len(problem.order) * twins
    for source in range(len(hive.sources)):
        progress = _gain(problem, row(hive.traits, source), row(hive.scores, source), score)
        if _distance(problem, scratch, sequence, hive.sources[source]) <= twin_distance:
            taker = source if progress > 0 else -1
            break
        if progress > best_gain:
            taker, best_gain = source, progress
    if taker >= 0:
        settle(hive, taker, sequence, score)


@entry
def advance(
    problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    if problem.in_windows and is_in_team(rules) and len(arrivals) > 0:
        _join_team(problem, hive, scratch, arrivals[0])
        arrivals = arrivals[:0]
    forage(problem, hive, rules, scratch, arrivals, generation, work, found, employed, onlooker, scout, adopt)

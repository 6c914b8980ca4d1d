"""The skeleton that every algorithm shares: employed bees, onlookers, scouts and an archive."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, seeded
from mabc_core.model.fuzzy import row, set_row
from mabc_core.search.archive import Archive, extreme_and_scale, no_worse, offer
from mabc_core.search.decoder import Decoder, evaluate
from mabc_core.search.problem import Problem, Score

# Indices into Hive.counters. NEXT_BEE is negative while the sources are still being founded.
# OTHER_WORK is what was done without decoding, counted in the evaluations that it is worth.
GENERATION, NEXT_BEE, EVALUATIONS, OTHER_WORK, MIGRANTS_RECEIVED, MIGRANTS_KEPT = range(6)

Scales = tuple[float, float, float]


@by_reference
class Hive(NamedTuple):
    """All that lasts from one bee to the next. Scratch space must carry nothing over."""

    sources: Array
    scores: Array
    trials: Array  # per source: visits since it last improved
    traits: Array  # per source: floats whose meaning belongs to the algorithm
    archive: Archive
    counters: Array
    rng: Array
    stalls: Array  # one element: by how many the bees that gained nothing outnumber those that did, of late
    landmark: Array  # one row: the score that a team had some rounds ago, to tell a stall by
    memory: Array  # floats whose meaning belongs to the algorithm


@by_reference
class Rules(NamedTuple):
    crossover: float
    limit: int
    stretch: Array  # the positions of the sequence to which a team keeps this island; empty if it works alone
    disabled: int  # bit mask of the algorithm's parts that are switched off
    deadline: Array  # one element: when the run's time limit ends on `time.perf_counter`, or infinity
    seat: Array  # in a team: the island's place, and their number


def seconds_left(rules: Rules) -> float:
    return float(rules.deadline[0]) - time.perf_counter()


def blank_hive(archive: Archive) -> Hive:
    """With no sources, but of the right types, so that it will do to compile a kernel."""
    sources, scores, numbers = archive.sequences[:0], np.zeros((0, 3), np.int64), np.zeros(MIGRANTS_KEPT + 1, np.int64)
    return Hive(
        sources, scores, numbers[:0], np.zeros((0, 0)), archive, numbers, seeded(0), numbers[:0], scores, np.zeros(0)
    )


Bee = Callable[[Problem, Hive, Rules, Any, int], None]


@inlined
def forage(
    problem: Problem,
    hive: Hive,
    rules: Rules,
    scratch: Any,
    arrivals: Array,
    last_generation: int,
    work: int,
    found: Bee,
    employed: Bee,
    onlooker: Bee,
    scout: Bee,
    adopt: Callable[[Problem, Hive, Any, Array, Score], None],
) -> None:
    """Take in migrants, then send out bees until `last_generation` or about `work` is done.

    Migrants that come before the colony is founded are a warm start: they wait in the archive.
    It stops between two bees and resumes there, so how a run is cut into calls does not change it.
    """
    counters, population = hive.counters, len(hive.sources)
    for index in range(len(arrivals)):
        score = evaluate(problem, scratch.decoder, arrivals[index])
        counters[MIGRANTS_RECEIVED] += 1
        counters[MIGRANTS_KEPT] += offer(hive.archive, arrivals[index], score, problem.chosen)
        if counters[NEXT_BEE] >= 0 and not _has_score(problem, hive, score):
            adopt(problem, hive, scratch, arrivals[index], score)

    stop = work_done(counters) + work
    while counters[GENERATION] < last_generation and work_done(counters) < stop:
        if hive.archive.size[0] > 0 and is_optimal(problem, hive.archive.scores):
            break
        phase, source = divmod(counters[NEXT_BEE], population)
        if phase < 0:
            found(problem, hive, rules, scratch, source)
            for member in range(hive.archive.size[0] * (source == population - 1 and has_guests(hive))):
                score = row(hive.archive.scores, member)
                if not _has_score(problem, hive, score):
                    adopt(problem, hive, scratch, hive.archive.sequences[member], score)
        elif phase == 0:
            employed(problem, hive, rules, scratch, source)
        elif phase == 1:
            onlooker(problem, hive, rules, scratch, source)
        elif hive.trials[source] >= rules.limit:
            scout(problem, hive, rules, scratch, source)
        counters[NEXT_BEE] += 1
        if counters[NEXT_BEE] == 3 * population:
            counters[NEXT_BEE] = 0
            counters[GENERATION] += 1


@inlined
def has_guests(hive: Hive) -> bool:
    """Whether schedules have come from elsewhere. Until it is founded, they can only be a warm start."""
    return hive.counters[MIGRANTS_RECEIVED] > 0


@inlined
def work_done(counters: Array) -> int:
    return counters[EVALUATIONS] + counters[OTHER_WORK]


@inlined
def is_optimal(problem: Problem, scores: Array) -> bool:
    return no_worse(row(scores, 0), (problem.optimum, problem.optimum, problem.optimum), problem.chosen)


@inlined
def _has_score(problem: Problem, hive: Hive, score: Score) -> bool:
    for source in range(len(hive.scores)):
        own = row(hive.scores, source)
        if no_worse(own, score, problem.chosen) and no_worse(score, own, problem.chosen):
            return True
    return False


@kernel
def judge_solution(problem: Problem, hive: Hive, decoder: Decoder, sequence: Array) -> Score:
    """Evaluate a solution, count it and offer it to the archive."""
    score = evaluate(problem, decoder, sequence)
    hive.counters[EVALUATIONS] += 1
    offer(hive.archive, sequence, score, problem.chosen)
    return score


@kernel
def settle(hive: Hive, source: int, sequence: Array, score: Score) -> None:
    copy(sequence, hive.sources[source])
    set_row(hive.scores, source, score)
    hive.trials[source] = 0


@inlined
def population_scales(problem: Problem, hive: Hive) -> Scales:
    return (
        extreme_and_scale(hive.scores, 0, problem.chosen)[1],
        extreme_and_scale(hive.scores, 1, problem.chosen)[1],
        extreme_and_scale(hive.scores, 2, problem.chosen)[1],
    )


@inlined
def weighted_excess(a: Score, b: Score, scales: Scales) -> float:
    return (a[0] - b[0]) * scales[0] + (a[1] - b[1]) * scales[1] + (a[2] - b[2]) * scales[2]


@inlined
def is_better(problem: Problem, a: Score, b: Score, scales: Scales) -> bool:
    """Dominance; failing that, the equal-weight sum of range-normalised objectives."""
    if no_worse(b, a, problem.chosen):
        return False
    return no_worse(a, b, problem.chosen) or weighted_excess(a, b, scales) < 0


@inlined
def keep_better(problem: Problem, hive: Hive, source: int, sequence: Array, score: Score, scales: Scales) -> bool:
    if is_better(problem, score, row(hive.scores, source), scales):
        settle(hive, source, sequence, score)
        return True
    hive.trials[source] += 1
    return False


@inlined
def tournament(problem: Problem, hive: Hive, scales: Scales) -> int:
    """The best of three random sources."""
    winner = below(hive.rng, len(hive.sources))
    for _ in range(2):
        rival = below(hive.rng, len(hive.sources))
        if is_better(problem, row(hive.scores, rival), row(hive.scores, winner), scales):
            winner = rival
    return winner


@inlined
def other_source(hive: Hive, source: int) -> int:
    population = len(hive.sources)
    return (source + 1 + below(hive.rng, population - 1)) % population


@kernel
def worst_source(problem: Problem, hive: Hive) -> int:
    scales = population_scales(problem, hive)
    worst = 0
    for source in range(1, len(hive.sources)):
        if weighted_excess(row(hive.scores, source), row(hive.scores, worst), scales) > 0:
            worst = source
    return worst


@kernel
def replace_worst(problem: Problem, hive: Hive, scratch: Any, sequence: Array, score: Score) -> None:
    settle(hive, worst_source(problem, hive), sequence, score)

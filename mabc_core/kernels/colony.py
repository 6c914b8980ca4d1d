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
from mabc_core.kernels.archive import Archive, extreme_and_scale, no_worse, offer
from mabc_core.kernels.evaluate import Clocks, evaluate
from mabc_core.kernels.problem import Problem, Score
from mabc_core.model.fuzzy import row, set_row

# Indices into Colony.counters. NEXT_BEE is negative while the sources are still being founded.
# OTHER_WORK is what was done without decoding, counted in the evaluations that it is worth.
GENERATION, NEXT_BEE, EVALUATIONS, OTHER_WORK, MIGRANTS_RECEIVED, MIGRANTS_KEPT = range(6)

Scales = tuple[float, float, float]


@by_reference
class Colony(NamedTuple):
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


def blank_colony(archive: Archive) -> Colony:
    """With no sources, but of the right types, so that it will do to compile a kernel."""
    sources, scores, numbers = archive.sequences[:0], np.zeros((0, 3), np.int64), np.zeros(MIGRANTS_KEPT + 1, np.int64)
    return Colony(
        sources, scores, numbers[:0], np.zeros((0, 0)), archive, numbers, seeded(0), numbers[:0], scores, np.zeros(0)
    )


Bee = Callable[[Problem, Colony, Rules, Any, int], None]


@inlined
def forage(
    problem: Problem,
    colony: Colony,
    rules: Rules,
    scratch: Any,
    arrivals: Array,
    last_generation: int,
    work: int,
    found: Bee,
    employed: Bee,
    onlooker: Bee,
    scout: Bee,
    adopt: Callable[[Problem, Colony, Any, Array, Score], None],
) -> None:
    """Take in migrants, then send out bees until `last_generation` or about `work` is done.

    Migrants that come before the colony is founded are a warm start: they wait in the archive.
    It stops between two bees and resumes there, so how a run is cut into calls does not change it.
    """
    counters, population = colony.counters, len(colony.sources)
    for index in range(len(arrivals)):
        score = evaluate(problem, scratch.clocks, arrivals[index])
        counters[MIGRANTS_RECEIVED] += 1
        counters[MIGRANTS_KEPT] += offer(colony.archive, arrivals[index], score, problem.chosen)
        if counters[NEXT_BEE] >= 0 and not _has_score(problem, colony, score):
            adopt(problem, colony, scratch, arrivals[index], score)

    stop = work_done(counters) + work
    while counters[GENERATION] < last_generation and work_done(counters) < stop:
        if colony.archive.size[0] > 0 and is_optimal(problem, colony.archive.scores):
            break
        phase, source = divmod(counters[NEXT_BEE], population)
        if phase < 0:
            found(problem, colony, rules, scratch, source)
            for member in range(colony.archive.size[0] * (source == population - 1 and has_guests(colony))):
                score = row(colony.archive.scores, member)
                if not _has_score(problem, colony, score):
                    adopt(problem, colony, scratch, colony.archive.sequences[member], score)
        elif phase == 0:
            employed(problem, colony, rules, scratch, source)
        elif phase == 1:
            onlooker(problem, colony, rules, scratch, source)
        elif colony.trials[source] >= rules.limit:
            scout(problem, colony, rules, scratch, source)
        counters[NEXT_BEE] += 1
        if counters[NEXT_BEE] == 3 * population:
            counters[NEXT_BEE] = 0
            counters[GENERATION] += 1


@inlined
def has_guests(colony: Colony) -> bool:
    """Whether schedules have come from elsewhere. Until it is founded, they can only be a warm start."""
    return colony.counters[MIGRANTS_RECEIVED] > 0


@inlined
def work_done(counters: Array) -> int:
    return counters[EVALUATIONS] + counters[OTHER_WORK]


@inlined
def is_optimal(problem: Problem, scores: Array) -> bool:
    return no_worse(row(scores, 0), (problem.optimum, problem.optimum, problem.optimum), problem.chosen)


@inlined
def _has_score(problem: Problem, colony: Colony, score: Score) -> bool:
    for source in range(len(colony.scores)):
        own = row(colony.scores, source)
        if no_worse(own, score, problem.chosen) and no_worse(score, own, problem.chosen):
            return True
    return False


@kernel
def taste(problem: Problem, colony: Colony, clocks: Clocks, sequence: Array) -> Score:
    """Evaluate a solution, count it and offer it to the archive."""
    score = evaluate(problem, clocks, sequence)
    colony.counters[EVALUATIONS] += 1
    offer(colony.archive, sequence, score, problem.chosen)
    return score


@kernel
def settle(colony: Colony, source: int, sequence: Array, score: Score) -> None:
    copy(sequence, colony.sources[source])
    set_row(colony.scores, source, score)
    colony.trials[source] = 0


@inlined
def population_scales(problem: Problem, colony: Colony) -> Scales:
    return (
        extreme_and_scale(colony.scores, 0, problem.chosen)[1],
        extreme_and_scale(colony.scores, 1, problem.chosen)[1],
        extreme_and_scale(colony.scores, 2, problem.chosen)[1],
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
def keep_better(problem: Problem, colony: Colony, source: int, sequence: Array, score: Score, scales: Scales) -> bool:
    if is_better(problem, score, row(colony.scores, source), scales):
        settle(colony, source, sequence, score)
        return True
    colony.trials[source] += 1
    return False


@inlined
def tournament(problem: Problem, colony: Colony, scales: Scales) -> int:
    """The best of three random sources."""
    winner = below(colony.rng, len(colony.sources))
    for _ in range(2):
        rival = below(colony.rng, len(colony.sources))
        if is_better(problem, row(colony.scores, rival), row(colony.scores, winner), scales):
            winner = rival
    return winner


@inlined
def other_source(colony: Colony, source: int) -> int:
    population = len(colony.sources)
    return (source + 1 + below(colony.rng, population - 1)) % population


@kernel
def worst_source(problem: Problem, colony: Colony) -> int:
    scales = population_scales(problem, colony)
    worst = 0
    for source in range(1, len(colony.sources)):
        if weighted_excess(row(colony.scores, source), row(colony.scores, worst), scales) > 0:
            worst = source
    return worst


@kernel
def replace_worst(problem: Problem, colony: Colony, scratch: Any, sequence: Array, score: Score) -> None:
    settle(colony, worst_source(problem, colony), sequence, score)

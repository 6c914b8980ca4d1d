"""The state of a bee colony, and the one loop that sends out its employed bees, onlookers and scouts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, seeded
from mabc_core.model.fuzzy import row, set_row
from mabc_core.search.archive import Archive, new_archive, no_worse, offer
from mabc_core.search.decoder import Decoder, evaluate
from mabc_core.search.problem import Problem, Score, sequence_length

# Indices into Hive.counters. NEXT_BEE is negative while the sources are still being founded.
COUNTERS = GENERATION, NEXT_BEE, EVALUATIONS, MIGRANTS_RECEIVED, MIGRANTS_KEPT = range(5)
EMPLOYED, ONLOOKERS, SCOUTS = range(3)

Phase = Callable[[Any, int], None]  # what a colony's bee does for a source


@by_reference
class Hive(NamedTuple):
    """All that lasts from one bee to the next. Scratch space must carry nothing over."""

    sources: Array  # a solution each
    scores: Array
    trials: Array  # per source: visits since it last improved
    traits: Array  # per source: floats whose meaning belongs to the algorithm
    archive: Archive
    counters: Array
    rng: Array


def blank_hive(problem: Problem, capacity: int = 1, seed: int = 0) -> Hive:
    """A hive with an archive but no sources, for builds and for work outside a colony."""
    archive = new_archive(capacity, sequence_length(problem))
    return Hive(
        sources=archive.sequences[:0],
        scores=archive.scores[:0],
        trials=np.zeros(0, np.int64),
        traits=np.zeros((0, 0)),
        archive=archive,
        counters=np.zeros(len(COUNTERS), np.int64),
        rng=seeded(seed),
    )


@inlined
def forage(
    colony: Any,
    last_generation: int,
    evaluations: int,
    found: Phase,
    employed: Phase,
    onlooker: Phase,
    scout: Phase,
    adopt: Callable[[Any, Array, Score], None],
) -> bool:
    """Send out bees until about so many `evaluations` are made. True at the `last_generation`, or at an optimum.

    The `colony` has a `problem`, a `hive` and a `limit`. The loop stops between two bees and resumes there, so how a
    run is cut into calls does not change it.
    """
    hive = colony.hive
    counters = hive.counters
    population = len(hive.sources)
    enough = counters[EVALUATIONS] + evaluations
    while counters[GENERATION] < last_generation and not is_optimal(colony.problem, hive):
        phase, source = divmod(counters[NEXT_BEE], population)
        is_idle = phase == SCOUTS and hive.trials[source] < colony.limit
        if counters[EVALUATIONS] >= enough and not is_idle:
            return False
        if phase < EMPLOYED:
            found(colony, source)
            if source == population - 1 and has_warm_start(hive):
                _spread_archive(colony, adopt)
        elif phase == EMPLOYED:
            employed(colony, source)
        elif phase == ONLOOKERS:
            onlooker(colony, source)
        elif not is_idle:
            scout(colony, source)
        counters[NEXT_BEE] += 1
        if counters[NEXT_BEE] == 3 * population:
            counters[NEXT_BEE] = 0
            counters[GENERATION] += 1
    return True


@inlined
def _spread_archive(colony: Any, adopt: Callable[[Any, Array, Score], None]) -> None:
    archive = colony.hive.archive
    for member in range(archive.size[0]):
        if not _has_score(colony.problem, colony.hive, row(archive.scores, member)):
            adopt(colony, archive.sequences[member], row(archive.scores, member))


@inlined
def receive(colony: Any, migrant: Array, score: Score) -> None:
    """Count a migrant, and offer it to the archive."""
    hive = colony.hive
    hive.counters[MIGRANTS_RECEIVED] += 1
    hive.counters[MIGRANTS_KEPT] += offer(hive.archive, migrant, score, colony.problem.chosen)


@inlined
def take_in(colony: Any, migrant: Array, score: Score, adopt: Callable[[Any, Array, Score], None]) -> None:
    """Receive a migrant. One that comes before the colony is founded is a warm start, and waits in the archive."""
    receive(colony, migrant, score)
    if is_founded(colony.hive) and not _has_score(colony.problem, colony.hive, score):
        adopt(colony, migrant, score)


@inlined
def is_founded(hive: Hive) -> bool:
    return hive.counters[NEXT_BEE] >= 0


@inlined
def has_warm_start(hive: Hive) -> bool:
    """Whether schedules have come from elsewhere. Until it is founded, they can only be a warm start."""
    return hive.counters[MIGRANTS_RECEIVED] > 0


@inlined
def is_optimal(problem: Problem, hive: Hive) -> bool:
    optimum = (problem.optimum, problem.optimum, problem.optimum)
    return hive.archive.size[0] > 0 and no_worse(row(hive.archive.scores, 0), optimum, problem.chosen)


@inlined
def _has_score(problem: Problem, hive: Hive, score: Score) -> bool:
    for source in range(len(hive.scores)):
        own = row(hive.scores, source)
        if no_worse(own, score, problem.chosen) and no_worse(score, own, problem.chosen):
            return True
    return False


@inlined
def judge(problem: Problem, hive: Hive, decoder: Decoder, sequence: Array) -> Score:
    """Evaluate a solution, count it and offer it to the archive."""
    score = evaluate(problem, decoder, sequence)
    hive.counters[EVALUATIONS] += 1
    offer(hive.archive, sequence, score, problem.chosen)
    return score


@kernel
def settle(hive: Hive, source: int, sequence: Array, score: Score) -> None:
    """Make a sequence a source."""
    copy(sequence, hive.sources[source])
    set_row(hive.scores, source, score)
    hive.trials[source] = 0


@inlined
def other_source(hive: Hive, source: int) -> int:
    population = len(hive.sources)
    return (source + 1 + below(hive.rng, population - 1)) % population

"""Islands that share one schedule of a large shop: each improves a stretch of it, and the stretches are joined.

A stretch is a run of the sequence. All islands start a round from the same sequence and reorder only within their
own stretch, so the pieces always fit. Between two joins an island sweeps its stretch many times on its own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cluster.search import Search
from mabc_core.compiling import Array
from mabc_core.island import WHOLE, Island
from mabc_core.kernels.problem import Problem
from mabc_core.settings import GOLDEN_SHARE

# Narrower stretches lose more at their joins than they gain.
WINDOWS_PER_STRETCH = 1.25
# Joins cost the driver time for each island, so larger teams meet less often.
ISLANDS_PER_GENERATION = 32


def works_as_team(search: Search, islands: int) -> bool:
    """The workload has no stretches: it belongs to the whole schedule."""
    is_single = len(search.objectives) == 1 and search.objectives != ["workload"]
    migrates = search.migration.connects(islands)
    return search.problem.large and is_single and search.colony.algorithm == "mabc" and migrates


def meet(search: Search, islands: Sequence[Island]) -> list[Island]:
    """All islands at once: a team joins its stretches, and others exchange migrants."""
    if works_as_team(search, len(islands)):
        return next_round(search.problem, islands)
    return [search.migration.receive(index, islands) for index in range(len(islands))]


def generations_per_round(islands: int) -> int:
    return 1 + islands // ISLANDS_PER_GENERATION


def next_round(problem: Problem, islands: Sequence[Island]) -> list[Island]:
    """Each island with the joined schedule waiting, and its next stretch. Surplus islands double up."""
    parent, operations, generation = joined(problem, islands), len(problem.order), islands[0].generation
    count = max(1, min(len(islands), max(2, int(operations / (WINDOWS_PER_STRETCH * problem.window)))))
    offset = generation * GOLDEN_SHARE % 1 - 0.5
    cuts = [0, *(int((cut + 0.8 * offset) * operations / count) for cut in range(1, count)), operations]
    return [
        replace(island, arrivals=parent[None], migrated_at=generation, stretch=(cuts[at], cuts[at + 1]))
        for index, island in enumerate(islands)
        for at in [(index + generation) % count]
    ]


def joined(problem: Problem, islands: Sequence[Island]) -> Array:
    """Each stretch from the island that did best with it. Before the first round, that is the best whole schedule."""
    slot = problem.chosen.index(True)
    sequence = np.empty_like(islands[0].sources[0])
    for island in sorted(islands, key=lambda island: -island.scores[0, slot]):
        part = slice(None) if island.stretch == WHOLE else slice(*island.stretch)
        sequence[part] = island.sources[0, part]
    return sequence

"""An island as a plain value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.rng import seeded
from mabc_core.search.hive import COUNTERS, EVALUATIONS, GENERATION, MIGRANTS_KEPT, MIGRANTS_RECEIVED, NEXT_BEE
from mabc_core.search.notes import WHOLE, Notes
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.settings import ALGORITHMS

if TYPE_CHECKING:
    from mabc_core.search.strategies import ColonySettings


@dataclass(frozen=True)
class Island:
    """A colony between two epochs. It is never changed in place, so the driver can keep, send and checkpoint it."""

    sources: Array
    scores: Array
    trials: Array
    traits: Array
    archive_sequences: Array
    archive_scores: Array
    counters: Array
    rng: Array
    prices: Array  # while a priced start is being made
    arrivals: Array  # migrants not yet taken in
    notes: Notes
    migrated_at: int  # generation
    segment: tuple[int, int] = WHOLE  # the positions of the sequence that a team has given it

    @property
    def generation(self) -> int:
        return int(self.counters[GENERATION])

    @property
    def evaluations(self) -> int:
        return int(self.counters[EVALUATIONS])

    @property
    def progress(self) -> float:
        """Generations, with the part of the current one that is done."""
        return self.generation + max(0, int(self.counters[NEXT_BEE])) / (3 * len(self.sources))

    @property
    def founded_sources(self) -> int:
        return len(self.sources) + min(0, int(self.counters[NEXT_BEE]))

    @property
    def migrants(self) -> tuple[int, int]:
        """How many it has received, and how many of them entered the archive."""
        return int(self.counters[MIGRANTS_RECEIVED]), int(self.counters[MIGRANTS_KEPT])

    def is_optimal(self, problem: Problem) -> bool:
        if sum(problem.chosen) > 1 or len(self.archive_scores) == 0 or len(problem.order) == 0:
            return len(self.archive_scores) > 0 and len(problem.order) == 0
        return bool(self.archive_scores[0, problem.chosen.index(True)] <= problem.optimum)


def new_island(problem: Problem, settings: ColonySettings, seed: int, index: int, warm: Array | None = None) -> Island:
    """An island that has yet to found its sources. `warm` holds sequences to start from."""
    algorithm = ALGORITHMS[settings.algorithm]
    population = settings.population
    length = sequence_length(problem)
    counters = np.zeros(len(COUNTERS), np.int64)
    counters[NEXT_BEE] = -population
    return Island(
        sources=np.zeros((population, length), np.uint32),
        scores=np.zeros((population, 3), np.int64),
        trials=np.zeros(population, np.int64),
        traits=np.zeros((population, algorithm.traits + algorithm.traits_per_operation * len(problem.order))),
        archive_sequences=np.zeros((0, length), np.uint32),
        archive_scores=np.zeros((0, 3), np.int64),
        counters=counters,
        rng=seeded(seed, index),
        prices=np.zeros(0),
        arrivals=np.zeros((0, length), np.uint32) if warm is None else warm,
        notes=Notes(),
        migrated_at=0,
    )

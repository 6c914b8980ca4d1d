"""An island as a plain value, and the searcher that takes it from one epoch to the next."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from mabc_core.algorithms.memory import new_memory
from mabc_core.compiling import Array
from mabc_core.compiling.lanes import width_of
from mabc_core.compiling.reference import kind_of
from mabc_core.compiling.rng import seeded
from mabc_core.search.archive import new_archive
from mabc_core.search.decoder import evaluate, new_decoder
from mabc_core.search.hive import (
    EVALUATIONS,
    GENERATION,
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    Hive,
    Rules,
    work_done,
)
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.settings import ALGORITHMS, PARTS, ColonySettings

# Operations decoded per kernel call, some milliseconds: decoder and signals are only seen between calls.
WORK_PER_CALL = 1_500_000

REMEMBERING = ("lateness", "shared", "staffed", "priced")  # the algorithms that use an island's memory
WHOLE = (0, 0)
ALONE = (0, 1)  # the seat of an island without a team
FAR_OFF = 2**62  # worse than any score


@dataclass(frozen=True)
class Island:
    """Never changed in place, so the driver can keep, send and checkpoint the same object."""

    sources: Array
    scores: Array
    trials: Array
    traits: Array
    archive_sequences: Array
    archive_scores: Array
    counters: Array
    rng: Array
    stalls: Array
    landmark: Array
    memory: Array
    arrivals: Array  # migrants not yet taken in
    migrated_at: int  # generation
    stretch: tuple[int, int] = WHOLE  # the positions of the sequence that a team has given it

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


def _module_name(problem: Problem, settings: ColonySettings) -> str:
    if settings.algorithm == "mabc" and len(problem.order):
        if problem.weeks:
            return "shared" if problem.tactics.late_stretch else "lateness"
        if problem.crews:
            return "staffed"
        if problem.tactics.prices:
            return "priced"
        if problem.tactics.repairs:
            return "repaired"
    return ALGORITHMS[settings.algorithm].module


def variant_of(problem: Problem, settings: ColonySettings) -> str:
    """Names the machine code that a search needs: each algorithm has its own for each set of rules."""
    words = [_module_name(problem, settings).replace("shared", "lateness"), kind_of(problem).name]
    if problem.weeks:
        words += [str(width_of(problem.weeks.given)), "front" if sum(problem.chosen) > 1 else "alone"]
    if problem.crews:
        tactics = problem.tactics
        words += [f"tabu{tactics.crew_tabu}", f"walks{tactics.walks}"]
    return "-".join(words)


def new_island(problem: Problem, settings: ColonySettings, seed: int, index: int, warm: Array | None = None) -> Island:
    """`warm` holds sequences to start from."""
    operations, population = len(problem.first_mode) - 1, settings.population
    algorithm, length = ALGORITHMS[settings.algorithm], sequence_length(problem)
    counters = np.zeros(MIGRANTS_KEPT + 1, np.int64)
    counters[NEXT_BEE] = -population
    return Island(
        sources=np.zeros((population, length), np.uint32),
        scores=np.zeros((population, 3), np.int64),
        trials=np.zeros(population, np.int64),
        traits=np.zeros((population, algorithm.traits + algorithm.traits_per_operation * operations)),
        archive_sequences=np.zeros((0, length), np.uint32),
        archive_scores=np.zeros((0, 3), np.int64),
        counters=counters,
        rng=seeded(seed, index),
        stalls=np.zeros(1, np.int64),
        landmark=np.full((1, 3), FAR_OFF),
        memory=new_memory(problem) if _module_name(problem, settings) in REMEMBERING else np.zeros(0),
        arrivals=np.zeros((0, length), np.uint32) if warm is None else warm,
        migrated_at=0,
    )


def writable(value: Any) -> Any:
    """Arrays from Ray's object store are read-only, which numba would compile for all over again."""
    if isinstance(value, np.ndarray):
        return np.require(value, requirements=["C", "W"])
    return value._make(map(writable, value)) if hasattr(value, "_make") else value


class Searcher:
    """One thread's kernels and scratch space. Creating it compiles them, or loads them from the cache."""

    def __init__(self, problem: Problem, settings: ColonySettings) -> None:
        self._problem = writable(problem)
        package = "algorithms" if settings.algorithm == "mabc" else "baselines"
        module = import_module(f"mabc_core.{package}.{_module_name(problem, settings)}")
        self._advance = module.advance
        self._scratch = module.new_scratch(self._problem)
        disabled = sum(1 << PARTS.index(part) for part in set(settings.disable))
        self._rules = Rules(
            float(settings.crossover), settings.limit, np.zeros(2, np.int64), disabled, np.zeros(1), np.array(ALONE)
        )
        operations = len(problem.first_mode) - 1
        self._archive = new_archive(settings.archive_size, sequence_length(problem))
        self._work_per_call = max(1, WORK_PER_CALL // (operations + 50))
        self.run(new_island(problem, settings, 0, 0), 0, 0.0)

    def run(
        self,
        island: Island,
        last_generation: int,
        seconds: float,
        cancelled: Callable[[], bool] = lambda: False,
        seconds_left: float = np.inf,
        seat: tuple[int, int] = ALONE,
    ) -> tuple[Island, float]:
        """Search until a generation or for some seconds. Returns the new island and the time spent in kernels.

        `seconds_left` is what remains of the run's time limit, by which a cooling can pace itself. `seat` is the
        island's place in its team, and the team's size.
        """
        if not len(self._problem.order):  # all work is done or frozen, so there is one schedule
            scores = np.array([evaluate(self._problem, new_decoder(self._problem), island.sources[0].copy())], np.int64)
            return replace(island, archive_sequences=island.sources[:1], archive_scores=scores), 0.0
        deadline = time.perf_counter() + seconds
        self._rules.deadline[0] = time.perf_counter() + seconds_left
        archive, self._rules.stretch[:], self._rules.seat[:] = self._archive, island.stretch, seat
        size = archive.size[0] = len(island.archive_scores)
        archive.sequences[:size], archive.scores[:size] = island.archive_sequences, island.archive_scores
        hive = Hive(
            island.sources.copy(),
            island.scores.copy(),
            island.trials.copy(),
            island.traits.copy(),
            archive,
            island.counters.copy(),
            island.rng.copy(),
            island.stalls.copy(),
            island.landmark.copy(),
            island.memory.copy(),
        )
        nobody = island.arrivals[:0].copy()
        arrivals = island.arrivals.copy()
        in_kernels = 0.0
        while True:
            started, work = time.perf_counter(), work_done(hive.counters)
            self._advance(
                self._problem, hive, self._rules, self._scratch, arrivals, last_generation, self._work_per_call
            )
            now = time.perf_counter()
            in_kernels += now - started
            arrivals = nobody
            ended_early = work_done(hive.counters) - work < self._work_per_call
            if ended_early or now >= deadline or cancelled():
                break
        size = archive.size[0]
        return replace(
            island,
            sources=hive.sources,
            scores=hive.scores,
            trials=hive.trials,
            traits=hive.traits,
            archive_sequences=archive.sequences[:size].copy(),
            archive_scores=archive.scores[:size].copy(),
            counters=hive.counters,
            rng=hive.rng,
            stalls=hive.stalls,
            landmark=hive.landmark,
            memory=hive.memory,
            arrivals=nobody,
        ), in_kernels

"""What takes an island from one epoch to the next."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from mabc_core.baselines.swarm import Swarm
from mabc_core.compiling.jit import Build
from mabc_core.search.archive import new_archive
from mabc_core.search.colony import Colony, Operators
from mabc_core.search.decoder import evaluate
from mabc_core.search.hive import Hive, blank_hive
from mabc_core.search.island import Island
from mabc_core.search.notes import Situation
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.search.sequences import new_sequence_scratch
from mabc_core.search.strategies import ColonySettings

# Operations that a baseline decodes in one call, some milliseconds: clocks and signals are only seen between calls.
WORK_PER_CALL = 1_500_000
ALONE = (0, 1)  # the place of an island without a team, and the size of that team


class Searcher:
    """Runs islands on one thread. It holds their operators, whose kernels are compiled ahead or when first used."""

    def __init__(self, problem: Problem, settings: ColonySettings) -> None:
        self._problem = problem
        self._settings = settings
        self._archive = new_archive(settings.archive_size, sequence_length(problem))
        self._buffers = new_sequence_scratch(problem)
        self._operators = Operators(problem, settings) if settings.algorithm == "mabc" and len(problem.order) else None

    def builds(self) -> list[Build]:
        if self._operators:
            with np.errstate(over="ignore"):
                return self._operators.builds()
        hive = blank_hive(self._problem)
        if not len(self._problem.order):
            return [evaluate.build(self._problem, self._buffers.decoder, hive.archive.sequences[0])]
        return [self._baseline.build(self._swarm(hive), hive.sources, 0, 0)]

    def run(
        self,
        island: Island,
        last_generation: int,
        seconds: float,
        cancelled: Callable[[], bool] = lambda: False,
        seconds_left: float = np.inf,
        place: tuple[int, int] = ALONE,
    ) -> tuple[Island, float]:
        """Search until a generation or for some seconds. Returns the new island and the time spent searching.

        `seconds_left` is what remains of the run's time limit, by which a cooling can pace itself. `place` is the
        island's in its team, with the team's size.
        """
        if not len(self._problem.order):  # all work is done or frozen, so there is one schedule
            scores = np.array([evaluate(self._problem, self._buffers.decoder, island.sources[0].copy())], np.int64)
            return replace(island, archive_sequences=island.sources[:1], archive_scores=scores), 0.0
        hive = self._hive_of(island)
        notes = replace(island.notes)
        arrivals = island.arrivals.copy()
        started = time.perf_counter()
        colony = None
        if self._operators:
            situation = Situation(started + seconds_left, island.segment, *place)
            colony = Colony(self._operators, self._settings, hive, notes, island.prices, situation)
        evaluations = max(1, WORK_PER_CALL // (len(self._problem.order) + 50))
        advance = colony.advance if colony else partial(self._baseline, self._swarm(hive), evaluations=evaluations)
        with np.errstate(over="ignore"):  # random numbers wrap around on purpose
            while not (advance(arrivals, last_generation) or time.perf_counter() >= started + seconds or cancelled()):
                arrivals = arrivals[:0]
        spent = time.perf_counter() - started
        size = hive.archive.size[0]
        return replace(
            island,
            sources=hive.sources,
            scores=hive.scores,
            trials=hive.trials,
            traits=hive.traits,
            archive_sequences=hive.archive.sequences[:size].copy(),
            archive_scores=hive.archive.scores[:size].copy(),
            counters=hive.counters,
            rng=hive.rng,
            prices=colony.prices if colony else island.prices,
            arrivals=arrivals[:0].copy(),
            notes=notes,
        ), spent

    @property
    def _baseline(self) -> Any:
        return import_module(f"mabc_core.baselines.{self._settings.algorithm.replace('-', '_')}").advance

    def _swarm(self, hive: Hive) -> Swarm:
        settings = self._settings
        return Swarm(
            self._problem, hive, self._buffers.decoder, self._buffers, float(settings.crossover), settings.limit
        )

    def _hive_of(self, island: Island) -> Hive:
        archive = self._archive
        size = archive.size[0] = len(island.archive_scores)
        archive.sequences[:size] = island.archive_sequences
        archive.scores[:size] = island.archive_scores
        return Hive(
            sources=island.sources.copy(),
            scores=island.scores.copy(),
            trials=island.trials.copy(),
            traits=island.traits.copy(),
            archive=archive,
            counters=island.counters.copy(),
            rng=island.rng.copy(),
        )

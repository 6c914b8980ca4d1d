"""What a search is asked to do, and what is known about it so far."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cluster.fronts import Box
from cluster.migration import Migration
from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.model.objectives import OBJECTIVES
from mabc_core.search.island import Island, new_island
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.search.strategies import ColonySettings
from mabc_core.searcher import Searcher

MOST_ARCHIVED_BYTES = 2**29
SMALLEST_ARCHIVE = 8


@dataclass(frozen=True)
class Budget:
    """The limits of a search. The first that is reached ends it."""

    generations: int | None = None
    time_limit: float | None = None
    patience: float | None = None  # seconds without improvement
    longest_epoch: float = 10.0


@dataclass(frozen=True)
class Search:
    """A problem with all the settings for searching it."""

    problem: Problem
    colony: ColonySettings
    migration: Migration
    budget: Budget
    box: Box
    front_size: int

    def for_islands(self, islands: int, fullest: int = 0) -> Search:
        """With archives so small that the driver can hold them all, unless one of them is fuller already."""
        room = MOST_ARCHIVED_BYTES // (islands * 4 * max(1, sequence_length(self.problem)))
        size = min(self.front_size, max(SMALLEST_ARCHIVE, fullest, room))
        return replace(self, colony=replace(self.colony, archive_size=size))

    @property
    def builds(self) -> list[Build]:
        """The machine code that its hosts need."""
        return Searcher(self.problem, replace(self.colony, archive_size=1)).builds()

    @property
    def objectives(self) -> list[str]:
        wanted = [slot for slot, chosen in zip(self.problem.slots, self.problem.chosen, strict=True) if chosen]
        return [name for index, name in enumerate(OBJECTIVES) if index in wanted]


@dataclass(frozen=True)
class Whereabouts:
    """Where an island last ran, and how often its host was lost."""

    node: str | None = None
    pid: int | None = None
    restarts: int = 0


@dataclass
class State:
    """All that a checkpoint needs. It is consistent between any two reports."""

    islands: list[Island]
    whereabouts: list[Whereabouts]
    epoch: int = 0
    seconds: float = 0.0
    kernel_seconds: float = 0.0

    @classmethod
    def start(cls, search: Search, islands: int, seed: int, warm: Array | None = None) -> State:
        return cls(
            [new_island(search.problem, search.colony, seed, index, warm) for index in range(islands)],
            [Whereabouts()] * islands,
        )

    def snapshot(self) -> State:
        return State(list(self.islands), list(self.whereabouts), self.epoch, self.seconds, self.kernel_seconds)

    @property
    def evaluations(self) -> int:
        return sum(island.evaluations for island in self.islands)

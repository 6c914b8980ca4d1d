"""Islands that share one schedule of a large shop: each improves a *segment* of it, and the segments are joined.

A segment is a run of the sequence. A team starts a *round*, which is one generation, from the same sequence.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Protocol

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.search.graph.disjunctive import (
    MOST_LIKELY,
    Graph,
    choose_scenario,
    load_sequence,
    sort_order,
    store_sequence,
)
from mabc_core.search.hive import GENERATION, receive, settle
from mabc_core.search.incumbents import count_stall
from mabc_core.search.island import Island
from mabc_core.search.notes import WHOLE
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import gain
from mabc_core.settings import GOLDEN_SHARE

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

# Spreads as GOLDEN_SHARE does, but out of step with it, which places the cuts.
PLASTIC_SHARE = 0.754878

Join = Callable[[Sequence[Island], float], list[Island]]  # from a team and the seconds that the run has left


class Team(Protocol):
    """How a strategy's islands share their work."""

    exchanges: ClassVar[bool]  # whether several teams hear of each other

    def count(self, problem: Problem, islands: int) -> int:
        """How many teams these form."""

    def builds(self, workspace: Workspace) -> list[Build]: ...

    def play(self, colony: Colony, arrivals: Array, last_generation: int) -> bool:
        """One island's part, as `Colony.advance`."""

    def joiner(self, problem: Problem) -> Join:
        """What makes the islands ready for their next round."""

    def migrate(self, problem: Problem, team: Sequence[Island], islands: Sequence[Island]) -> list[Island]:
        """Between two rounds, with all `islands` of the run in view."""


def cuts_of(operations: int, count: int, generation: int) -> list[tuple[int, int]]:
    """Segments whose cuts move from round to round."""
    offset = generation * GOLDEN_SHARE % 1 - 0.5
    return list(pairwise([0, *(int((cut + 0.8 * offset) * operations / count) for cut in range(1, count)), operations]))


@entry
def _sort_alike(problem: Problem, graph: Graph, delay: float, sequence: Array) -> None:
    choose_scenario(problem, graph, MOST_LIKELY)
    load_sequence(problem, graph, sequence)
    sort_order(graph, 0, len(sequence), delay)
    store_sequence(graph, sequence)


@dataclass(frozen=True)
class WindowTeam:
    """A team for one fuzzy objective. Each island reorders only its own segment, so the pieces always fit."""

    segment: float  # the fewest operations in one
    exchanges: ClassVar[bool] = True

    def count(self, problem: Problem, islands: int) -> int:
        return max(1, islands // self._most_segments(problem))

    def builds(self, workspace: Workspace) -> list[Build]:
        return [_sort_alike.build(workspace.problem, workspace.graph, 0.0, workspace.new_sequence())]

    def play(self, colony: Colony, arrivals: Array, last_generation: int) -> bool:
        if colony.situation.segment == WHOLE:  # the first round, in which each makes a start of its own
            return colony.advance_alone(arrivals, last_generation)
        if len(arrivals):
            self._take_over(colony, arrivals[0])
        return colony.send_bee(last_generation)

    def _take_over(self, colony: Colony, sequence: Array) -> None:
        """Every island sorts the team's schedule alike, so that their segments fit together."""
        problem = colony.problem
        hive = colony.hive
        generation = int(hive.counters[GENERATION])
        _sort_alike(problem, colony.workspace.graph, generation * PLASTIC_SHARE % 1, sequence)
        score = colony.workspace.score(sequence)
        receive(colony, sequence, score)
        settle(hive, 0, sequence, score)
        # A bee's gain may only mend the last join, so a team compares joined schedules some rounds apart.
        if generation % problem.tuning.rounds_per_stall == 0:
            count_stall(colony, gain(problem, colony.direction(0), colony.notes.landmark, score))
            colony.notes.landmark = score

    def joiner(self, problem: Problem) -> Join:
        return lambda team, seconds_left: self._next_round(problem, team, _joined(problem, team))

    def migrate(self, problem: Problem, team: Sequence[Island], islands: Sequence[Island]) -> list[Island]:
        """A team that has stalled takes the best schedule of all."""
        slot = problem.chosen.index(True)
        has_stalled = team[0].notes.stalls >= problem.tuning.stalls_before_yielding
        rivals = [island for island in islands if has_stalled and len(island.archive_scores)]
        best = min(*team, *rivals, key=lambda island: island.archive_scores[0, slot])
        is_own = any(island is best for island in team)
        return self._next_round(problem, team, _joined(problem, team) if is_own else best.archive_sequences[0])

    def _most_segments(self, problem: Problem) -> int:
        return max(2, int(len(problem.order) / self.segment))

    def _next_round(self, problem: Problem, team: Sequence[Island], parent: Array) -> list[Island]:
        """Each island with the parent waiting, and its next segment. Surplus islands double up."""
        generation = team[0].generation
        count = min(len(team), self._most_segments(problem))
        cuts = cuts_of(len(parent), count, generation)
        return [
            replace(island, arrivals=parent[None], migrated_at=generation, segment=cuts[(index + generation) % count])
            for index, island in enumerate(team)
        ]


def _joined(problem: Problem, team: Sequence[Island]) -> Array:
    """Each segment from the island that did best with it. After the first round, that is the best whole schedule."""
    slot = problem.chosen.index(True)
    sequence = team[0].sources[0].copy()
    for island in sorted(team, key=lambda island: -island.scores[0, slot]):
        part = slice(None) if island.segment == WHOLE else slice(*island.segment)
        sequence[part] = island.sources[0, part]
    return sequence

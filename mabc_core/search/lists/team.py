"""How islands share the search for lists. All of them are one team, since what they learn from their weeks adds up.

After a priced opening, all set out from the same lists in each round, and the next round's are the mean of theirs.
Now and then the first island judges those, and the second sends out a bee for the other objectives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mabc_core.compiling import Array
from mabc_core.search.cooling import cool_on
from mabc_core.search.island import Island
from mabc_core.search.lists.operators import LongEvolution, is_judging_due
from mabc_core.search.lists.vectors import as_sequence, as_vector
from mabc_core.search.lists.workspace import stint_of
from mabc_core.search.notes import Notes
from mabc_core.search.priced_team import PricedJoiner, PricedTeam, serve_the_front
from mabc_core.search.problem import Problem
from mabc_core.search.teams import Join

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

JUDGE, FRONT_KEEPER = range(2)  # places in the team


@dataclass(frozen=True)
class ListTeam(PricedTeam):
    """Islands that improve the same lists, each in weeks of its own."""

    def count(self, problem: Problem, islands: int) -> int:
        return 1

    def takes_in(self, colony: Colony) -> bool:
        """Only a warm start is judged as it comes."""
        return colony.notes.sweeps == 0

    def search(self, colony: Colony, sequence: Array) -> None:
        incumbent = colony.operators.incumbent
        assert isinstance(incumbent, LongEvolution)
        member = colony.situation.member
        is_due = is_judging_due(colony)
        colony.hive.sources[0] = sequence
        if member == FRONT_KEEPER and is_due and not colony.has_one_objective:
            serve_the_front(colony, colony.notes.front_rounds)
            colony.notes.front_rounds += 1
        else:
            incumbent.evolve(colony, is_judged=member == JUDGE and is_due)

    def joiner(self, problem: Problem) -> Join:
        return ListJoiner(problem)


class ListJoiner(PricedJoiner):
    def after_searching(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        problem = self.problem
        tuning = problem.tuning
        if notes.rules < tuning.listed_rules:
            notes.rules += len(team)
            notes.seconds_left = 0.0
            if notes.rules < tuning.listed_rules:
                return team
            parent = self.least_late(team)
        else:
            notes.annealed_rounds += 1
            notes.front_rounds = team[FRONT_KEEPER].notes.front_rounds
            cool_on(tuning, notes, 2 * stint_of(problem) * len(team), seconds_left)
            parent = as_sequence(np.mean([as_vector(island.sources[0]) for island in team], axis=0))
        return [replace(island, arrivals=parent[None]) for island in team]

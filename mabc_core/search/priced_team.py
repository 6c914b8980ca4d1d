"""What the teams for lateness have in common: their opening, and their rounds.

First each island prices the jobs on its own. Then each tries its own rules on the mean of their priced starts, which is
a far better guide than any one of them. The clock is read only between two rounds, so all agree on what comes next.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, isfinite
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.model.objectives import LATENESS
from mabc_core.search.directions import costs_along
from mabc_core.search.hive import GENERATION, MIGRANTS_RECEIVED, NEXT_BEE, receive
from mabc_core.search.island import Island
from mabc_core.search.notes import FAR_OFF, Notes
from mabc_core.search.operators.pricing.market import bookings_in
from mabc_core.search.operators.pricing.opening import PricedStart, sweeps_per_step
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import in_one_slot

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

# So that a round of pricing outlasts passing the prices round.
STEPS_PER_ROUND = 3


class PricedTeam:
    """A `Team` that begins with a priced opening."""

    exchanges: ClassVar[bool] = False  # each team is a start of its own

    def takes_in(self, colony: Colony) -> bool:
        """Whether this island judges what has arrived for this round."""
        raise NotImplementedError

    def search(self, colony: Colony, sequence: Array) -> None:
        """One island's part of a round after the opening, from the team's `sequence`."""
        raise NotImplementedError

    def builds(self, workspace: Workspace) -> list[Build]:
        return []

    def play(self, colony: Colony, arrivals: Array, last_generation: int) -> bool:
        """Do one island's part of a whole round."""
        hive = colony.hive
        notes = colony.notes
        opening = colony.operators.opening
        assert isinstance(opening, PricedStart)
        if hive.counters[GENERATION] >= last_generation:
            return True
        if self.takes_in(colony):
            for migrant in arrivals:
                receive(colony, migrant, colony.workspace.score(migrant))
        else:
            hive.counters[MIGRANTS_RECEIVED] += len(arrivals)
        if _is_pricing(colony.problem, notes):
            _price(colony, opening)
        elif not opening.is_over(notes):
            _dispatch(colony, opening)
        else:
            self.search(colony, arrivals[0])
        hive.counters[GENERATION] += 1
        return True

    def migrate(self, problem: Problem, team: Sequence[Island], islands: Sequence[Island]) -> list[Island]:
        return list(team)


def _is_pricing(problem: Problem, notes: Notes) -> bool:
    return notes.rules == 0 and notes.sweeps < problem.tuning.sweeps


def _swept_after(problem: Problem, sweeps: int) -> int:
    """How many sweeps will have been made after one more round."""
    return min(problem.tuning.sweeps, sweeps + STEPS_PER_ROUND * sweeps_per_step(problem))


def rules_each(rules: int, most: int, team_size: int) -> int:
    """How many of the opening's `rules` an island tries in a round."""
    return min(most, ceil(rules / team_size))


def _price(colony: Colony, opening: PricedStart) -> None:
    """The first round also gives each island a plan."""
    first = colony.notes.sweeps
    colony.prices = opening.sweep(colony.hive, colony.prices, first, _swept_after(colony.problem, first))
    if first == 0:
        opening.try_rule(colony.hive, bookings_in(colony.problem, colony.prices).average)


def _dispatch(colony: Colony, opening: PricedStart) -> None:
    """Every source then holds the island's best plan. Those of the other objectives are founded when first served."""
    hive = colony.hive
    weights = in_one_slot(colony.problem, LATENESS)
    for _ in range(rules_each(opening.rules, opening.rules_per_step, colony.situation.team_size)):
        opening.try_rule(hive, colony.prices)
    best = costs_along(colony.problem, weights, colony.archived_scores).argmin()
    hive.sources[:] = hive.archive.sequences[best]
    hive.scores[:] = hive.archive.scores[best]
    hive.traits[:] = weights
    hive.counters[NEXT_BEE] = 0


def serve_the_front(colony: Colony, rounds: int, offset: int = 0) -> None:
    """One short bee, after so many `rounds` of this kind: each other objective's in turn, then a new direction's."""
    specialists = len(set(colony.specialities))
    source = 1 + (rounds + offset) % specialists
    if source == specialists:
        colony.fill_front()
    elif rounds < specialists:
        colony.found(source)
    else:
        colony.improve_source(source)


class PricedJoiner:
    """Joins what a team's islands have done in a round, and gives each its work for the next."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.slot = problem.slots.index(LATENESS)

    def after_searching(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        """The islands after a round of rules, or a later one. It brings the `notes` up to date."""
        raise NotImplementedError

    def __call__(self, team: Sequence[Island], seconds_left: float) -> list[Island]:
        """The islands, ready for their next round. All go on with the same notes."""
        notes = replace(team[0].notes)
        if _is_pricing(self.problem, notes):
            team = self._after_pricing(team, notes, seconds_left)
        else:
            team = self.after_searching(team, notes, seconds_left)
        return [replace(island, notes=notes, migrated_at=island.generation) for island in team]

    def _after_pricing(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        """After the last sweep, each island gets the mean of the priced starts in place of its prices."""
        problem = self.problem
        notes.sweeps = _swept_after(problem, notes.sweeps)
        if isfinite(seconds_left):
            notes.pricing_seconds += max(0.0, notes.seconds_left - seconds_left)
            notes.seconds_left = max(0.0, seconds_left)
            if notes.pricing_seconds > problem.tuning.team_pricing_share * seconds_left:
                notes.sweeps = problem.tuning.sweeps
        if _is_pricing(problem, notes):
            return team
        starts = np.mean([bookings_in(problem, island.prices).average for island in team], axis=0)
        return [replace(island, prices=starts) for island in team]

    def least_late(self, team: Sequence[Island]) -> Array:
        best = min(team, key=lambda island: island.archive_scores[:, self.slot].min(initial=FAR_OFF))
        return best.archive_sequences[best.archive_scores[:, self.slot].argmin()]

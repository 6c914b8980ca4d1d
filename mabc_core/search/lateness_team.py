"""How islands share the work on lateness in a large shop.

First each prices the jobs on its own. Then each tries its own rules on the mean of their priced starts, which is a far
better guide than any one of them. Then each anneals a segment of their one schedule, on draws of its own. Now and then
a round goes to the other objectives. The clock is read only between two rounds, so all agree on what comes next.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, isfinite
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.model.objectives import LATENESS
from mabc_core.search.cooling import cool_on, heat_now
from mabc_core.search.decoder import Decoder, evaluate, new_decoder
from mabc_core.search.directions import costs_along
from mabc_core.search.hive import GENERATION, MIGRANTS_RECEIVED, NEXT_BEE, receive
from mabc_core.search.island import Island
from mabc_core.search.notes import FAR_OFF, WHOLE, Notes
from mabc_core.search.operators.crossing import splice
from mabc_core.search.operators.pricing.market import bookings_in
from mabc_core.search.operators.pricing.opening import RULES_PER_STEP, PricedStart, sweeps_per_step
from mabc_core.search.operators.week_annealing.operator import WeekAnnealer
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import in_one_slot
from mabc_core.search.teams import Join, cuts_of

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

# So that a round of pricing outlasts passing the prices round.
STEPS_PER_ROUND = 3
# Each piece is judged as it is joined, while the whole team waits.
MOST_SEGMENTS = 24
LONGEST_SEGMENT = 2  # times the shortest


@dataclass(frozen=True)
class LatenessTeam:
    """Islands that price, dispatch and anneal one schedule together."""

    segment: int  # the fewest operations in one
    exchanges: ClassVar[bool] = False  # each team is a start of its own

    def count(self, problem: Problem, islands: int) -> int:
        if islands < problem.tuning.late_team:
            return islands
        return max(1, round(islands / min(MOST_SEGMENTS, len(problem.order) // self.segment)))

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
        if colony.situation.member == 0:
            for migrant in arrivals:
                receive(colony, migrant)
        else:
            hive.counters[MIGRANTS_RECEIVED] += len(arrivals)
        if _is_pricing(colony.problem, notes):
            _price(colony, opening)
        elif not opening.is_over(notes):
            _dispatch(colony, opening)
        elif colony.situation.segment != WHOLE:
            _anneal(colony, arrivals[0])
        else:
            _serve_the_front(colony, arrivals[0])
        hive.counters[GENERATION] += 1
        return True

    def joiner(self, problem: Problem) -> Join:
        return Joiner(problem, self.segment)

    def migrate(self, problem: Problem, team: Sequence[Island], islands: Sequence[Island]) -> list[Island]:
        return list(team)


def _is_pricing(problem: Problem, notes: Notes) -> bool:
    return notes.rules == 0 and notes.sweeps < problem.tuning.sweeps


def _swept_after(problem: Problem, sweeps: int) -> int:
    """How many sweeps will have been made after one more round."""
    return min(problem.tuning.sweeps, sweeps + STEPS_PER_ROUND * sweeps_per_step(problem))


def _rules_each(problem: Problem, team_size: int) -> int:
    return min(RULES_PER_STEP, ceil(problem.tuning.priced_rules / team_size))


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
    for _ in range(_rules_each(colony.problem, colony.situation.team_size)):
        opening.try_rule(hive, colony.prices)
    best = costs_along(colony.problem, weights, colony.archived_scores).argmin()
    hive.sources[:] = hive.archive.sequences[best]
    hive.scores[:] = hive.archive.scores[best]
    hive.traits[:] = weights
    hive.counters[NEXT_BEE] = 0


def _anneal(colony: Colony, sequence: Array) -> None:
    tuning = colony.problem.tuning
    annealer = colony.workspace.shared(WeekAnnealer)
    heat = heat_now(tuning, colony.notes, tuning.team_heat * colony.workspace.tactics.first_heat)
    walk = annealer.walk(colony.hive, colony.direction(0), heat)._replace(work=2**62)
    colony.notes.round_work = annealer(colony.hive, walk, sequence, *colony.situation.segment)[1]
    colony.settle(0, sequence)


def _serve_the_front(colony: Colony, sequence: Array) -> None:
    """One short bee: each other objective's in turn, and then one in a new direction."""
    colony.settle(0, sequence)
    specialists = len(set(colony.specialities))
    rounds = colony.notes.front_rounds
    source = 1 + (rounds + colony.situation.member) % specialists
    if source == specialists:
        colony.onlooker(len(colony.hive.sources) - 1)
    elif rounds < specialists:
        colony.found(source)
    else:
        colony.employed(source)


class Joiner:
    """Joins what a team's islands have done in a round, and gives each its work for the next."""

    def __init__(self, problem: Problem, segment: int) -> None:
        self._problem = problem
        self._segment = segment
        self._slot = problem.slots.index(LATENESS)

    def __call__(self, team: Sequence[Island], seconds_left: float) -> list[Island]:
        """The islands, ready for their next round. All go on with the same notes."""
        notes = replace(team[0].notes)
        if _is_pricing(self._problem, notes):
            team = self._after_pricing(team, notes, seconds_left)
        else:
            team = self._after_searching(team, notes, seconds_left)
        return [replace(island, notes=notes, migrated_at=island.generation) for island in team]

    def _after_pricing(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        """After the last sweep, each island gets the mean of the priced starts in place of its prices."""
        problem = self._problem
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

    def _after_searching(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        problem = self._problem
        tuning = problem.tuning
        has_dispatched = notes.rules < tuning.priced_rules
        if has_dispatched:
            notes.rules += len(team) * _rules_each(problem, len(team))
            notes.seconds_left = 0.0
            if notes.rules < tuning.priced_rules:
                return team
            parent = self._least_late(team)
        elif team[0].segment == WHOLE:
            notes.front_rounds += 1
            parent = team[0].sources[0]
        else:
            work = sum(island.notes.round_work for island in team) / len(problem.order)
            is_cooled = work == 0 or cool_on(tuning, notes, work, seconds_left)
            parent = self._least_late(team) if is_cooled else self._joined(team)
        if sum(problem.chosen) > 1 and (has_dispatched or team[0].generation % (1 + tuning.late_rounds) == 0):
            segments = [WHOLE] * len(team)
        else:
            segments = self._segments(len(team), notes.annealed_rounds)
            notes.annealed_rounds += 1
        return [
            replace(island, prices=np.zeros(0), arrivals=parent[None], segment=segment)
            for island, segment in zip(team, segments, strict=True)
        ]

    def _least_late(self, team: Sequence[Island]) -> Array:
        best = min(team, key=lambda island: island.archive_scores[:, self._slot].min(initial=FAR_OFF))
        return best.archive_sequences[best.archive_scores[:, self._slot].argmin()]

    @cached_property
    def _decoder(self) -> Decoder:
        return new_decoder(self._problem)

    def _joined(self, pieces: Sequence[Island]) -> Array:
        """The best piece, and each other one that still fits: two can have counted on the same slack."""
        best, *others = sorted(pieces, key=lambda island: island.scores[0, self._slot])
        sequence = best.sources[0]
        late = best.scores[0, self._slot]
        for island in others:
            trial = splice(self._problem, sequence, island.sources[0], *island.segment)
            score = evaluate(self._problem, self._decoder, trial)[self._slot]
            if score <= late * (1 + self._problem.tuning.join_tolerance):
                sequence = trial
                late = score
        return sequence

    def _segments(self, team_size: int, rounds_played: int) -> list[tuple[int, int]]:
        """A few islands take several rounds over a large shop, so that a round stays short."""
        operations = len(self._problem.order)
        rounds = ceil(operations / (team_size * LONGEST_SEGMENT * self._segment))
        sweep, part = divmod(rounds_played, rounds)
        return cuts_of(operations, team_size * rounds, sweep)[part::rounds]

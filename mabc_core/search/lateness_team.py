"""How islands share the work on lateness in a large shop.

After a priced opening, each anneals a segment of their one schedule, on draws of its own. Now and then a round goes to
the other objectives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from mabc_core.compiling import Array
from mabc_core.search.cooling import cool_on, heat_now
from mabc_core.search.decoder import Decoder, evaluate, new_decoder
from mabc_core.search.island import Island
from mabc_core.search.notes import WHOLE, Notes
from mabc_core.search.operators.pricing.opening import RULES_PER_STEP
from mabc_core.search.operators.week_annealing.operator import WeekAnnealer
from mabc_core.search.priced_team import PricedJoiner, PricedTeam, rules_each, serve_the_front
from mabc_core.search.problem import Problem
from mabc_core.search.splicing import splice
from mabc_core.search.teams import Join, cuts_of

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

# Each piece is judged as it is joined, while the whole team waits.
MOST_SEGMENTS = 24
LONGEST_SEGMENT = 2  # times the shortest


@dataclass(frozen=True)
class LatenessTeam(PricedTeam):
    """Islands that price, dispatch and anneal one schedule together."""

    segment: int  # the fewest operations in one

    def count(self, problem: Problem, islands: int) -> int:
        if islands < problem.tuning.late_team:
            return islands
        return max(1, round(islands / min(MOST_SEGMENTS, len(problem.order) // self.segment)))

    def takes_in(self, colony: Colony) -> bool:
        return colony.situation.member == 0

    def search(self, colony: Colony, sequence: Array) -> None:
        if colony.situation.segment != WHOLE:
            _anneal(colony, sequence)
        else:
            colony.settle(0, sequence)
            serve_the_front(colony, colony.notes.front_rounds, colony.situation.member)

    def joiner(self, problem: Problem) -> Join:
        return Joiner(problem, self.segment)


def _anneal(colony: Colony, sequence: Array) -> None:
    tuning = colony.problem.tuning
    annealer = colony.workspace.shared(WeekAnnealer)
    heat = heat_now(tuning, colony.notes, tuning.team_heat * colony.workspace.tactics.first_heat)
    walk = annealer.walk(colony.hive, colony.direction(0), heat)._replace(work=2**62)
    colony.notes.round_work = annealer(colony.hive, walk, sequence, *colony.situation.segment)[1]
    colony.settle(0, sequence)


class Joiner(PricedJoiner):
    def __init__(self, problem: Problem, segment: int) -> None:
        super().__init__(problem)
        self._segment = segment

    def after_searching(self, team: Sequence[Island], notes: Notes, seconds_left: float) -> Sequence[Island]:
        problem = self.problem
        tuning = problem.tuning
        has_dispatched = notes.rules < tuning.priced_rules
        if has_dispatched:
            notes.rules += len(team) * rules_each(tuning.priced_rules, RULES_PER_STEP, len(team))
            notes.seconds_left = 0.0
            if notes.rules < tuning.priced_rules:
                return team
            parent = self.least_late(team)
        elif team[0].segment == WHOLE:
            notes.front_rounds += 1
            parent = team[0].sources[0]
        else:
            work = sum(island.notes.round_work for island in team) / len(problem.order)
            is_cooled = work == 0 or cool_on(tuning, notes, work, seconds_left)
            parent = self.least_late(team) if is_cooled else self._joined(team)
        if sum(problem.chosen) > 1 and (has_dispatched or team[0].generation % (1 + tuning.late_rounds) == 0):
            segments = [WHOLE] * len(team)
        else:
            segments = self._segments(len(team), notes.annealed_rounds)
            notes.annealed_rounds += 1
        return [
            replace(island, prices=np.zeros(0), arrivals=parent[None], segment=segment)
            for island, segment in zip(team, segments, strict=True)
        ]

    @cached_property
    def _decoder(self) -> Decoder:
        return new_decoder(self.problem)

    def _joined(self, pieces: Sequence[Island]) -> Array:
        """The best piece, and each other one that still fits: two can have counted on the same slack."""
        best, *others = sorted(pieces, key=lambda island: island.scores[0, self.slot])
        sequence = best.sources[0]
        late = best.scores[0, self.slot]
        for island in others:
            trial = splice(self.problem, sequence, island.sources[0], *island.segment)
            score = evaluate(self.problem, self._decoder, trial)[self.slot]
            if score <= late * (1 + self.problem.tuning.join_tolerance):
                sequence = trial
                late = score
        return sequence

    def _segments(self, team_size: int, rounds_played: int) -> list[tuple[int, int]]:
        """A few islands take several rounds over a large shop, so that a round stays short."""
        operations = len(self.problem.order)
        rounds = ceil(operations / (team_size * LONGEST_SEGMENT * self._segment))
        sweep, part = divmod(rounds_played, rounds)
        return cuts_of(operations, team_size * rounds, sweep)[part::rounds]

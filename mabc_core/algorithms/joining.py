"""Between two rounds of a team that works on lateness. Only here is the clock read, so all agree on what comes next."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import ceil, isfinite
from typing import Any

import numpy as np

from mabc_core.algorithms.cooling import cool_on
from mabc_core.algorithms.memory import NOTES, bookings_of, notes_in
from mabc_core.algorithms.priced import judge
from mabc_core.algorithms.shared import is_pricing, rules_each, swept_after
from mabc_core.compiling import Array
from mabc_core.model.objectives import LATENESS
from mabc_core.search.archive import new_archive
from mabc_core.search.decoder import Decoder, new_decoder
from mabc_core.search.hive import blank_hive
from mabc_core.search.problem import Problem
from mabc_core.search.solutions import staff_and_leads
from mabc_core.settings import GOLDEN_SHARE

Island = Any  # `island.py` lies above this layer
NO_STRETCH = (0, 0)
# Each piece is judged as it is joined, while the whole team waits.
MOST_STRETCHES = 24
LONGEST_STRETCH = 2  # times the shortest


def most_stretches(problem: Problem) -> int:
    return min(MOST_STRETCHES, len(problem.order) // problem.tactics.late_stretch)


def cuts_of(operations: int, count: int, generation: int) -> list[tuple[int, int]]:
    """Stretches whose cuts move from round to round."""
    offset = generation * GOLDEN_SHARE % 1 - 0.5
    return list(pairwise([0, *(int((cut + 0.8 * offset) * operations / count) for cut in range(1, count)), operations]))


def _with_notes(team: Sequence[Island], head: Array) -> list[Island]:
    return [replace(island, memory=np.concatenate([head, island.memory[NOTES:]])) for island in team]


class Joiner:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._slot = problem, problem.slots.index(LATENESS)

    def __call__(self, team: Sequence[Island], seconds_left: float) -> list[Island]:
        """The islands, ready for their next round."""
        problem, head = self._problem, team[0].memory[:NOTES].copy()
        notes, tuning = notes_in(head), problem.tuning
        if is_pricing(problem, notes):
            return self._after_pricing(team, head, seconds_left)
        is_first = notes.rules < tuning.priced_rules
        if is_first:
            notes.rules, notes.seconds_left = notes.rules + len(team) * rules_each(problem, len(team)), 0.0
            if notes.rules < tuning.priced_rules:
                return _with_notes(team, head)
            parent = self._least_late(team)
        elif team[0].stretch == NO_STRETCH:
            parent = team[0].sources[0]
        else:
            work = sum(island.trials[0] for island in team) / len(problem.order)
            is_cooled = work == 0 or cool_on(tuning, notes, work, seconds_left)
            parent = self._least_late(team) if is_cooled else self._joined(team)
        if sum(problem.chosen) > 1 and (is_first or team[0].generation % (1 + tuning.late_rounds) == 0):
            stretches = [NO_STRETCH] * len(team)
        else:
            stretches = self._stretches(len(team), int(notes.rank))
            notes.rank = (notes.rank + 1) % len(problem.order)
        return [
            replace(island, memory=head, arrivals=parent[None], stretch=stretch)
            for island, stretch in zip(team, stretches, strict=True)
        ]

    def _after_pricing(self, team: Sequence[Island], head: Array, seconds_left: float) -> list[Island]:
        """After the last sweep, each island gets the mean of the priced starts in place of its bookings."""
        problem, notes = self._problem, notes_in(head)
        notes.sweeps = swept_after(problem, int(notes.sweeps))
        if isfinite(seconds_left):
            notes.pricing_seconds += max(0.0, notes.seconds_left - seconds_left)
            notes.seconds_left = max(0.0, seconds_left)
            if notes.pricing_seconds > problem.tuning.team_pricing_share * seconds_left:
                notes.sweeps = problem.tuning.sweeps
        if is_pricing(problem, notes):
            return _with_notes(team, head)
        starts = np.mean([bookings_of(problem, island.memory).average for island in team], axis=0)
        return [replace(island, memory=np.concatenate([head, starts])) for island in team]

    def _least_late(self, team: Sequence[Island]) -> Array:
        best = min(team, key=lambda island: island.archive_scores[:, self._slot].min(initial=2**62))
        return best.archive_sequences[best.archive_scores[:, self._slot].argmin()]

    @cached_property
    def _clocks(self) -> Decoder:
        return new_decoder(self._problem)

    def _joined(self, pieces: Sequence[Island]) -> Array:
        """The best piece, and each other one that still fits: two can have counted on the same slack."""
        best, *others = sorted(pieces, key=lambda island: island.scores[0, self._slot])
        sequence, late = best.sources[0], best.scores[0, self._slot]
        nobody = blank_hive(new_archive(1, len(sequence)))
        for island in others:
            trial = self._with_piece(sequence, island.sources[0], *island.stretch)
            score = judge(self._problem, nobody, self._clocks, trial)[self._slot]
            if score <= late * (1 + self._problem.tuning.join_tolerance):
                sequence, late = trial, score
        return sequence

    def _with_piece(self, sequence: Array, source: Array, first: int, stop: int) -> Array:
        """By operations and not by positions, since each island sorts the whole sequence in its own way."""
        problem, operations, joined = self._problem, len(self._problem.order), sequence.copy()
        rank = np.empty(operations, np.int64)
        rank[problem.mode_operation[source[:operations]]] = np.arange(operations)
        modes = sequence[:operations]
        places = rank[problem.mode_operation[modes]]
        joined[:operations] = np.concatenate([modes[places < first], source[first:stop], modes[places >= stop]])
        if problem.crews:
            taken = problem.mode_operation[source[first:stop]]
            for table, own in zip(staff_and_leads(problem, joined), staff_and_leads(problem, source), strict=True):
                if len(table):
                    table[taken] = own[taken]
        return joined

    def _stretches(self, seats: int, rounds_played: int) -> list[tuple[int, int]]:
        """A few islands take several rounds over a large shop, so that a round stays short."""
        operations = len(self._problem.order)
        rounds = ceil(operations / (seats * LONGEST_STRETCH * self._problem.tactics.late_stretch))
        sweep, turn = divmod(rounds_played, rounds)
        return cuts_of(operations, seats * rounds, sweep)[turn::rounds]

"""Between two rounds of a team that works on lateness. Only here is the clock read, so all agree on what comes next."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import ceil, isfinite
from typing import Any

import numpy as np

from mabc_core.algorithms.cooling import cool_on
from mabc_core.algorithms.memory import NOTES, ledger_of, notes_in
from mabc_core.algorithms.priced import judge
from mabc_core.algorithms.shared import is_pricing, pricers_of, rules_each
from mabc_core.compiling import Array
from mabc_core.kernels.archive import new_archive
from mabc_core.kernels.colony import blank_colony
from mabc_core.kernels.evaluate import Clocks, new_clocks
from mabc_core.kernels.problem import Problem
from mabc_core.kernels.solutions import staff_and_leads
from mabc_core.model.objectives import LATENESS
from mabc_core.settings import GOLDEN_SHARE

Island = Any  # `island.py` lies above this layer
NO_STRETCH = (0, 0)
# Each piece is judged as it is joined, while the whole team waits.
MOST_STRETCHES = 24
LONGEST_STRETCH = 2  # times the shortest


def most_stretches(problem: Problem) -> int:
    return min(MOST_STRETCHES, len(problem.order) // problem.tactics.late_stretch)


def _front_share(problem: Problem) -> float:
    return problem.tuning.front_share if sum(problem.chosen) > 1 else 0.0


def team_size(problem: Problem) -> int:
    """For which there is work: a stretch each, and the other objectives."""
    return ceil(most_stretches(problem) * (1 + _front_share(problem)))


def cuts_of(operations: int, count: int, generation: int) -> list[tuple[int, int]]:
    """Stretches whose cuts move from round to round."""
    offset = generation * GOLDEN_SHARE % 1 - 0.5
    return list(pairwise([0, *(int((cut + 0.8 * offset) * operations / count) for cut in range(1, count)), operations]))


class Joiner:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._slot = problem, problem.slots.index(LATENESS)

    def __call__(self, team: Sequence[Island], seconds_left: float) -> list[Island]:
        """The islands, ready for their next round."""
        problem, head = self._problem, team[0].memory[:NOTES].copy()
        notes, tuning = notes_in(head), problem.tuning
        if is_pricing(problem, notes):
            return self._after_a_sweep(team, head, seconds_left)
        pieces = [island for island in team if island.stretch != NO_STRETCH]
        if notes.rules < tuning.priced_rules:
            notes.rules, notes.seconds_left = notes.rules + len(team) * rules_each(problem, len(team)), 0.0
            if notes.rules < tuning.priced_rules:
                return [replace(island, memory=np.concatenate([head, island.memory[NOTES:]])) for island in team]
        work = sum(island.trials[0] for island in pieces) / len(problem.order)
        is_cooled = work == 0 or cool_on(tuning, notes, work, seconds_left)
        parent = self._least_late(team) if is_cooled else self._joined(pieces)
        return [
            replace(island, memory=head, arrivals=parent[None], stretch=stretch)
            for island, stretch in zip(team, self._stretches(len(team), team[0].generation), strict=True)
        ]

    def _after_a_sweep(self, team: Sequence[Island], head: Array, seconds_left: float) -> list[Island]:
        """Only pricers keep a ledger. After the last sweep, all get the mean of the priced starts in its place."""
        problem, notes, groups = self._problem, notes_in(head), pricers_of(self._problem, len(team))
        notes.sweeps += 1
        if isfinite(seconds_left):
            notes.pricing_seconds += max(0.0, notes.seconds_left - seconds_left)
            notes.seconds_left = max(0.0, seconds_left)
            if notes.pricing_seconds > problem.tuning.pricing_share * seconds_left:
                notes.sweeps = problem.tuning.sweeps
        ledgers = [self._joined_bookings([team[seat] for seat in group], head) for group in groups]
        if not is_pricing(problem, notes):
            starts = np.mean([ledger_of(problem, memory).average for memory in ledgers], axis=0)
            return [replace(island, memory=np.concatenate([head, starts])) for island in team]
        memories = {seat: memory for group, memory in zip(groups, ledgers, strict=True) for seat in group}
        return [replace(island, memory=memories.get(seat, head)) for seat, island in enumerate(team)]

    def _joined_bookings(self, group: Sequence[Island], head: Array) -> Array:
        problem, memory = self._problem, np.concatenate([head, group[0].memory[NOTES:]])
        ledger, owner = ledger_of(problem, memory), problem.mode_job[problem.first_mode[:-1]] % len(group)
        for seat, island in enumerate(group[1:], 1):
            own, operations = ledger_of(problem, island.memory), np.flatnonzero(owner == seat)
            for name in ("mode", "start", "end"):
                getattr(ledger, name)[operations] = getattr(own, name)[operations]
        return memory

    def _least_late(self, team: Sequence[Island]) -> Array:
        best = min(team, key=lambda island: island.archive_scores[:, self._slot].min(initial=2**62))
        return best.archive_sequences[best.archive_scores[:, self._slot].argmin()]

    @cached_property
    def _clocks(self) -> Clocks:
        return new_clocks(self._problem)

    def _joined(self, pieces: Sequence[Island]) -> Array:
        """The best piece, and each other one that still fits: two can have counted on the same slack."""
        best, *others = sorted(pieces, key=lambda island: island.scores[0, self._slot])
        sequence, late = best.sources[0], best.scores[0, self._slot]
        nobody = blank_colony(new_archive(1, len(sequence)))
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

    def _stretches(self, seats: int, generation: int) -> list[tuple[int, int]]:
        """The last seats get none as often as the other objectives' share asks."""
        share = _front_share(self._problem) * seats
        for_the_front = int(share * (generation + 1)) - int(share * generation)
        count = max(1, min(seats - for_the_front, most_stretches(self._problem)))
        # A few islands take several rounds over a large shop, so that a round stays short.
        operations = len(self._problem.order)
        rounds = ceil(operations / (count * LONGEST_STRETCH * self._problem.tactics.late_stretch))
        sweep, turn = divmod(generation, rounds)
        return [*cuts_of(operations, count * rounds, sweep)[turn::rounds], *[NO_STRETCH] * (seats - count)]
